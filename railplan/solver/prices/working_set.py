"""The working set: the few arcs that matter near some prices. Prices are tuned on it until flows meet the limits."""

from dataclasses import dataclass

import numpy as np

from railplan.network.model import FAR, Flags, Floats, Ints
from railplan.solver.instance import Instance, Remaining, lowest_prices, missed_wagons, valid_prices
from railplan.solver.kernels import smooth_bound, soft_flow
from railplan.solver.kernels.arcs import Arcs, ArcTerms, limits_used, net_margins, terms_of
from railplan.solver.kernels.descent import Box, Descent, descend, new_descent, restart
from railplan.solver.kernels.smooth_bound import Sums, Sweep, sweep_of
from railplan.solver.kernels.soft_flow import Graph
from railplan.solver.monitor import Monitor
from railplan.solver.parameters import PARAMETERS
from railplan.solver.prices.proof import Potentials, arcs_within, limit_slack
from railplan.solver.prices.search import Trend, Tuned
from railplan.solver.work import set_work, tuning_work

_SHUT = 50.0  # in τ, the rise in price that keeps wagons off a limit that has been used up since the set was chosen


@dataclass(frozen=True)
class TrustRegion:
    """The arcs with slack up to `reach` count, and a price may move by `box`. Both are in τ."""

    tau: float
    reach: float
    box: float


@dataclass(frozen=True, eq=False)
class WorkingSet:
    """It holds while the prices stay in their box. `sums` and `descent` are the scratch space of `tune`."""

    tau: float
    origin: Floats  # the prices at which it was chosen
    prices: Floats  # the same, but lower for limits that none of its arcs counts against
    arcs: Arcs
    terms: ArcTerms
    graph: Graph
    share: Floats  # (A,) of its tail's wagons that each arc takes at those prices
    sweep: Sweep
    rows: Ints  # the limits whose prices are searched
    down: Floats  # how far each of them may fall, in τ
    up: Floats
    reachable: Flags  # (R,) the limits that some wagon could count against
    sums: Sums
    descent: Descent


def working_set(
    instance: Instance,
    monitor: Monitor,
    at: Potentials,
    left: Remaining,
    prices: Floats,
    region: TrustRegion,
    trend: Trend,
) -> WorkingSet:
    """The price of a limit that no arc of the set counts against is lowered towards the point where one will."""
    limits, tau = left.limits, region.tau
    arcs = arcs_within(at, region.reach * tau)
    terms, graph = terms_of(instance.flat, arcs), soft_flow.graph_of(arcs, len(left.supply))
    share = soft_flow.choice_shares(graph, net_margins(terms, prices) / tau)
    used = limits_used(terms, soft_flow.spread(graph, share, left.supply[graph.node].astype(np.float64)), len(prices))
    live = (instance.last_day >= left.first_day) & ~limits.closed
    matters = (
        (prices != 0) | (limits.least > 0) | (np.maximum(used, trend.used) > PARAMETERS.searched_use * limits.most)
    )
    rows = np.flatnonzero(live & matters & (used > 0))
    searched = np.full(len(prices), -1, np.int32)
    searched[rows] = np.arange(len(rows))
    sweep = sweep_of(graph, share, terms, searched, instance.nodes_a_day)

    origin, (down, up) = prices, trend.box(tau, region.box)
    asleep, reachable = live & (used == 0) & (prices > lowest_prices(limits)), live
    if asleep.any():
        slack = limit_slack(instance, at)
        fall = np.minimum(np.maximum(slack / 2, region.box * tau), np.maximum(-2 * trend.moved, region.reach * tau / 2))
        prices, reachable = valid_prices(limits, prices - asleep * fall), live & (slack < FAR / 2)
    scratch = smooth_bound.sums_for(sweep, len(rows)), new_descent(len(rows))
    monitor.spend(set_work(len(share), len(at.worth) + len(at.charged.head) + len(at.lanes.keys) * instance.horizon))
    return WorkingSet(
        tau, origin, prices, arcs, terms, graph, share, sweep, rows, down[rows], up[rows], reachable, *scratch
    )


def tune(
    instance: Instance, monitor: Monitor, chosen: WorkingSet, left: Remaining, tolerance: float, steps: int
) -> tuple[Tuned, Floats]:
    """Move the prices until the flow (A,) misses the limits by `tolerance` wagons. A later call goes on from there."""
    graph, rows, limits = chosen.graph, chosen.rows, left.limits
    supply = left.supply[graph.node].astype(np.float64)
    lowest = lowest_prices(limits)
    floor, ceiling = ((edge[rows] - chosen.prices[rows]) / chosen.tau for edge in (lowest, limits.overflow))
    box = _box(instance, chosen, left, floor, ceiling)
    sources = smooth_bound.sources_of(chosen.sweep, supply, left.first_day)
    restart(chosen.descent, box)
    taken = descend(chosen.sweep, sources, chosen.sums, chosen.descent, box, float(tolerance), steps)
    shift, prices = chosen.descent.shift, chosen.prices.copy()
    prices[rows] = np.where(shift == box.kink, 0.0, prices[rows] + shift * chosen.tau)
    for edge, price in ((floor, lowest), (ceiling, limits.overflow)):
        prices[rows[shift == edge]] = price[rows[shift == edge]]  # exactly, whatever the rounding
    prices = valid_prices(limits, prices)
    past = arcs_before(instance, chosen, left.first_day)
    flow = smooth_bound.shifted_flow(graph, chosen.share, chosen.sweep, chosen.sums, supply, past)
    used = limits_used(chosen.terms.between(past, len(flow)), flow[past:], len(prices))
    missed = missed_wagons(limits, prices, used) * (chosen.reachable & (instance.last_day >= left.first_day))
    held = np.sign(used - limits.most + 0.0) * (missed > 0)
    held[rows] = (shift >= chosen.up).astype(np.float64) - (shift <= -chosen.down)
    monitor.spend(tuning_work(taken, len(flow) - past, len(rows)))
    return Tuned(prices, Trend(prices - chosen.origin, used), missed, held, taken), flow


def leak(chosen: WorkingSet, left: Remaining, prices: Floats, at: Potentials) -> float:
    """What the wagons would gain at these prices by leaving the set. `at` is at the same prices."""
    inside = soft_flow.best_chains(chosen.graph, net_margins(chosen.terms, prices))
    return float((left.supply[chosen.graph.node] * (at.worth[chosen.graph.node] - inside)).sum())


def arcs_before(instance: Instance, chosen: WorkingSet, day: int) -> int:
    return int(np.searchsorted(chosen.arcs.tail, np.int32(day * instance.nodes_a_day)))


def _box(instance: Instance, chosen: WorkingSet, left: Remaining, floor: Floats, ceiling: Floats) -> Box:
    rows, limits = chosen.rows, left.limits
    low = np.maximum(floor, -chosen.down)
    high = np.maximum(np.minimum(ceiling, chosen.up), low)
    shut, past = limits.closed[rows], instance.last_day[rows] < left.first_day
    low, high = (np.where(past, 0.0, np.where(shut, _SHUT + chosen.up, edge)) for edge in (low, high))
    return Box(low, high, -chosen.prices[rows] / chosen.tau, limits.most[rows], limits.least[rows])
