"""The pages, one module for each entry of the menu. Each has a `router`."""
