"""From a case to a checked plan: the one `plan` function, with its terms, pins, wagon orders and reasons."""
