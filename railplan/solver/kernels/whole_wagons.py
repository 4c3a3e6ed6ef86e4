"""Puts whole wagons on arcs and breaks no limit: from a day's soft flow, from given runs, or onto earlier days."""

import heapq
from typing import NamedTuple

import numpy as np

from railplan.network.model import Floats, Ints
from railplan.solver.compiled import kernel
from railplan.solver.kernels.arcs import Arcs, ArcTerms, FlatNetwork, draw_down, take_room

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
            draw_down(terms, a, wagons[a], due)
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
            draw_down(terms, a, np.int64(1), due)
            to_place -= 1
            heapq.heappush(queue, (queued, a))
    return wagons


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


@kernel
def carry(arcs: Arcs, terms: ArcTerms, ordered: Ints, supply: Ints, room: Floats) -> Ints:
    """(A,): how many wagons `ordered` on each arc are there and fit. Changes `supply` (days, K·N) and `room`."""
    width = supply.shape[1]
    going, free, today = ordered.copy(), supply[0].copy(), 0
    for a in range(len(ordered)):
        day, place = divmod(arcs.tail[a], width)
        while today < day:
            today += 1
            for node in range(width):
                free[node] += supply[today, node]
        going[a] = take_room(terms, a, min(going[a], free[place]), room)
        free[place] -= going[a]
        supply[arcs.head[a] // width, arcs.head[a] % width] += going[a]
    return going


@kernel
def move_earlier(
    flat: FlatNetwork, arcs: Arcs, terms: ArcTerms, earlier: Ints, wagons: Ints, stock: Ints, room: Floats
) -> None:
    """Move `wagons` (A,) from each arc to its `earlier` twin, which comes after it in `arcs`, where nothing is lost.

    The wagons must be standing there by then, the twin's limits must have room, and standing at the far end must be no
    dearer and have room too. `stock` (H, K·N) holds the standing wagons. It and `room` (R,) are kept up to date.
    """
    (horizon, width), stations = stock.shape, len(flat.standing_cost)
    for a in range(len(wagons)):
        twin = earlier[a]
        if twin < 0 or wagons[a] == 0:
            continue
        here, there = arcs.tail[a] % width, arcs.head[a] % width
        waits = range(arcs.tail[twin] // width, arcs.tail[a] // width)
        will_wait = range(min(arcs.head[twin] // width, horizon), min(arcs.head[a] // width, horizon))
        if flat.standing_cost[there % stations] * len(will_wait) > flat.standing_cost[here % stations] * len(waits):
            continue
        going = wagons[a]
        for day in waits:
            going = min(going, stock[day, here])
        for day in will_wait:
            limit = flat.standing_limit[day, there % stations]
            if limit >= 0:
                going = min(going, max(0, int(room[limit])))
        draw_down(terms, a, -going, room)
        moved = take_room(terms, twin, going, room)
        draw_down(terms, a, going - moved, room)
        wagons[a] -= moved
        wagons[twin] += moved
        _stand(flat, waits.start, waits.stop, here, -moved, stock, room)
        _stand(flat, will_wait.start, will_wait.stop, there, moved, stock, room)


@kernel
def _stand(flat: FlatNetwork, first_day: int, stop: int, place: int, wagons: int, stock: Ints, room: Floats) -> None:
    for day in range(first_day, stop):
        stock[day, place] += wagons
        limit = flat.standing_limit[day, place % len(flat.standing_cost)]
        if limit >= 0:
            room[limit] -= wagons
