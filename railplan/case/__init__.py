"""What a case is: its settings, its tables and the problems it can have."""
