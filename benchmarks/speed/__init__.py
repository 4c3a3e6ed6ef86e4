"""The whole `railplan plan` command, beside other solvers and the floor."""
