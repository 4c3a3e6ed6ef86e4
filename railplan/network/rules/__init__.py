"""One module a rule, with its maths. x is the number of wagons on a run.

A rule does one of three things: it takes runs away, it changes what a run earns, or it adds rows to
`Network.limits`. The solver knows only runs and limits, so it needs no change for a rule of these kinds.
"""
