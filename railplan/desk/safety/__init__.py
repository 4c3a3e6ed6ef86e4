"""Who may reach the desk, and what each role may do there."""
