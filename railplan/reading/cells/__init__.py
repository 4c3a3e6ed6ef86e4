"""The ways people spell text, numbers and dates."""
