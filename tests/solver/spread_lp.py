"""The full LP in which each run's wagons arrive spread over their real days, and limits hold on average."""

from collections import defaultdict
from itertools import product

import highspy
import numpy as np
import polars as pl

from railplan.network.arcs import with_arcs
from railplan.network.build import build_network
from railplan.network.model import ARC_KEY, NONE


def best_expectation(case):
    """For a case with no wagon under way."""
    network, lp = build_network(case), highspy.Highs()
    lp.silent()
    laws, at_node, counted, profit = defaultdict(dict), defaultdict(list), defaultdict(list), []
    for kind, days, actual, share in case.delays.rows():
        laws[kind, days][actual] = share
    for arc in _every_arc(network):
        wagons = lp.addVariable()
        profit.append(arc["margin"] * wagons)
        at_node[arc["layer"], arc["day"], arc["origin"]].append(1.0 * wagons)
        for days, share in (laws.get((arc["kind"], arc["days"])) or {arc["days"]: 1.0}).items():
            at_node[arc["to_layer"], arc["day"] + days, arc["destination"]].append(-share * wagons)
        for row in arc["limits"]:
            counted[row].append(wagons)
    for node in np.ndindex(network.supply.shape):
        lp.addConstr(lp.qsum(at_node[node]) == float(network.supply[node]))
    for row, limit in enumerate(network.limits.to_dicts()):
        short, over = lp.addVariable(), lp.addVariable(ub=0 if np.isinf(limit["overflow"]) else np.inf)
        lp.addConstr(lp.qsum(counted[row]) - over <= limit["most"])
        lp.addConstr(lp.qsum(counted[row]) + short >= limit["least"])
        profit += [-limit["penalty"] * short, -np.nan_to_num(limit["overflow"], posinf=0.0) * over]
    lp.maximize(lp.qsum(profit))
    return lp.getObjectiveValue()


def _every_arc(network):
    layers, horizon, stations = network.supply.shape
    keys = [
        ("standing" if i == j else "empty", layer, day, i, j, NONE)
        for layer, day, i, j in product(range(layers), range(horizon), range(stations), range(stations))
    ]
    return [*with_arcs(network, pl.DataFrame(keys, ARC_KEY, orient="row")).to_dicts(), *network.arcs.to_dicts()]
