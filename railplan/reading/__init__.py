"""From the files people have to a validated case."""
