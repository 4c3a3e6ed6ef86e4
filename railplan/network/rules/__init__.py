"""One module a rule, with its maths. x is the number of wagons on an arc.

A rule does one of three things: it adds or removes arcs, it changes what an arc earns, or it adds rows to
`Network.limits`. The solver knows only arcs and limits, so it needs no change for a rule of these kinds.
"""
