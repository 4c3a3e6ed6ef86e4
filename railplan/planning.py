"""Planning a case, whole or stage by stage: build, solve, round, check."""
