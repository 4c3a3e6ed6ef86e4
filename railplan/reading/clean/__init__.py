"""Brings each table from what people type to its clean form, and says what is wrong with it."""
