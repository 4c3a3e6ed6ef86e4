"""What operators' own systems do: each day, the best assignment of free and arriving wagons to their next load."""
