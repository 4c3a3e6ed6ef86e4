"""The parts of a replan: what is left of the month, the old plan in the new network, and what changed."""
