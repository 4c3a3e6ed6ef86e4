from dataclasses import replace

import polars as pl
import pytest

from railplan.model.messages import render
from railplan.planning.reasons.messages import condition_message, reason_message
from railplan.planning.reasons.requests import with_advice
from tests.cases import ban, day, request, route, small_case, wagons
from tests.planning.samples import best_plan, both_ways, ruled_case

LANES = [route("A", "B"), route("A", "C"), route("D", "A", empty_days=2, empty_tariff=30.0)]


def outcome(*requests, fleet=None, routes=LANES, period=0, **more):
    """The row of the first request."""
    plan = best_plan(small_case(routes=routes, requests=requests, fleet=fleet or [wagons("A", 4)], **more))
    return plan.requests.filter(request_id=requests[0]["request_id"], period=period).row(0, named=True)


def reason_text(row, lang="en"):
    return render(reason_message(row) or "", lang)


def verdict(row):
    return row["served"], row["reason"], row["break_even_rate"]


def test_request_served_in_full_has_no_reason():
    row = outcome(request("R", "A", "B", 4, 10.0))
    assert (verdict(row), reason_text(row)) == ((4, None, None), "")


def test_no_route():
    assert verdict(outcome(request("R", "B", "A", 1, 10.0))) == (0, "no_route", None)


def test_ban_on_the_whole_window():
    assert verdict(outcome(request("R", "A", "B", 1, 10.0), bans=[ban("loaded", 0, 2)])) == (0, "banned", None)


def test_ban_on_the_only_day_that_a_wagon_could_make():
    row = outcome(request("R", "A", "B", 1, 99.0), fleet=[wagons("D")], bans=[ban("loaded", 2, 2)])
    assert verdict(row) == (0, "banned", None)


def test_late_wagon_misses_the_window():
    row = outcome(request("R", "A", "B", 1, 99.0, last_date=day(1)), fleet=[wagons("D")])
    assert verdict(row) == (0, "no_wagon", None)


def test_wagon_of_another_type_is_no_help():
    row = outcome(request("R", "A", "B", 1, 99.0, wagon_types="tank"), fleet=[wagons("A", wagon_type="box")])
    assert verdict(row) == (0, "no_wagon", None)


def test_request_that_has_every_wagon_in_reach_is_not_told_that_other_work_pays_more():
    row = outcome(request("R", "A", "B", 9, 99.0), fleet=[wagons("A", 2), wagons("D"), wagons("D", 5, on=1)])
    assert verdict(row) == (3, "no_wagon", None)
    assert "already serves it" in reason_text(row)


def test_wagon_two_runs_away_counts_as_in_reach():
    routes = [route("A", "B"), route("E", "D", empty_tariff=30.0), route("D", "A", empty_tariff=30.0)]
    row = outcome(request("R", "A", "B", 2, 50.0), routes=routes, fleet=[wagons("A"), wagons("E")])
    assert verdict(row)[:2] == (1, "other_work")


def test_window_after_the_horizon():
    row = outcome(request("R", "A", "B", 1, 10.0, first_date=day(2)), lookahead_days=1, period=1)
    assert (verdict(row), row["first_date"]) == ((0, "past_horizon", None), None)


def test_own_daily_limit_yields_to_no_rate():
    row = outcome(request("R", "A", "B", 4, 10.0, max_per_day=1))
    assert verdict(row) == (3, "request_limit", None)
    assert "own daily limit of 1" in reason_text(row)


def test_own_limit_binds_on_the_cheap_day_and_another_day_costs_more():
    row = outcome(request("R", "A", "B", 3, 10.0, max_per_day=1, first_date=day(1)), fleet=[wagons("A", 3, on=2)])
    assert verdict(row) == (1, "request_limit", None)


def test_station_limit_is_outbid_at_the_rate_of_its_cheapest_load():
    stations = [{"station": "A", "max_loadings_per_day": 1}]
    row = outcome(request("R", "A", "B", 1, 10.0), request("rich", "A", "C", 9, 25.0), stations=stations)
    assert verdict(row) == (0, "station_limit", pytest.approx(25))


def test_closed_station_yields_to_no_rate():
    row = outcome(request("R", "A", "B", 1, 10.0), stations=[{"station": "A", "max_loadings_per_day": 0}])
    assert verdict(row) == (0, "station_limit", None)


def test_other_work_sets_the_break_even_rate():
    row = outcome(request("R", "A", "B", 1, 10.0), request("rich", "A", "C", 9, 25.0))
    assert verdict(row) == (0, "other_work", pytest.approx(25))
    assert reason_text(row).endswith("needs a rate of at least 25.")
    assert reason_text(row, "ru").endswith("не ниже 25.")


def test_break_even_is_the_empty_tariff_less_the_idle_cost_saved():
    row = outcome(request("R", "A", "B", 1, 10.0), fleet=[wagons("D")], idle_cost_per_day=2.0)
    assert (verdict(row), row["best_date"]) == ((0, "other_work", pytest.approx(30 - 3 * 2)), day(2))


def test_wagon_that_comes_back_is_fetched_only_once():
    routes = [*both_ways("A", "B", empty_tariff=4.0), route("D", "A", empty_tariff=30.0)]
    row = outcome(request("R", "A", "B", 2, 3.0), routes=routes, fleet=[wagons("D")], days=4)
    assert (row["break_even_rate"], row["single_load_rate"]) == pytest.approx(((30 + 4) / 2, 30))
    assert "at least 17 each if 2 loads are added, or 30 for one" in reason_text(row)
    assert condition_message(row) == "if 2 loads are added; 30 for one load"


