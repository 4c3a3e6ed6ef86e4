"""Polishes a plan and keeps what it carries: runs leave as early as they can, and empty runs take the shortest way."""

from dataclasses import replace

import numpy as np
import polars as pl

from railplan.network.arcs import empty_cost
from railplan.network.model import NONE, Flags, Floats, Ints
from railplan.solver.exact import count_fractions, empty_distance, highs_for, rounded_routing
from railplan.solver.instance import Instance, limits_left, whole
from railplan.solver.kernels.arcs import EMPTY, counts_against, terms_of
from railplan.solver.kernels.whole_wagons import move_earlier
from railplan.solver.lp import build_lp
from railplan.solver.monitor import Monitor
from railplan.solver.parameters import PARAMETERS
from railplan.solver.prices.proof import Lanes, arcs_within, potentials
from railplan.solver.routing import (
    Routing,
    arcs_of,
    distinct_arcs,
    joined,
    standing,
    supply_after,
    use_of,
    with_standing,
)

_KM_COST = 1e-9  # of the typical amount, for an empty kilometre, to break ties
_DANTZIG = 0  # on a network, the plainest pricing rule is the quickest


def leave_early(instance: Instance, routing: Routing) -> Routing:
    """For the same profit, a wagon waits after a run and not before it.

    Each run moves back a day at a time for as long as it can. Loads in groups or under a daily minimum stay.
    """
    stock = standing(instance, routing).reshape(instance.horizon, -1)
    tail, head, listed = routing.arcs
    # A run can move back no further than wagons have stood at its station without a break.
    days = np.arange(instance.horizon)[:, None]
    stood = days - np.maximum.accumulate(np.where(stock > 0, -1, days), axis=0)
    back = np.where(tail >= instance.nodes_a_day, stood.ravel()[tail - instance.nodes_a_day], 0)
    run = np.repeat(np.arange(len(tail)), back + 1)
    days_back = np.arange(len(run)) - np.repeat(np.cumsum(back + 1) - back - 1, back + 1)
    shift = days_back * instance.nodes_a_day
    twin = np.where(days_back > 0, _twins(instance, tail[run] - shift, head[run] - shift, listed[run]), listed[run])
    exists = twin >= EMPTY
    arcs, run = arcs_of(tail[run] - shift, head[run] - shift, twin).where(exists), run[exists]
    wagons = np.where(days_back[exists] == 0, routing.wagons[run], 0)
    earlier = np.where(np.diff(run, append=NONE) == 0, np.arange(len(run)) + 1, NONE)
    room = instance.limits.most - use_of(instance, with_standing(instance, routing))
    move_earlier(instance.flat, arcs, terms_of(instance.flat, arcs), earlier, wagons, stock, room)
    return joined(Routing(arcs, wagons))


def may_run_needlessly(instance: Instance, routing: Routing, tau: float) -> bool:
    """A dive cannot tell runs apart whose costs differ by about τ. Whether such runs can differ much in length here.

    A large plan shows that by a station from which wagons take both. Standing counts as a run of no length and cost.
    """
    arcs = routing.arcs.where(routing.arcs.listed == EMPTY)
    band = -terms_of(instance.flat, arcs).margin // (PARAMETERS.alike_cost * tau)
    runs = pl.DataFrame({"place": arcs.tail % instance.nodes_a_day, "band": band, "km": empty_distance(instance, arcs)})
    shortest = pl.when(pl.col("band") == 0).then(0).otherwise(pl.col("km").min().over("place", "band"))
    return runs.height <= PARAMETERS.small_set or runs.filter(pl.col("km") > shortest + PARAMETERS.alike_km).height > 0


def reroute_empties(instance: Instance, monitor: Monitor, routing: Routing, prices: Floats, lanes: Lanes) -> Routing:
    """With the listed arcs fixed, the rest is nearly a network flow: take the cheapest, and of those the shortest.

    Quotas and standing limits can make the answer fractional, and the plan then stays as it was.
    """
    loads = routing.where(routing.arcs.listed >= 0)
    near = arcs_within(potentials(instance, lanes, whole(instance), prices), PARAMETERS.reroute_reach * instance.money)
    arcs, _ = distinct_arcs(with_standing(instance, routing).arcs, near.where(near.listed < 0))
    arcs = arcs.where(arcs.listed < 0)
    if not len(arcs.tail):
        return routing
    lp = build_lp(
        instance, arcs, supply_after(instance.supply, loads), limits_left(instance.limits, use_of(instance, loads))
    )
    margin = lp.margin.copy()
    margin[: lp.arcs] -= _KM_COST * instance.money * empty_distance(instance, arcs)
    highs = highs_for(instance, monitor, replace(lp, margin=margin))
    highs.set(solver="simplex", simplex_dual_edge_weight_strategy=_DANTZIG)
    if not highs.solve() or (values := highs.values) is None or count_fractions(values[: lp.arcs]):
        return routing
    return joined(loads, rounded_routing(arcs, values))


def _twins(instance: Instance, tail: Ints, head: Ints, listed: Ints) -> Ints:
    """For runs moved to another day: the arc that is the same as `listed` there, or a number below EMPTY."""
    row, origin = np.divmod(tail, instance.stations)
    (day, layer), destination = np.divmod(row, instance.layers), head % instance.stations
    twin = np.where(np.isfinite(empty_cost(instance.network, layer, day, origin, destination)), EMPTY, EMPTY - 1)
    same = ["kind", "layer", "origin", "destination", "demand", "margin"]
    arcs, is_listed = instance.network.arcs, listed >= 0
    movable = arcs.select(*same, "day", twin=pl.int_range(pl.len())).filter(pl.Series(~_dated(instance)))
    moved = arcs.select(same)[listed[is_listed]].with_columns(day=day[is_listed].astype(np.int64))
    found = moved.join(movable.unique([*same, "day"], keep="first"), [*same, "day"], "left", maintain_order="left")
    twin[is_listed] = np.where(_dated(instance)[listed[is_listed]], EMPTY - 1, found["twin"].fill_null(EMPTY - 1))
    return twin


def _dated(instance: Instance) -> Flags:
    """(L,): whether a listed arc counts towards a group or towards a minimum other than its volume."""
    limits = instance.network.limits
    dated = ((limits["group"] > 1) | ((limits["least"] > 0) & (limits["kind"] != "volume"))).to_numpy()
    return counts_against(instance.flat.terms, dated)
