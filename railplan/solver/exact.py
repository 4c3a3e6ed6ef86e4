"""Exact answers from HiGHS: the LP's optimal prices and the best whole wagons, on all arcs or on a few."""

from dataclasses import dataclass

import numpy as np

from railplan.network.arcs import empty_cost
from railplan.network.model import Floats
from railplan.solver.instance import Instance, Remaining, lowest_prices, valid_prices
from railplan.solver.kernels.arcs import EMPTY, STANDING, Arcs, limits_used, terms_of
from railplan.solver.lp import Highs, Lp, build_lp
from railplan.solver.monitor import Monitor
from railplan.solver.parameters import PARAMETERS
from railplan.solver.prices.proof import Lanes, arcs_within, bound_of, exact_potentials, keys_of, lanes_of
from railplan.solver.routing import Routing, arcs_of, distinct_arcs, joined, split_at
from railplan.solver.trace import trace

EXHAUSTIVE = 100_000  # nodes of a MIP's search tree

_UNIT = 1e-3  # of the typical amount: money is handed to HiGHS in this unit, which sets its tolerances
_KM_A_DAY = 300.0  # of an empty run whose distance is not given
_WHOLE = 1e-6  # a flow this near a whole number is one
_TIED = 1e-6  # of the typical amount: an arc with no more reduced cost lies on a best chain
_CLOSED = 1e-10  # the relative distance between the LP's value and the bound at which column generation ends


@dataclass(frozen=True, eq=False)
class LpSolution:
    """The optimum of the LP on some arcs. The LP knows nothing of groups."""

    arcs: Arcs
    flow: Floats  # (A,)
    slack: Floats  # (A,) the reduced costs
    prices: Floats  # (R,) the dual prices of the limits
    value: float
    fractions: int  # as `count_breaches` gives them

    @property
    def used(self) -> int:
        return int(np.count_nonzero(self.flow > _WHOLE))

    def likely_arcs(self, unused: int) -> Arcs:
        """Those in use, and this many others of least slack."""
        order = np.lexsort((self.slack, self.flow <= _WHOLE))
        return self.arcs.where(np.sort(order[: self.used + unused]))


