"""Turns a wagon location export into a fleet: where and when each wagon comes free."""
