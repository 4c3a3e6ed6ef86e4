"""Turns one day's soft flow into whole wagons that break no limit."""

import heapq

import numpy as np

from railplan.network.model import Floats, Ints
from railplan.solve.compiled import kernel

_NEARLY = 0.05  # a flow this close under a whole number counts as that number
_TRACE = 1e-3  # a flow below this is taken only where nothing else is open
_GROUP_WEIGHT = 0.5  # what a group's unmet flow counts beside an arc's own


@kernel
def whole_wagons(
    tail: Ints, group: Ints, limits: Ints, flow: Floats, jitter: Floats, free: Ints, left: Floats, share: float
) -> Ints:
    """Wagons for each arc (A,): the whole part of its flow, then `share` of the rest, the surest first.

    `free` holds each tail's wagons and `left` each limit's room; both are drawn down. Arcs of one `group` serve the
    same request or reach the same node, so rounding one of them up makes the others less pressing.
    """
    wagons = np.zeros(len(tail), np.int64)
    owed = np.zeros(group.max() + 1)
    for a in range(len(tail)):
        wagons[a] = _take(int(flow[a] + _NEARLY), tail[a], limits[a], free, left)
        owed[group[a]] += flow[a] - wagons[a]
    queue = [
        (-_urgency(flow[a], wagons[a], owed[group[a]], jitter[a]), a) for a in range(len(tail)) if free[tail[a]] > 0
    ]
    heapq.heapify(queue)
    to_place = np.ceil(share * free.sum())
    while len(queue) > 0 and to_place > 0:
        queued, a = heapq.heappop(queue)
        urgency = _urgency(flow[a], wagons[a], owed[group[a]], jitter[a])
        if urgency < -queued:
            heapq.heappush(queue, (-urgency, a))
        elif _take(1, tail[a], limits[a], free, left):
            wagons[a] += 1
            owed[group[a]] -= 1
            to_place -= 1
            heapq.heappush(queue, (queued, a))
    return wagons


@kernel
def _urgency(flow: float, wagons: int, owed: float, jitter: float) -> float:
    rest = flow - wagons
    return (
        rest
        + max(0.0, min(4 * rest, 1.0)) * (_GROUP_WEIGHT * min(owed, 1.0) + jitter)
        - (5.0 if flow < _TRACE else 0.0)
    )


@kernel
def _take(wanted: int, tail: int, limits: Ints, free: Ints, left: Floats) -> int:
    taken = min(wanted, free[tail])
    for limit in limits:
        if limit >= 0:
            taken = min(taken, int(left[limit]))
    free[tail] -= taken
    for limit in limits:
        if limit >= 0:
            left[limit] -= taken
    return taken
