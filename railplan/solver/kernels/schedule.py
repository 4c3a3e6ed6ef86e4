"""Kernels that walk through a plan's runs in the order of days."""

import numpy as np

from railplan.network.model import Floats, Ints
from railplan.solver.compiled import plain_kernel
from railplan.solver.kernels.grid import Arcs, ArcTerms, FlatNetwork, take_room


@plain_kernel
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


@plain_kernel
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
        _give_room(terms, a, going, room)
        moved = take_room(terms, twin, going, room)
        _give_room(terms, a, moved - going, room)
        wagons[a] -= moved
        wagons[twin] += moved
        _stand(flat, waits.start, waits.stop, here, -moved, stock, room)
        _stand(flat, will_wait.start, will_wait.stop, there, moved, stock, room)


@plain_kernel
def _stand(flat: FlatNetwork, first_day: int, stop: int, place: int, wagons: int, stock: Ints, room: Floats) -> None:
    for day in range(first_day, stop):
        stock[day, place] += wagons
        limit = flat.standing_limit[day, place % len(flat.standing_cost)]
        if limit >= 0:
            room[limit] -= wagons


@plain_kernel
def _give_room(terms: ArcTerms, arc: int, wagons: int, room: Floats) -> None:
    for entry in range(terms.first[arc], terms.first[arc + 1]):
        room[np.int64(terms.limit[entry])] += wagons
