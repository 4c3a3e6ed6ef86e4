"""The LP's optimal prices and the best whole wagons, on all arcs or on a few."""

from dataclasses import dataclass

import numpy as np

from railplan.network.arcs import empty_cost
from railplan.network.model import Floats, Proof
from railplan.solve.exact.highs import Highs
from railplan.solve.exact.lp import Lp, build_lp
from railplan.solve.exact.ties import empty_distance, loading_day
from railplan.solve.kernels.grid import EMPTY, STANDING, Arcs
from railplan.solve.limits import lowest_prices
from railplan.solve.model import Model
from railplan.solve.monitor import Monitor
from railplan.solve.prices.lanes import Lanes, keys_of, lanes_of
from railplan.solve.prices.proof import all_arcs_within, prove
from railplan.solve.routing import NO_RUNS, Routing, arcs_of, distinct_arcs, joined, with_standing
from railplan.solve.trace import trace

_WHOLE = 1e-6  # a flow this near a whole number is one
_FIRST_REACH, _LATER_REACH = 0.02, 1e-6  # of the typical amount: the slack of the arcs that column generation adds
_CLOSED = 1e-10  # the relative distance between the LP's value and the bound at which column generation ends


@dataclass(frozen=True, eq=False)
class Relaxed:
    """An LP's optimum: the proof that its prices give, its value, and its flows where they are whole."""

    proof: Proof
    value: float
    routing: Routing | None


def every_arc(model: Model) -> Arcs:
    """The whole model."""
    origin, destination = np.nonzero(model.network.empties.days)
    row = np.arange(model.horizon * model.layers)[:, None]
    allowed = np.isfinite(empty_cost(model.network, row % model.layers, row // model.layers, origin, destination))
    days = np.minimum(model.network.empties.days[origin, destination], model.horizon).astype(np.int64)
    tail, head = row * model.stations + origin, row * model.stations + days * model.nodes_a_day + destination
    node = np.arange(model.horizon * model.nodes_a_day)
    return distinct_arcs(
        arcs_of(model.tail, model.grid.head, np.arange(len(model.tail))),
        arcs_of(tail[allowed], head[allowed], EMPTY),
        arcs_of(node, node + model.nodes_a_day, STANDING),
    )[0]


def highs_for(model: Model, monitor: Monitor, lp: Lp) -> Highs:
    return Highs(lp, model.parameters.highs_unit * model.money, monitor)


def whole_routing(arcs: Arcs, values: Floats) -> Routing | None:
    flow = values[: len(arcs.tail)]
    return _routing(arcs, flow) if np.abs(flow - np.rint(flow)).max(initial=0) < _WHOLE else None


def solve_lp(model: Model, monitor: Monitor, arcs: Arcs, lanes: Lanes) -> Relaxed | None:
    """None if HiGHS was stopped: the prices and the value of an unfinished solve mean nothing."""
    lp = build_lp(model, arcs, model.supply, model.limits)
    highs = highs_for(model, monitor, lp)
    highs.set(solver="ipm")  # faster than simplex here, and its prices are less often at the far end of their range
    if not highs.solve() or (values := highs.values) is None:
        return None
    prices = lowest_prices(model.limits)
    prices[lp.limit_rows] = highs.limit_prices
    proof, _ = prove(model, lanes_of(model, lanes.keys, keys_of(model, arcs)), prices, monitor.threads)
    value = float((values * lp.margin).sum()) + lp.offset
    trace("lp", arcs=lp.arcs, value=value, bound=proof.bound)
    return Relaxed(proof, value, whole_routing(arcs, values))


def exact_proof(model: Model, monitor: Monitor, proof: Proof, lanes: Lanes, most: int) -> Proof:
    """Column generation: solve the arcs that `proof` finds best, and add those that the LP's prices ask for."""
    best, arcs = proof, NO_RUNS.arcs
    for reach in [_FIRST_REACH, *[_LATER_REACH] * model.parameters.pricing_rounds]:
        wanted = all_arcs_within(model, lanes, proof.prices, reach * model.money, most, monitor.threads)
        if wanted is None:
            break
        arcs, _ = distinct_arcs(arcs, wanted)
        if not (relaxed := solve_lp(model, monitor, arcs, lanes)):
            break
        proof = relaxed.proof
        best = min(best, proof, key=lambda candidate: candidate.bound)
        if best.bound - relaxed.value <= _CLOSED * max(abs(best.bound), model.money):
            break
    return best


def solve_mip(model: Model, monitor: Monitor, arcs: Arcs, start: Routing, nodes: int, settle_ties: bool) -> Routing:
    """The best whole wagons on `arcs` and those of `start`, searching at most `nodes` nodes.

    With `settle_ties`, the one of equal profit with the fewest empty kilometres, and then the earliest loading.
    """
    known = with_standing(model, start)
    arcs, place = distinct_arcs(known.arcs, arcs)
    lp = build_lp(model, arcs, model.supply, model.limits, with_groups=True)
    highs = highs_for(model, monitor, lp)
    highs.make_whole()
    highs.set(mip_rel_gap=0.0 if settle_ties else monitor.options.gap / 4, mip_max_nodes=nodes)
    values = np.bincount(place[: len(known.wagons)], known.wagons, lp.arcs).astype(np.float64)
    ties = [empty_distance(model, arcs), loading_day(model, arcs)] if settle_ties else []
    objectives = [lp.margin / highs.unit, *(-np.pad(tie, (0, len(lp.margin) - lp.arcs)) for tie in ties)]
    for number, objective in enumerate(objectives):
        if number:
            highs.maximise(objective)
        highs.start_from(values)
        proved, found = highs.solve(), highs.values
        if found is not None:
            values = np.rint(found)
        if not proved:
            break
        highs.hold(objective, float((objective * values).sum()) - _WHOLE)
    return _routing(arcs, values)


def _routing(arcs: Arcs, values: Floats) -> Routing:
    return joined(Routing(arcs, np.rint(values[: len(arcs.tail)]).astype(np.int64)))
