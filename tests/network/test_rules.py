"""Each rule on a case whose answer can be worked out on paper. Runs take a day and cost 1 unless said otherwise."""

import pytest

from tests.cases import ban, day, request, route, small_case, wagons
from tests.solver.ways import every_way, plan_by, runs

pytestmark = every_way
SHUTTLE = [route("A", "B"), route("B", "A")]


def test_a_wagon_leaves_again_on_the_day_it_arrives(way):
    plan = plan_by(way, small_case(routes=SHUTTLE, requests=[request("R", "A", "B", 9, 10.0)], fleet=[wagons("A")]))
    assert runs(plan, "loaded") == [(0, "R", 1), (2, "R", 1)]
    assert plan.summary.profit == 10 - 1 + 10


def test_early_wagons_count_from_the_start_and_too_late_ones_not_at_all(way):
    fleet = [wagons("A", 1, on=-5), wagons("A", 2, on=2), wagons("A", 4, on=3)]
    plan = plan_by(way, small_case(routes=[route("A", "B")], requests=[request("R", "A", "B", 9, 10.0)], fleet=fleet))
    assert runs(plan, "loaded") == [(0, "R", 1), (2, "R", 2)]


def test_a_run_may_end_after_the_horizon(way):
    case = small_case(routes=[route("A", "B", 400)], requests=[request("R", "A", "B", 1, 10.0)], fleet=[wagons("A")])
    assert plan_by(way, case).moves.select("arrive_date", "amount").rows() == [(day(400), 10)]


def test_two_empty_runs_can_beat_the_direct_one(way):
    routes = [route("A", "C", empty_tariff=5.0), route("A", "B"), route("B", "C"), route("C", "D")]
    plan = plan_by(way, small_case(routes=routes, requests=[request("R", "C", "D", 1, 10.0)], fleet=[wagons("A")]))
    assert runs(plan, "empty") == [(0, "AB", 1), (1, "BC", 1)]


def test_loading_window(way):
    asked = request("R", "A", "B", 9, 10.0, first_date=day(2), last_date=day(4))
    plan = plan_by(way, small_case(days=9, routes=SHUTTLE, requests=[asked], fleet=[wagons("A")]))
    assert runs(plan, "loaded") == [(2, "R", 1), (4, "R", 1)]


def test_daily_limit_of_a_request_counts_all_types(way):
    fleet = [wagons("A", 5, wagon_type="box"), wagons("A", 5, wagon_type="tank")]
    case = small_case(routes=SHUTTLE, requests=[request("R", "A", "B", 9, 10.0, max_per_day=2)], fleet=fleet)
    assert plan_by(way, case).summary.profit == 3 * 2 * 10


def test_daily_limit_of_a_station_goes_to_the_best_paid(way):
    case = small_case(
        stations=[{"station": "A", "max_loadings_per_day": 2}],
        routes=SHUTTLE,
        requests=[request("dear", "A", "B", 4, 10.0), request("cheap", "A", "B", 9, 3.0)],
        fleet=[wagons("A", 20)],
    )
    plan = plan_by(way, case)
    assert plan.summary.profit == 4 * 10 + 2 * 3
    assert plan.limits.filter(station="A")["shadow_price"].to_list() == pytest.approx([3, 3, 3], abs=1e-3)


@pytest.mark.parametrize(("penalty", "profit"), [(6.0, 3 * 10 - 2 * 6), (8.0, 10 + 2 * 3)])
def test_a_minimum_is_met_where_its_penalty_outweighs_better_work(way, penalty, profit):
    contract = request("contract", "A", "B", 3, 3.0, min_wagons=2, shortfall_penalty=penalty)
    asked = [contract, request("spot", "A", "B", 3, 10.0)]
    case = small_case(routes=[route("A", "B")], requests=asked, fleet=[wagons("A", 3)])
    assert plan_by(way, case).summary.profit == profit


def test_a_minimum_without_a_route_is_paid_for_in_every_period(way):
    asked = request("R", "B", "A", 3, 10.0, min_wagons=2, shortfall_penalty=7.0)
    case = small_case(lookahead_days=4, routes=[route("A", "B")], requests=[asked], fleet=[wagons("A")])
    summary = plan_by(way, case).summary
    assert (summary.profit, summary.status) == (-3 * 2 * 7, "optimal")


def test_wagon_types_and_their_tariffs(way):
    case = small_case(
        routes=[route("A", "B"), route("B", "A", empty_tariff=2.0)],
        requests=[
            request("oil", "A", "B", 1, 10.0, wagon_types="tank"),
            request("either", "A", "B", 1, 10.0, wagon_types="box|tank"),
            request("cars", "A", "B", 1, 99.0, wagon_types="flat"),
        ],
        fleet=[wagons("B", 2, wagon_type="box"), wagons("B", 2, wagon_type="tank")],
        wagon_types=[{"wagon_type": "tank", "tariff_factor": 1.5}, {"wagon_type": "flat", "tariff_factor": 1.0}],
    )
    plan = plan_by(way, case)
    assert dict(plan.moves.filter(kind="loaded")["request_id", "wagon_type"].rows()) == {"oil": "tank", "either": "box"}
    assert plan.summary.profit == (10 - 3) + (10 - 2)


@pytest.mark.parametrize(
    ("banned", "loading_day"),
    [
        (ban("loaded", 0, 2), 3),
        (ban("empty", 0, 2), 4),
        (ban("all", 0, 1, origin="A"), 2),
        (ban("all", 0, 1, destination="A"), 3),
        (ban("all", 0, 2, origin="north", destination="B"), 3),
        (ban("loaded", 0, 2, destination="north"), 1),
        (ban("empty", 1, 2), 1),
    ],
)
def test_a_ban_holds_back_the_runs_that_leave_under_it(way, banned, loading_day):
    case = small_case(
        days=5,
        stations=[{"station": "A", "railway": "north"}],
        routes=SHUTTLE,
        requests=[request("R", "A", "B", 1, 10.0)],
        fleet=[wagons("B")],
        bans=[banned],
    )
    assert runs(plan_by(way, case), "loaded") == [(loading_day, "R", 1)]


@pytest.mark.parametrize(("idle_cost", "profit"), [(1.0, -3), (2.0, -5)])
def test_a_wagon_runs_empty_where_standing_costs_more(way, idle_cost, profit):
    case = small_case(idle_cost_per_day=idle_cost, routes=[route("A", "B", 3, 3, 5.0)], fleet=[wagons("A")])
    assert plan_by(way, case).summary.profit == profit


def test_lookahead_repeats_the_requests_up_to_the_horizon_but_not_the_bans(way):
    case = small_case(
        lookahead_days=4,
        routes=[route("A", "B")],
        requests=[request("R", "A", "B", 1, 10.0), request("late", "A", "B", 2, 10.0, first_date=day(2))],
        fleet=[wagons("A", 20)],
        bans=[ban("loaded", 0, 2)],
    )
    assert runs(plan_by(way, case), "loaded") == [(3, "R", 1), (5, "late", 2), (6, "R", 1)]


@pytest.mark.parametrize(("forecast", "later"), [([], []), ([request("F", "A", "B", 2, 4.0)], [(3, "F", 2)])])
def test_forecast_takes_the_place_of_the_repeated_requests(way, forecast, later):
    asked = [request("R", "A", "B", 1, 10.0)]
    case = small_case(lookahead_days=3, routes=SHUTTLE, requests=asked, forecast=forecast, fleet=[wagons("A", 9)])
    assert runs(plan_by(way, case), "loaded") == [(0, "R", 1), *later]
