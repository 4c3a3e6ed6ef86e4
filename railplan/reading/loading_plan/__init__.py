"""A daily loading plan, which is read as one request for each day and lane."""
