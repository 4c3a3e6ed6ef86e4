"""From a request to a published plan: the one `run` function that commands, flows and the desk call."""
