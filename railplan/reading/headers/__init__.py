"""What the headers of a file mean: which column each one names, and what to say of those that name none."""
