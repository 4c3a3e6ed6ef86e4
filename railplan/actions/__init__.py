"""The use cases. Each takes typed input and returns a typed result; the faces put it into words."""