def every_arc(instance: Instance) -> Arcs:
    """The whole model."""
    origin, destination = np.nonzero(instance.network.empties.days)
    row = np.arange(instance.horizon * instance.layers)[:, None]
    allowed = np.isfinite(
        empty_cost(instance.network, row % instance.layers, row // instance.layers, origin, destination)
    )
    days = np.minimum(instance.network.empties.days[origin, destination], instance.horizon).astype(np.int64)
    tail, head = row * instance.stations + origin, row * instance.stations + days * instance.nodes_a_day + destination
    node = np.arange(instance.horizon * instance.nodes_a_day)
    return distinct_arcs(
        arcs_of(instance.tail, instance.flat.head, np.arange(len(instance.tail))),
        arcs_of(tail[allowed], head[allowed], EMPTY),
        arcs_of(node, node + instance.nodes_a_day, STANDING),
    )[0]


def highs_for(instance: Instance, monitor: Monitor, lp: Lp) -> Highs:
    return Highs(lp, _UNIT * instance.money, monitor)


def count_fractions(flow: Floats) -> int:
    return int(np.count_nonzero(np.abs(flow - np.rint(flow)) > _WHOLE))


def count_breaches(instance: Instance, arcs: Arcs, flow: Floats) -> int:
    """The flows that are not whole, and the groups that fall short."""
    group = instance.network.limits["group"].to_numpy()
    used = limits_used(terms_of(instance.flat, arcs), flow, len(group))
    return count_fractions(flow) + int(np.count_nonzero((group > 1) & (used > _WHOLE) & (used < group - _WHOLE)))


def rounded_routing(arcs: Arcs, values: Floats) -> Routing:
    return joined(Routing(arcs, np.rint(values[: len(arcs.tail)]).astype(np.int64)))


def continued(instance: Instance, start: Routing, first_day: int, arcs: Arcs, values: Floats) -> Routing:
    """The runs of `start` before `first_day`, and then the whole `values` on `arcs`."""
    return joined(start.where(start.arcs.tail < first_day * instance.nodes_a_day), rounded_routing(arcs, values))


def solve_lp(instance: Instance, monitor: Monitor, arcs: Arcs, left: Remaining) -> LpSolution | None:
    """None if HiGHS was stopped: the prices and the value of an unfinished solve mean nothing."""
    lp = build_lp(instance, arcs, left.supply, left.limits)
    highs = highs_for(instance, monitor, lp)
    highs.set(solver="ipm")  # faster than simplex here, and its prices are less often at the far end of their range
    if not highs.solve() or (values := highs.values) is None:
        return None
    flow, prices = values[: lp.arcs], lowest_prices(left.limits)
    prices[lp.limit_rows] = highs.limit_prices
    fractions = count_breaches(instance, arcs, flow)
    value = float((values * lp.margin).sum()) + lp.offset
    trace("lp", first_day=left.first_day, arcs=lp.arcs, fractions=fractions, value=value)
    return LpSolution(arcs, flow, highs.reduced_costs[: lp.arcs], valid_prices(left.limits, prices), value, fractions)


def with_columns_generated(
    instance: Instance,
    monitor: Monitor,
    relaxed: LpSolution,
    left: Remaining,
    lanes: Lanes,
    enough: float,
) -> LpSolution:
    """Add the best chains at the LP's dual prices and solve again, until its value is `enough` or meets the bound."""
    lanes = lanes_of(instance, lanes.keys, keys_of(instance, relaxed.arcs))
    for _ in range(PARAMETERS.pricing_rounds if monitor.options.gap else PARAMETERS.lp_arcs):
        if relaxed.value >= enough:
            break
        at = exact_potentials(instance, lanes, left, relaxed.prices, monitor.threads)
        bound, lanes = bound_of(instance, left, relaxed.prices, at.worth), at.lanes
        if bound - relaxed.value <= _CLOSED * max(abs(bound), instance.money):
            break
        arcs, _ = distinct_arcs(relaxed.arcs, arcs_within(at, _TIED * instance.money))
        if not len(relaxed.arcs.tail) < len(arcs.tail) <= PARAMETERS.lp_arcs:
            break
        if not (better := solve_lp(instance, monitor, arcs, left)):
            break
        relaxed, gain = better, better.value - relaxed.value
        if left.first_day and gain <= _CLOSED * abs(relaxed.value):  # only the prices moved, and they prove nothing
            break
    return relaxed


def solve_mip(
    instance: Instance,
    monitor: Monitor,
    arcs: Arcs,
    start: Routing,
    nodes: int,
    enough: float | None,
    first_day: int = 0,
) -> Routing:
    """The best whole wagons from `first_day` on `arcs` and those of `start`, searching at most `nodes` nodes.

    It stops within `enough` money of the best. With None it finds the very best, and of equal plans the one with the
    fewest empty kilometres and then the earliest loading.
    """
    _, known, left = split_at(instance, start, first_day)
    arcs, place = distinct_arcs(known.arcs, arcs)
    lp = build_lp(instance, arcs, left.supply, left.limits, with_groups=True)
    highs = highs_for(instance, monitor, lp)
    highs.make_whole()
    highs.set(mip_rel_gap=0.0, mip_abs_gap=max((enough or 0.0) / highs.unit, _WHOLE), mip_max_nodes=nodes)
    values = np.bincount(place[: len(known.wagons)], known.wagons, lp.arcs).astype(np.float64)
    ties = [empty_distance(instance, arcs), _loading_day(instance, arcs)] if enough is None else []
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
    return continued(instance, start, first_day, arcs, values)


def empty_distance(instance: Instance, arcs: Arcs) -> Floats:
    """(A,): kilometres on empty arcs, and 0 on the others."""
    empties, lane = instance.network.empties, (arcs.tail % instance.stations, arcs.head % instance.stations)
    km = np.where(np.isnan(empties.km[lane]), _KM_A_DAY * empties.days[lane], empties.km[lane])
    return np.where(arcs.listed == EMPTY, km, 0.0)


def _loading_day(instance: Instance, arcs: Arcs) -> Floats:
    """(A,): the day of a listed arc, counted from 1, and 0 on the others."""
    return np.where(arcs.listed >= 0, arcs.tail // instance.nodes_a_day + 1.0, 0.0)
