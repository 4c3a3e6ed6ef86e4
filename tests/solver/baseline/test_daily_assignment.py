import pytest
from hypothesis import given

from railplan import plan_case
from railplan.analysis.generate.case import generate_case
from railplan.network.arcs import limit_use, profit_of, standing_wagons, with_arcs
from railplan.network.build import build_network
from railplan.solver.baseline import daily_assignment
from tests.cases import request, route, small_case, wagons
from tests.solver.strategies import cases


def test_two_wagons_share_two_loads_so_that_the_empty_runs_cost_least_together():
    lanes = [("P", "A", 1.0), ("P", "B", 2.0), ("Q", "A", 2.0), ("Q", "B", 9.0), ("A", "Z", 1.0), ("B", "Z", 1.0)]
    network = build_network(
        small_case(
            days=2,
            routes=[route(origin, destination, empty_tariff=tariff) for origin, destination, tariff in lanes],
            requests=[request("RA", "A", "Z", 1, 100.0), request("RB", "B", "Z", 1, 100.0)],
            fleet=[wagons("P"), wagons("Q")],
        )
    )
    assert profit_of(network, daily_assignment(network)) == 200 - 2 - 2


@given(cases())
def test_its_orders_obey_every_rule(case):
    network = build_network(case)
    runs = daily_assignment(network)
    used, limits = limit_use(network, runs), network.limits
    assert with_arcs(network, runs).height == runs.height
    assert (standing_wagons(network, runs) >= 0).all()
    assert ((used <= limits["most"].to_numpy()) | limits["overflow"].is_finite().to_numpy()).all()
    assert ((used == 0) | (used >= limits["group"].to_numpy())).all()


def test_a_plan_gives_what_the_baseline_earns_which_lies_below_its_own_profit():
    case = generate_case(stations=30, requests=45, seed=3)
    summary, network = plan_case(case).summary, build_network(case)
    baseline = summary.baseline_month.profit + summary.baseline_lookahead.profit
    assert baseline == pytest.approx(profit_of(network, daily_assignment(network)))
    assert 0 < baseline < summary.profit
