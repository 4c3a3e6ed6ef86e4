"""What wagons really did: their trips, the requests that they served, and the times that their runs took."""
