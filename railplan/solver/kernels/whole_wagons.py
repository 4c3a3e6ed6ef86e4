"""Turns one day's soft flow into whole wagons that break no limit."""

import heapq
from typing import NamedTuple

import numpy as np

from railplan.network.model import Floats, Ints
from railplan.solver.compiled import kernel
from railplan.solver.kernels.grid import ArcTerms, take_room

_NEARLY = 0.05  # a flow this close under a whole number counts as that number
_TRACE, _LAST = 1e-3, 5.0  # a flow below the first goes back in the queue by the second: behind all others
_DUE = 8.0  # an arc goes forward by this for each limit that it is due to fill: ahead of all others
_KIN_WEIGHT = 1.0  # what the unmet flow of an arc's kin, on average over its families, counts beside its own
_FULL_SAY = 0.25  # an arc with less unmet flow than this gains less from its kin


class Stock(NamedTuple):
    """All are drawn down as wagons are placed."""

    free: Ints  # the wagons at each tail
    room: Floats  # (R,) of each limit
    due: Floats  # (R,) the wagons that a limit should get, however thinly their flow is spread


@kernel
def whole_wagons(
    terms: ArcTerms, tail: Ints, kin: Ints, flow: Floats, jitter: Floats, stock: Stock, share: float
) -> Ints:
    """Wagons for each arc (A,): the whole part of its flow, then `share` of the rest, the surest first.

    `kin` (A, families) numbers the families of each arc, such as those that reach one node. Rounding an arc up makes
    its kin less pressing.
    """
    (free, room, due), wagons = stock, np.zeros(len(tail), np.int64)
    owed = np.zeros(kin.max() + 1)
    for a in range(len(tail)):
        if flow[a] + _NEARLY >= 1:
            wagons[a] = take_room(terms, a, min(int(flow[a] + _NEARLY), free[tail[a]]), room)
            free[tail[a]] -= wagons[a]
            _fill(due, terms, a, wagons[a])
        _owe(owed, kin, a, flow[a] - wagons[a])
    waiting = [a for a in range(len(tail)) if free[tail[a]] > 0]
    queue = [(-_urgency(flow[a], wagons[a], owed, kin, a, jitter[a]) - _lead(due, terms, a), a) for a in waiting]
    heapq.heapify(queue)
    to_place = np.ceil(share * free.sum())
    while len(queue) > 0 and to_place > 0:
        queued, a = heapq.heappop(queue)
        if free[tail[a]] == 0:
            continue
        urgency = _urgency(flow[a], wagons[a], owed, kin, a, jitter[a]) + _lead(due, terms, a)
        if urgency < -queued:
            heapq.heappush(queue, (-urgency, a))
        elif take_room(terms, a, np.int64(1), room):
            free[tail[a]] -= 1
            wagons[a] += 1
            _owe(owed, kin, a, -1.0)
            _fill(due, terms, a, np.int64(1))
            to_place -= 1
            heapq.heappush(queue, (queued, a))
    return wagons


@kernel
def _fill(due: Floats, terms: ArcTerms, arc: int, wagons: int) -> None:
    for entry in range(terms.first[arc], terms.first[arc + 1]):
        due[terms.limit[entry]] -= wagons


@kernel
def _lead(due: Floats, terms: ArcTerms, arc: int) -> float:
    lead = 0.0
    for entry in range(terms.first[arc], terms.first[arc + 1]):
        lead += _DUE if due[terms.limit[entry]] >= 1 else 0.0
    return lead


@kernel
def _owe(owed: Floats, kin: Ints, arc: int, wagons: float) -> None:
    for family in range(kin.shape[1]):
        owed[kin[arc, family]] += wagons


@kernel
def _urgency(flow: float, wagons: int, owed: Floats, kin: Ints, arc: int, jitter: float) -> float:
    rest, pressing = flow - wagons, jitter
    for family in range(kin.shape[1]):
        pressing += _KIN_WEIGHT / kin.shape[1] * min(owed[kin[arc, family]], 1.0)
    return rest + max(0.0, min(rest / _FULL_SAY, 1.0)) * pressing - (_LAST if flow < _TRACE else 0.0)
