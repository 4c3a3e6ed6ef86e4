"""A schedule that lives through many mornings of faults."""
