"""With the listed arcs fixed, the rest is nearly a network flow. HiGHS finds the cheapest, and of those the shortest.

Quotas and standing limits can make its answer fractional, and the plan then stays as it was.
"""

from dataclasses import replace

import polars as pl

from railplan.network.model import Floats
from railplan.solver.exact.finish import count_fractions, highs_for, rounded_routing
from railplan.solver.exact.lp import build_lp
from railplan.solver.exact.ties import empty_distance
from railplan.solver.kernels.grid import EMPTY, terms_of
from railplan.solver.limits import limits_left
from railplan.solver.model import Instance
from railplan.solver.monitor import Monitor
from railplan.solver.prices.lanes import Lanes
from railplan.solver.prices.proof import arcs_within, potentials, whole
from railplan.solver.routing import Routing, distinct_arcs, joined, supply_after, use_of, with_standing

_DANTZIG = 0  # on a network, the plainest pricing rule is the quickest


def may_run_needlessly(instance: Instance, routing: Routing, tau: float) -> bool:
    """A dive cannot tell runs apart whose costs differ by about τ. Whether such runs can differ much in length here.

    A large plan shows that by a station from which wagons take both. Standing counts as a run of no length and cost.
    """
    parameters, arcs = instance.parameters, routing.arcs.where(routing.arcs.listed == EMPTY)
    band = -terms_of(instance.flat, arcs).margin // (parameters.alike_cost * tau)
    runs = pl.DataFrame({"place": arcs.tail % instance.nodes_a_day, "band": band, "km": empty_distance(instance, arcs)})
    shortest = pl.when(pl.col("band") == 0).then(0).otherwise(pl.col("km").min().over("place", "band"))
    return runs.height <= parameters.small_set or runs.filter(pl.col("km") > shortest + parameters.alike_km).height > 0


def reroute_empties(instance: Instance, monitor: Monitor, routing: Routing, prices: Floats, lanes: Lanes) -> Routing:
    parameters, loads = instance.parameters, routing.where(routing.arcs.listed >= 0)
    near = arcs_within(potentials(instance, lanes, whole(instance), prices), parameters.reroute_reach * instance.money)
    arcs, _ = distinct_arcs(with_standing(instance, routing).arcs, near.where(near.listed < 0))
    arcs = arcs.where(arcs.listed < 0)
    if not len(arcs.tail):
        return routing
    lp = build_lp(
        instance, arcs, supply_after(instance.supply, loads), limits_left(instance.limits, use_of(instance, loads))
    )
    margin = lp.margin.copy()
    margin[: lp.arcs] -= parameters.km_cost * instance.money * empty_distance(instance, arcs)
    highs = highs_for(instance, monitor, replace(lp, margin=margin))
    highs.set(solver="simplex", simplex_dual_edge_weight_strategy=_DANTZIG)
    if not highs.solve() or (values := highs.values) is None or count_fractions(values[: lp.arcs]):
        return routing
    return joined(loads, rounded_routing(arcs, values))
