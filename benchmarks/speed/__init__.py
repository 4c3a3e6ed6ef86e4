"""Whole commands, beside their targets, other solvers and the floor."""
