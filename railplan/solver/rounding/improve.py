"""Closes the gap between a plan and its bound: one dive, and then the improvers in turn, for as long as they pay."""

from collections import Counter
from dataclasses import replace
from math import inf

from railplan.network.arcs import count_arcs
from railplan.solver import exact
from railplan.solver.monitor import Monitor
from railplan.solver.parameters import PARAMETERS
from railplan.solver.prices.certain import Priced
from railplan.solver.rounding.attempt import by_dive
from railplan.solver.rounding.improvers import IMPROVERS, Improver, by_new_search, with_ties_settled
from railplan.solver.rounding.incumbent import Incumbent, offer
from railplan.solver.routing import NO_RUNS, Routing, routed_profit
from railplan.solver.trace import trace


def improve(priced: Priced, monitor: Monitor, known: Routing) -> Incumbent:
    """From a `known` plan, until the gap is reached, stops closing, or time is up."""
    instance = priced.instance
    best = offer(Incumbent(priced, NO_RUNS, routed_profit(instance, NO_RUNS)), monitor, known)
    best = offer(best, monitor, priced.whole) if priced.whole else best
    if not instance.supply.any():
        return best
    if count_arcs(instance.network) <= PARAMETERS.tiny_arcs:
        found = exact.solve_mip(instance, monitor, exact.every_arc(instance), best.routing, exact.EXHAUSTIVE, None)
        best = offer(best, monitor, found, ties_win=True)
    else:
        has_prices = monitor.is_outlook or not priced.search or priced.search.is_settled
        if best.excess(monitor) and (has_prices or not monitor.out_of_time):
            before, best = monitor.work, by_dive(best, monitor, 0)
            best = best if monitor.is_outlook else _while_it_pays(best, monitor, monitor.work - before)
        best = with_ties_settled(best, monitor)
    return replace(best, hurried=best.hurried or monitor.out_of_time)


def _while_it_pays(best: Incumbent, monitor: Monitor, dive_work: float) -> Incumbent:
    """The improver that has cost least goes next. Those that start afresh are counted as having cost the first dive.

    The solve has one budget of work, of which the first plan takes three quarters at most. Closing a share of the
    excess gap earns work back, so it stops when the gap closes too slowly for what that costs. With groups the bound is
    out of reach, and the budget is smaller. A gap of 0 asks for all that can be had, and has no budget.
    """
    budget = best.instance.budget
    left = max(budget - monitor.work, budget / 4) if monitor.options.gap else inf
    cost = {improver: dive_work * (improver in (by_dive, by_new_search)) for improver in IMPROVERS}
    tries, failures = Counter[Improver](), Counter[Improver]()
    while (excess := best.excess(monitor)) and left > 0 and not monitor.out_of_time:
        if not (hopeful := [improver for improver in IMPROVERS if failures[improver] < PARAMETERS.patience]):
            break
        improver, before = min(hopeful, key=cost.__getitem__), monitor.work
        tries[improver] += 1
        best = improver(best, monitor, tries[improver])
        closed, work = 1 - best.excess(monitor) / excess, monitor.work - before
        left += closed * budget - work
        cost[improver] += work
        failures[improver] += 1
        if closed > PARAMETERS.least_gain:
            failures.clear()
        if work:
            trace(improver.__name__, closed=closed, work=work, profit=best.profit, bound=best.proof.bound)
    return best
