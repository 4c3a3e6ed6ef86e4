"""The inbox: a folder into which other systems drop snapshots of the tables. docs/operator.md has its rules."""
