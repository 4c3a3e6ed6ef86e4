"""What a plan is: its tables, its figures and its orders by wagon number."""
