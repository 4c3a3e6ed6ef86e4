"""Sends wagons as early as they can go for the same profit: a wagon waits after a run, not before it."""

import numpy as np
import polars as pl

from railplan.network.arcs import EMPTY
from railplan.network.model import NONE, Flags, Floats, Ints
from railplan.network.rules.bans import closed_days
from railplan.solve.compiled import kernel
from railplan.solve.pricing import Pricer
from railplan.solve.routing import Routing, joined, limits_used, standing


def leave_early(pricer: Pricer, routing: Routing) -> Routing:
    """`routing` must be sorted by tail."""
    network = pricer.network
    same_load = pl.col("load").shift(1, fill_value=NONE).over("demand", "type", "origin", "destination", "rate")
    earlier = network.loads.with_columns(load=pl.int_range(pl.len())).select(same_load).to_series().to_numpy().copy()
    tail, head, _ = routing.arcs
    pattern, closed = closed_days(network.empty_bans, tail % pricer.stations, head % pricer.stations, pricer.horizon)
    stock = standing(pricer, routing).reshape(pricer.horizon, -1)
    room = pricer.limits.most - limits_used(pricer, routing)
    loads = earlier, pricer.load_tail, pricer.load_limits
    moved = _advance(routing.arcs, routing.wagons, closed[pattern], *loads, stock, room, network.idle_cost > 0)
    return joined(Routing(moved[:, :3].T, moved[:, 3]))


@kernel
def _advance(
    arcs: Ints,
    wagons: Ints,
    closed: Flags,
    earlier: Ints,
    load_tail: Ints,
    limits: Ints,
    stock: Ints,
    room: Floats,
    idle_costs: bool,
) -> Ints:
    """(M, 4): tail, head, load and wagons, after each run has moved back a day at a time for as long as it can.

    `closed` (A, H) has the bans on each run if empty, `earlier` each load's twin on its last day before, and
    `stock` (H, K·N) the wagons standing. Where standing costs money, a run that ends after the horizon stays.
    """
    horizon, width = stock.shape
    moved, count = np.empty((2 * len(wagons) + 1, 4), np.int64), 0
    for a in range(len(wagons)):
        tail, head, load, moving = np.int64(arcs[0, a]), np.int64(arcs[1, a]), np.int64(arcs[2, a]), wagons[a]
        while moving > 0:
            day, twin, going = tail // width, load, moving
            before = day - 1
            if load == EMPTY:
                while before >= 0 and closed[a, before]:
                    before -= 1
            else:
                twin = earlier[load]
                before = load_tail[twin] // width if twin >= 0 else -1
            if before < 0 or (idle_costs and head // width > horizon):
                going = 0
            else:
                going = min(going, stock[before:day, tail % width].min())
                if load != EMPTY:
                    going = _rebook(going, limits[load], limits[twin], room)
            if going < moving:
                if count == len(moved):
                    moved = np.concatenate((moved, moved))
                moved[count, 0], moved[count, 1], moved[count, 2], moved[count, 3] = tail, head, load, moving - going
                count += 1
            if going > 0:
                back = day - before
                stock[before:day, tail % width] -= going
                stock[head // width - back : head // width, head % width] += going
                tail, head, load = tail - back * width, head - back * width, twin
            moving = going
    return moved[:count]


@kernel
def _rebook(wanted: int, old: Ints, new: Ints, room: Floats) -> int:
    """Move as many as fit of `wanted` wagons from the limits `old` to the limits `new`."""
    for c in range(len(new)):
        if new[c] != old[c] and new[c] != NONE:
            wanted = min(wanted, int(room[new[c]]))
    for c in range(len(new)):
        if old[c] != NONE:
            room[old[c]] += wanted
        if new[c] != NONE:
            room[new[c]] -= wanted
    return wanted
