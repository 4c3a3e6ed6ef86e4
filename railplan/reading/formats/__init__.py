"""File formats: each gives the cells of a file, and knows nothing of their meaning."""
