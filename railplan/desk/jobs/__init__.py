"""Solves in worker processes: asking for one, starting its worker, and what the worker does."""
