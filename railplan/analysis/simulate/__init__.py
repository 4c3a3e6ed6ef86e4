"""Months lived day by day with random run times, to compare ways of dispatching."""
