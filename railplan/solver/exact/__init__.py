"""Exact answers from HiGHS, for models or sets of arcs that are small enough."""
