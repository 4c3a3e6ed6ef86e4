from dataclasses import replace

import pytest

from railplan.check import check_plan
from railplan.check.rulebook import Rulebook
from tests.cases import day, request, route, small_case, wagons
from tests.planning.samples import best_plan, ruled_case


@pytest.mark.parametrize("seed", range(10))
def test_checker_and_model_agree_on_cases_with_every_rule(seed):
    plan = best_plan(ruled_case(seed))
    verdict = check_plan(plan.case, plan)
    assert (verdict.profit, verdict.bound) == pytest.approx((plan.summary.profit, plan.summary.bound))


def test_bound_sees_two_empty_runs_that_beat_the_direct_one():
    direct = [route("A", "C", empty_tariff=50.0), route("C", "D")]
    case = small_case(
        routes=direct, requests=[request("R", "C", "D", 2, 60.0)], fleet=[wagons("A")], stations=[{"station": "B"}]
    )
    detour = small_case(
        routes=[*direct, route("A", "B"), route("B", "C")], requests=case.requests.to_dicts(), fleet=[wagons("A")]
    )
    verdict = check_plan(detour, best_plan(case))
    assert (verdict.profit, verdict.bound) == pytest.approx((10, 58))


@pytest.mark.parametrize(
    ("dates", "windows"),
    [
        ({}, [(4, 7), (8, 11)]),
        ({"first_date": day(1), "last_date": day(2)}, [(5, 6), (9, 10)]),
        ({"first_date": day(5), "last_date": day(6)}, [(5, 6), (9, 10)]),
        ({"last_date": day(4)}, [(4, 4), (8, 8)]),
        ({"first_date": day(1), "last_date": day(6)}, [(5, 7), (9, 11)]),
    ],
)
def test_forecast_replaces_the_requests_in_the_lookahead(dates, windows):
    case = small_case(
        days=4,
        lookahead_days=6,
        routes=[route("A", "B")],
        requests=[request("R", "A", "B", 1, 5.0)],
        forecast=[request("F", "A", "B", 1, 9.0, **dates)],
        fleet=[wagons("A", 3)],
    )
    expected = [("R", 0, 0, 3), ("F", 1, *windows[0]), ("F", 2, *windows[1])]
    assert Rulebook(case).demands.select("request_id", "period", "first", "last").rows() == expected
    plan = best_plan(case)
    assert plan.summary.profit == 23
    assert "no request 'F' in period 1" in "\n".join(check_plan(replace(case, forecast=None), plan).faults)
