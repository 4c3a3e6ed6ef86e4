"""Plan folders and the workspace."""
