"""How many wagons to hold: changes to the fleet, what the prices say of them, and what their plans come to."""