@pytest.mark.parametrize(("banned_day", "rate"), [(3, 17), (4, 30)])
def test_ban_on_the_way_back_ends_a_series(banned_day, rate):
    routes = [*both_ways("A", "B", empty_tariff=4.0), route("D", "A", empty_days=3, empty_tariff=30.0)]
    bans = [ban("empty", banned_day, banned_day, origin="B")]
    row = outcome(request("R", "A", "B", 2, 3.0), routes=routes, fleet=[wagons("D")], days=6, bans=bans)
    assert row["break_even_rate"] == pytest.approx(rate)


def test_request_that_ties_with_other_work_is_told_it_is_on_the_margin():
    requests = [request(name, "A", "B", 3, 10.0) for name in ("R", "twin")]
    plan = best_plan(small_case(routes=LANES, requests=requests, fleet=[wagons("A", 4)]))
    row = plan.requests.sort("served").row(0, named=True)
    assert "on the margin: one more wagon needs at least 10." in reason_text(row)


def test_missed_minimum_has_its_size_cost_and_cause():
    requests = [
        request("R", "A", "B", 3, 10.0, min_wagons=2, shortfall_penalty=6.0),
        request("rich", "A", "C", 9, 25.0),
    ]
    plan = best_plan(small_case(routes=LANES, requests=requests, fleet=[wagons("A", 4)]))
    assert plan.shortfalls.with_columns(pl.col(pl.Float64).round(6)).rows() == [
        ("R", 0, 2, 0, 2, 12.0, "other_work", 25 - 6, 1, 25 - 6)
    ]
    assert condition_message(plan.requests.row(0, named=True)).endswith("allows for the penalty saved")
    assert plan.summary.profit == 100 - 12


def test_worth_of_a_wagon_and_of_a_loading_slot():
    case = small_case(
        days=2,
        stations=[{"station": "A", "max_loadings_per_day": 2}],
        routes=[route("A", "B"), route("D", "A", empty_tariff=3.0)],
        requests=[request("R", "A", "B", 9, 10.0)],
        fleet=[wagons("A", 3)],
        bans=[ban("loaded", 1, 1)],
    )
    plan = best_plan(case)
    assert plan.more["bottlenecks"].rows() == [("loading", "A", None, None, None, pytest.approx(10), 1)]
    unlimited = best_plan(
        replace(
            case, stations=case.stations.with_columns(max_loadings_per_day=pl.lit(None, int)), bans=case.bans.clear()
        )
    )
    assert unlimited.values.select("station", "date", "worth", "fetch_cost").rows() == [
        ("A", day(0), 10, 10),
        ("A", day(1), 10, 10),
        ("B", day(0), 0, None),
        ("B", day(1), 0, 0),
        ("D", day(0), 7, None),
        ("D", day(1), 0, None),
    ]


def test_request_that_pays_but_was_left_out_is_not_blamed_on_other_work():
    case = small_case(routes=LANES, requests=[request("R", "A", "B", 1, 10.0)], fleet=[wagons("A", 4)])
    best = best_plan(case)
    idle = replace(best, moves=best.moves.clear(), requests=best.requests.with_columns(served=0))
    assert with_advice(idle).requests["reason"].to_list() == ["not_fitted"]


def test_a_series_of_an_old_plan_still_has_its_condition():
    row = outcome(request("R", "A", "B", 1, 10.0), request("rich", "A", "C", 9, 25.0))
    row |= {"break_even_rate": 12.0, "break_even_loads": None}
    assert condition_message(row) == "if several loads are added; 25 for one load"


def test_request_too_large_for_the_fleet_says_so_beside_its_other_reason():
    row = outcome(request("R", "A", "B", 9, 10.0), request("rich", "A", "C", 1, 25.0))
    assert (row["reason"], row["fleet_capacity"]) == ("other_work", 4)
    assert reason_text(row).startswith("The fleet is too small for this request: even with no other work it could")
    assert outcome(request("R", "A", "B", 4, 10.0), request("rich", "A", "C", 1, 25.0))["fleet_capacity"] is None


def test_window_before_a_replans_day_has_passed():
    plan = best_plan(
        small_case(routes=LANES, requests=[request("R", "A", "B", 1, 9.0, last_date=day(0))], fleet=[wagons("D")])
    )
    replan = replace(plan, summary=replace(plan.summary, replan={"as_of": "2027-04-02"}))
    assert with_advice(replan).requests["reason"].item() == "past_window"


@pytest.mark.parametrize("seed", range(6))
def test_where_no_rate_is_said_to_help_a_huge_one_does_not(seed):
    plan = best_plan(ruled_case(seed, lookahead_days=0))
    assert (plan.requests["reason"].is_null() == (plan.requests["served"] == plan.requests["wagons"])).all()
    for row in plan.requests.filter(pl.col("reason").is_not_null(), pl.col("break_even_rate").is_null()).to_dicts():
        rate = pl.when(request_id=row["request_id"]).then(1e5).otherwise("rate")
        richer = best_plan(replace(plan.case, requests=plan.case.requests.with_columns(rate=rate)))
        assert richer.requests.filter(request_id=row["request_id"])["served"].item() == row["served"]
