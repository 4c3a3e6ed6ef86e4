"""The rules of each table of a case."""
