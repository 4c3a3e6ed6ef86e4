"""With the loads fixed, empty runs are a plain network flow. HiGHS finds the cheapest, and of those the shortest."""

from dataclasses import replace

import numpy as np

from railplan.network.model import Floats
from railplan.solve.exact import UNIT
from railplan.solve.highs import Highs
from railplan.solve.lp import build_lp
from railplan.solve.monitor import Monitor
from railplan.solve.preferences import empty_distance
from railplan.solve.pricing import Pricer
from railplan.solve.routing import Routing, distinct_arcs, joined, supply_after, with_standing

_REACH = 0.01  # of the typical amount: how far from the best an arc may be
_KM_COST = 1e-9  # of the typical amount: too small to outweigh money, large enough for HiGHS to see


def reroute_empties(pricer: Pricer, monitor: Monitor, routing: Routing, prices: Floats) -> Routing:
    loads = routing.where(routing.arcs[2] >= 0)
    pricer.choose_lanes(pricer.potentials(prices, pricer.supply), _REACH * pricer.money, pricer.listed)
    near = pricer.arcs_within(pricer.potentials(prices, pricer.supply), _REACH * pricer.money)
    arcs, _ = distinct_arcs(np.hstack([with_standing(pricer, routing).arcs, near]))
    arcs = arcs[:, arcs[2] < 0]
    if not arcs.size:
        return routing
    lp = build_lp(pricer, arcs, supply_after(pricer, loads), pricer.limits)
    lp = replace(lp, margin=lp.margin - _KM_COST * pricer.money * empty_distance(pricer, arcs))
    highs = Highs(lp, UNIT * pricer.money, monitor)
    highs.set(solver="simplex")
    if not highs.solve() or (values := highs.values) is None:
        return routing
    return joined(loads, Routing(arcs, np.rint(values).astype(np.int64)))
