"""What a plan is, its independent check, and what can be read from it."""
