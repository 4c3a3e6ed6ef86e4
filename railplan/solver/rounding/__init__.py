"""From prices to whole wagons."""
