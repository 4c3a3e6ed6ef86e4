"""The pages, one module for each part of the menu. Each has a `router`."""
