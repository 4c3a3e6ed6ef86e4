"""All the compiled code. Each kernel takes plain arrays, and is tested against a NumPy twin or an LP."""
