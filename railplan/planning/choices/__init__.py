"""Wagons that have choices of their own: those that can be turned on their way, and those on a lease."""
