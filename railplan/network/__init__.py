"""The time-space network of a case: indices, arcs and the rules."""
