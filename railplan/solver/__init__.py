"""From a network to prices and whole wagons."""
