"""Run times and their spread, learnt from what wagons really did."""
