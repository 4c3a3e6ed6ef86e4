"""From people's files to a validated case."""
