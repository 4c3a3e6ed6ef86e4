"""What every other package speaks of: tables, a case, a plan, and messages."""
