"""Standing. A wagon that is free and does not leave takes the arc to its own station on the next day.

    standing[type, station, day t] = Σ over days up to t of (wagons that come free or arrive − wagons that leave)

and each wagon and day of it costs idle_cost_per_day.
"""

from railplan.network.model import Ints


def standing_wagons(change: Ints) -> Ints:
    """From the net change at each node, with days along the first axis."""
    return change.cumsum(axis=0)


def idle_cost(standing: Ints, cost_per_day: float) -> float:
    return cost_per_day * float(standing.sum())
