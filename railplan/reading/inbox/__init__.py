"""The inbox: a folder into which other systems drop snapshots of the tables. docs/inbox.md has its rules."""
