"""The planner's desk: web pages and an HTTP API over the same actions that the commands call."""
