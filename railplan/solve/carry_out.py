"""Carries out old orders as far as wagons and limits allow, and says what that leaves for other work."""

from dataclasses import replace

import numpy as np
import polars as pl

from railplan.network.model import NONE, Floats, Ints, Network
from railplan.solve.compiled import kernel
from railplan.solve.limits import limits_left
from railplan.solve.pricing import Pricer
from railplan.solve.routing import Routing, joined, limits_used, standing


def carry_out(pricer: Pricer, orders: Routing) -> Routing:
    """Where a station is short of wagons, its loaded runs go first."""
    order = np.lexsort((-orders.arcs[2], orders.arcs[0]))
    arcs, wagons = np.ascontiguousarray(orders.arcs[:, order]), orders.wagons[order]
    counted = np.vstack([pricer.load_limits, np.full((1, pricer.load_limits.shape[1]), NONE, np.int32)])[arcs[2]]
    supply = pricer.supply.reshape(pricer.days, -1).copy()
    return joined(Routing(arcs, _carry(arcs, wagons, counted, supply, pricer.limits.most.copy())))


def network_left(pricer: Pricer, fixed: Routing) -> Network:
    """The network without the wagons and the room in limits that `fixed` takes."""
    spare = np.minimum.accumulate(standing(pricer, fixed)[::-1])[::-1]  # not wanted by a fixed run on any later day
    left = limits_left(pricer.limits, limits_used(pricer, fixed))
    return replace(
        pricer.network,
        supply=np.diff(spare, axis=0, prepend=0).transpose(1, 0, 2),
        limits=pricer.network.limits.with_columns(
            most=pl.Series(left.most).cast(pl.Int64), least=pl.Series(left.least).cast(pl.Int64)
        ),
    )


@kernel
def _carry(arcs: Ints, wagons: Ints, limits: Ints, supply: Ints, room: Floats) -> Ints:
    """The wagons that go on each arc. `limits` is (A, C) and `supply` (days, K·N)."""
    width = supply.shape[1]
    going, free, today = wagons.copy(), supply[0].copy(), 0
    for a in range(len(wagons)):
        day, place = divmod(arcs[0, a], width)
        while today < day:
            today += 1
            free += supply[today]
        counted = limits[a][limits[a] != NONE]
        going[a] = min(going[a], free[place])
        for limit in counted:
            going[a] = min(going[a], int(room[limit]))
        for limit in counted:
            room[limit] -= going[a]
        free[place] -= going[a]
        supply[arcs[1, a] // width, arcs[1, a] % width] += going[a]
    return going
