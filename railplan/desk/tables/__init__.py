"""A case's tables as forms: the user's own sheet, the fields of its rows, and checked changes to it."""
