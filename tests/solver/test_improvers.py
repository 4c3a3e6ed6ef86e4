"""Each improver has a fault of a plan or a proof that it mends alone."""

from dataclasses import replace
from functools import cache

import pytest

from railplan.analysis.generate.case import generate_case
from railplan.model.options import Options
from railplan.network.build import build_network
from railplan.solver.monitor import Monitor
from railplan.solver.parameters import PARAMETERS
from railplan.solver.rounding import improvers
from railplan.solver.rounding.incumbent import Incumbent
from railplan.solver.routing import NO_RUNS, carried, joined, routed_profit, routing_of
from railplan.solver.solver import find_prices, priced_at, solve

GAP = 3e-4


@cache
def solved(stations, requests):
    """A network's good prices, and a plan that they prove."""
    network = build_network(generate_case(stations, requests, days=20, lookahead_days=10, seed=3))
    priced = find_prices(network, Monitor(Options(gap=GAP / 10)))
    return priced, joined(routing_of(priced.instance, solve(network, Monitor(Options(gap=GAP / 10))).runs))


def incumbent(priced, routing):
    return Incumbent(priced, routing, routed_profit(priced.instance, routing))


def a_search_that_stopped_warm():
    priced, routing = solved(20, 60)
    return incumbent(find_prices(priced.instance.network, Monitor(Options(gap=0.1))), routing)


def a_price_that_froze_far_from_home():
    """The search is too cold to go on, and a request's price is far too high."""
    priced, routing = solved(20, 60)
    prices = priced.proof.prices.copy()
    prices[prices.argmax()] += priced.instance.money
    level = replace(priced.search.level, prices=prices, tau=priced.instance.money / PARAMETERS.coldest)
    frozen = replace(priced_at(priced.instance.network, prices), search=replace(priced.search, level=level))
    return incumbent(frozen, routing)


def no_runs_on_the_last_days():
    priced, routing = solved(20, 60)
    return incumbent(priced, routing.where(routing.arcs.tail < 25 * priced.instance.nodes_a_day))


def no_plan_at_all():
    return incumbent(solved(20, 60)[0], NO_RUNS)


def a_wagon_that_misses_its_first_run():
    priced, routing = solved(6, 10)
    wagons = routing.wagons.copy()
    wagons[0] -= 1
    return incumbent(priced, joined(carried(priced.instance, routing._replace(wagons=wagons))))


# With the try that is made, and improvers that cannot mend the fault.
FAULTS = {
    "by_colder_prices": (a_search_that_stopped_warm, 1, ["by_dive", "by_ending", "by_rival_arcs"]),
    "by_new_search": (a_price_that_froze_far_from_home, 1, ["by_colder_prices", "by_dive", "by_ending"]),
    "by_ending": (no_runs_on_the_last_days, 1, ["by_colder_prices", "by_new_search", "by_rival_arcs"]),
    "by_dive": (no_plan_at_all, 2, ["by_colder_prices", "by_ending", "by_new_search", "by_rival_arcs"]),
    "by_rival_arcs": (a_wagon_that_misses_its_first_run, 1, ["by_colder_prices", "by_ending", "by_new_search"]),
}


@pytest.mark.parametrize("improver", improvers.IMPROVERS, ids=lambda improver: improver.__name__)
def test_an_improver_alone_closes_the_gap(improver):
    fault, attempt, others = FAULTS[improver.__name__]
    best, monitor = fault(), Monitor(Options(gap=GAP))
    assert best.excess(monitor) > 0
    assert improver(best, monitor, attempt).excess(monitor) == 0
    assert [other for other in others if getattr(improvers, other)(best, monitor, 1).excess(monitor) == 0] == []
