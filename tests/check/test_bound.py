from dataclasses import replace
from functools import cache

import numpy as np
import polars as pl
import pytest

from railplan.check import check_plan
from railplan.check.earnings import best_earnings
from railplan.check.rulebook import Rulebook
from tests.cases import day, request, route, small_case, wagons
from tests.plan.samples import best_plan, ruled_case


def plain_earnings(book, factor, loads):
    """Every arc, one at a time."""

    @cache
    def earns(t, i):
        if t >= book.horizon:
            return 0.0
        ends = np.arange(book.size)
        open_ends = ends[(book.empty_days[i] > 0) & ~book.banned("empty", t, np.full(book.size, i), ends)]
        empty = [earns(t + book.empty_days[i, j], j) - factor * book.tariff[i, j] for j in open_ends]
        loaded = [margin + earns(t + days, j) for on, at, j, days, margin in loads if (on, at) == (t, i)]
        return max([earns(t + 1, i) - book.settings.idle_cost_per_day, *empty, *loaded])

    return [[earns(t, i) for i in range(book.size)] for t in range(book.horizon)]


@pytest.mark.parametrize("seed", range(25))
def test_pruned_pass_equals_the_pass_over_every_arc(seed):
    random = np.random.default_rng(seed)
    book = Rulebook(ruled_case(seed, stations="ABCDEFGH", days=10, lookahead_days=seed % 11))
    highs = {"day": book.horizon, "i": 8, "j": 8, "days": 30 if seed % 2 else 4}
    loads = pl.DataFrame({name: random.integers(name == "days", high, 25) for name, high in highs.items()})
    loads = loads.with_columns(margin=random.uniform(-20, 80, 25)).sort("day")
    assert best_earnings(book, 1.5, loads) == pytest.approx(np.array(plain_earnings(book, 1.5, loads.rows())))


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
        ({}, [(4, 7), (8, 9)]),
        ({"first_date": day(1), "last_date": day(2)}, [(5, 6), (9, 9)]),
        ({"first_date": day(5), "last_date": day(6)}, [(5, 6), (9, 9)]),
        ({"last_date": day(4)}, [(4, 4), (8, 8)]),
        ({"first_date": day(1), "last_date": day(6)}, [(5, 7), (9, 9)]),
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
