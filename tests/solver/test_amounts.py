"""The solver's tolerances are shares of a typical amount. Neither the unit nor an outlier may throw them."""

from dataclasses import replace

import polars as pl
import pytest

from railplan.analysis.generate.case import generate_case
from tests.planning.samples import ruled_case
from tests.solver.reference import optimum
from tests.solver.ways import every_way, plan_by

GAP = 1e-3


@pytest.fixture(scope="module")
def case():
    return generate_case(stations=20, requests=30, days=20, lookahead_days=10)


def with_first_request(case, **cells):
    first = pl.int_range(pl.len()) == 0
    changed = {name: pl.when(first).then(value).otherwise(name) for name, value in cells.items()}
    return replace(case, requests=case.requests.with_columns(**changed))


@every_way
@pytest.mark.parametrize("unit", [1e-6, 1e9])
def test_any_money_unit(way, unit):
    case = ruled_case(4)
    converted = replace(
        case,
        settings=replace(case.settings, idle_cost_per_day=case.settings.idle_cost_per_day * unit),
        routes=case.routes.with_columns(pl.col("empty_tariff") * unit),
        requests=case.requests.with_columns(pl.col("rate", "shortfall_penalty") * unit),
    )
    summary = plan_by(way, converted).summary
    assert summary.profit / unit == pytest.approx(optimum(case, whole=True))
    assert summary.bound / unit == pytest.approx(optimum(case, whole=False))


@pytest.mark.parametrize("way", ["as_large", "full"])
def test_a_huge_penalty_makes_a_minimum_a_must(way, case):
    plan = plan_by(way, with_first_request(case, wagons=5, min_wagons=5, rate=1.0, shortfall_penalty=1e9), gap=GAP)
    assert plan.shortfalls.is_empty()
    assert plan.summary.gap <= GAP


@pytest.mark.parametrize("way", ["as_large", "full"])
def test_a_huge_penalty_for_a_minimum_out_of_reach(way, case):
    plan = plan_by(way, with_first_request(case, wagons=9999, min_wagons=9999, shortfall_penalty=1e9), gap=1e-5)
    assert plan.shortfalls["served"].min() > 0
    assert plan.summary.gap <= 1e-5


@pytest.mark.parametrize("way", ["as_large", "full"])
@pytest.mark.parametrize("wagons", [3, 9999])
def test_one_rate_a_thousand_times_the_others(way, case, wagons):
    plan = plan_by(way, with_first_request(case, wagons=wagons, rate=1000 * case.requests["rate"].mean()), gap=GAP)
    assert plan.summary.gap <= GAP


@every_way
@pytest.mark.parametrize("seed", range(2))
def test_huge_penalties_leave_the_small_amounts_exact(way, seed):
    case = ruled_case(seed)
    case = replace(case, requests=case.requests.with_columns(shortfall_penalty=1e9))
    assert plan_by(way, case).summary.profit == pytest.approx(optimum(case, whole=True), abs=1e-2)
