"""The dual prices: found by minimising the smoothed Lagrangian bound, and proved by an exact pass."""
