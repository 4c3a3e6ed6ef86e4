"""Planning when run times are random: prices by expected worth, and the next days' orders from their flows."""
