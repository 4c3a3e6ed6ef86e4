"""Exact answers from HiGHS, for models or working sets that are small enough."""

from dataclasses import dataclass

import numpy as np

from railplan.network.arcs import all_arcs
from railplan.network.model import Floats, Ints, Proof
from railplan.solve.highs import Highs
from railplan.solve.limits import lowest_prices
from railplan.solve.lp import build_lp
from railplan.solve.monitor import Monitor
from railplan.solve.preferences import empty_distance, loading_day
from railplan.solve.pricing import Pricer
from railplan.solve.routing import NO_RUNS, Routing, distinct_arcs, joined, with_standing

_PRICING_ROUNDS = 20
UNIT = 1e-3  # of the typical amount: the money unit that HiGHS works in


@dataclass(frozen=True, eq=False)
class Relaxed:
    """An LP's optimum: the proof that its prices give, its value, and its flows where they are whole."""

    proof: Proof
    value: float
    routing: Routing | None


def every_arc(pricer: Pricer) -> Ints:
    """(3, A): the published model."""
    *place, load = (column.to_numpy() for column in all_arcs(pricer.network))
    return np.vstack([*pricer.ends(*place), load]).astype(np.int32)


def solve_lp(pricer: Pricer, monitor: Monitor, arcs: Ints) -> Relaxed | None:
    """None if HiGHS was stopped: the prices and the value of an unfinished solve mean nothing."""
    lp = build_lp(pricer, arcs, pricer.supply, pricer.limits)
    highs = Highs(lp, UNIT * pricer.money, monitor)
    highs.set(solver="ipm")  # faster than simplex here, and its prices are less often at the far end of their range
    if not highs.solve() or (values := highs.values) is None:
        return None
    prices = lowest_prices(pricer.limits)
    prices[lp.limit_rows] = np.maximum(highs.limit_prices, prices[lp.limit_rows])
    whole = np.abs(values - np.rint(values)).max() < 1e-6
    value = float((values * lp.margin).sum()) + lp.offset
    return Relaxed(pricer.prove(prices + 0.0), value, _routing(arcs, values) if whole else None)


def exact_proof(pricer: Pricer, monitor: Monitor, proof: Proof, most: int) -> Proof:
    """The LP's optimal prices, by solving the arcs that `proof` finds best and adding those its prices ask for."""
    best, arcs = proof, NO_RUNS.arcs
    for reach in [0.02, *[1e-6] * _PRICING_ROUNDS]:
        wanted = pricer.all_arcs_within(proof, reach * pricer.money, most)
        if wanted is None:
            break
        arcs, _ = distinct_arcs(np.hstack([arcs, wanted]))
        if not (relaxed := solve_lp(pricer, monitor, arcs)):
            break
        proof = relaxed.proof
        best = min(best, proof, key=lambda candidate: candidate.bound)
        if best.bound - relaxed.value <= 1e-10 * max(abs(best.bound), pricer.money):
            break
    return best


def solve_mip(pricer: Pricer, monitor: Monitor, arcs: Ints, start: Routing, nodes: int, settle_ties: bool) -> Routing:
    """The best whole wagons on `arcs` and those of `start`, searching at most `nodes` nodes.

    With `settle_ties`, the one of equal profit with the fewest empty kilometres, and then the earliest loading.
    """
    known = with_standing(pricer, start)
    arcs, place = distinct_arcs(np.hstack([known.arcs, arcs]))
    lp = build_lp(pricer, arcs, pricer.supply, pricer.limits)
    highs = Highs(lp, UNIT * pricer.money, monitor)
    highs.make_whole()
    highs.set(mip_rel_gap=0.0 if settle_ties else monitor.options.gap / 4, mip_max_nodes=nodes)
    values = np.bincount(place[: len(known.wagons)], known.wagons, lp.arcs).astype(np.float64)
    ties = [empty_distance(pricer, arcs), loading_day(pricer, arcs)] if settle_ties else []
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
        highs.hold(objective, float((objective * values).sum()) - 1e-6)
    return _routing(arcs, values)


def _routing(arcs: Ints, values: Floats) -> Routing:
    return joined(Routing(arcs, np.rint(values[: arcs.shape[1]]).astype(np.int64)))
