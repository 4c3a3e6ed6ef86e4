"""Turns a wagon location export into a fleet: what each wagon is doing, and where and when it comes free."""
