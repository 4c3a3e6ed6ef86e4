"""Invented cases, for demonstrations, tests and templates."""
