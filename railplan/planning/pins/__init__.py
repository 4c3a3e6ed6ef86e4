"""The planner's pins and the wagons' repair dates: what single wagons must do, with the rest planned around them."""
