"""From a network to prices and whole wagons. `solver.py` is the entry."""
