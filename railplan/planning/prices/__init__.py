"""A load's price: the profit that the rest of a plan gives up to carry it. `market.py` is the way in."""
