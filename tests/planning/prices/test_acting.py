"""Prices are tested by changing the case and solving it again."""

from dataclasses import replace

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from railplan import plan_case
from railplan.analysis.quotes import Enquiry, quote
from railplan.model.tables.inputs import conform
from railplan.planning.prices.wagons import estimate_pin, next_jobs
from tests.cases import day, delays, pin, request, route, small_case, wagons
from tests.planning.pins.cases import planned
from tests.planning.samples import best_plan, both_ways, ruled_case

STEP = 0.2  # rates are from 5 to 60


def optimum(case, requests):
    """The look-ahead keeps the old list."""
    return best_plan(replace(case, requests=requests, forecast=case.requests)).summary.profit


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.permutations("ABCDE"), st.integers(0, 5), st.integers(0, 5))
def test_a_load_raises_the_profit_just_above_its_quote_and_not_just_below(seed, stations, first, last):
    plan, enquiry = best_plan(ruled_case(seed)), Enquiry(*stations[:2], *map(day, sorted([first, last])))
    rate = quote(plan, enquiry).any_type.rate

    def gain(rate):
        new = conform("requests", pl.DataFrame([vars(enquiry) | {"request_id": "new", "wagons": 1, "rate": rate}]))
        return optimum(plan.case, pl.concat([plan.case.requests, new])) - plan.summary.profit

    if rate is None:
        assert gain(1e4) == pytest.approx(0, abs=1e-6)
    else:
        assert [gain(rate - STEP), gain(rate + STEP)] == pytest.approx([0, STEP], abs=STEP / 2)


@settings(max_examples=8)
@given(st.integers(0, 10**6))
def test_a_request_gains_wagons_just_above_its_break_even_rate_and_not_just_below(seed):
    plan = best_plan(ruled_case(seed))
    for row in plan.requests.filter(period=0).drop_nulls("break_even_rate").head(2).to_dicts():
        for step in (-STEP, STEP):
            rate = max(row["rate"], row["break_even_rate"] + step)
            changed = pl.when(request_id=row["request_id"]).then(rate).otherwise("rate")
            gain = optimum(plan.case, plan.case.requests.with_columns(rate=changed)) - plan.summary.profit
            assert (gain - (rate - row["rate"]) * row["served"] > 1e-6) == (step > 0)


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize("rate", [3.0, 6.0, 12.0])
def test_a_series_is_no_longer_than_the_request(rate):
    """A wagon could make five loads, at (30 + 4 × 4) / 5 each, but only two are asked for, whatever they pay now."""
    routes = [*both_ways("A", "B", empty_tariff=4.0), route("D", "A", empty_tariff=30.0)]
    case = small_case(days=10, routes=routes, requests=[request("R", "A", "B", 2, rate)], fleet=[wagons("D")])
    rates = best_plan(case).requests["break_even_rate", "break_even_loads", "single_load_rate"]
    assert rates.row(0) == pytest.approx((17, 2, 30))


@pytest.mark.usefixtures("either_way")
def test_the_wagons_that_a_request_has_do_not_make_its_next_one_cheap():
    routes, fleet = [route("A", "B"), route("D", "A", empty_tariff=30.0)], [wagons("A", 2), wagons("D")]
    plan = best_plan(small_case(routes=routes, requests=[request("R", "A", "B", 5, 10.0)], fleet=fleet))
    assert plan.requests["served", "break_even_rate"].row(0) == pytest.approx((2, 30))


@pytest.mark.usefixtures("either_way")
def test_a_missed_minimum_lowers_the_break_even_rate_by_its_penalty():
    asked = request("R", "A", "B", 1, 10.0, min_wagons=1, shortfall_penalty=6.0)
    routes = [route("A", "B"), route("D", "A", empty_tariff=30.0)]
    plan = best_plan(small_case(routes=routes, requests=[asked], fleet=[wagons("D")]))
    assert plan.requests["break_even_rate"].item() == pytest.approx(30 - 6)


def test_a_load_that_no_wagon_is_sure_to_reach_is_priced_by_its_chance():
    """The run for it costs 30, and is in time once in four."""
    routes, late = [route("A", "B"), route("D", "A", empty_tariff=30.0)], delays("empty", 1, {1: 0.25, 2: 0.75})
    plan = plan_case(small_case(days=4, routes=routes, fleet=[wagons("D")], delays=late))
    found = quote(plan, Enquiry("A", "B", day(1), day(1))).any_type
    assert (found.rate, found.highest) == (pytest.approx(4 * 30, rel=2e-3), None)


def test_a_group_is_priced_by_all_its_wagons():
    routes = [route("A", "B"), route("C", "A", empty_tariff=10.0), route("D", "A", empty_tariff=40.0)]
    asked, fleet = request("R", "A", "B", 3, 5.0, min_group=3), [wagons("C", 2), wagons("D")]
    plan = best_plan(small_case(routes=routes, requests=[asked], fleet=fleet))
    assert plan.requests["break_even_rate", "break_even_loads"].row(0) == pytest.approx(((10 + 10 + 40) / 3, 3))


@pytest.mark.parametrize(
    "given",
    [
        pin("P", "send", wagon_number="W2", request_id="GOOD"),
        pin("P", "hold", 4, wagon_number="W2"),
        pin("P", "forbid", wagon_number="W1", request_id="GOOD"),
        pin("P", "forbid", wagon_number="W2", request_id="POOR"),
        pin("P", "forbid", wagon_number="W2", request_id="GOOD"),
        pin("P", "send", wagon_number="W2", station="Y"),
        pin("P", "send", 4, wagon_number="W2", station="Y"),
    ],
)
def test_a_pin_on_a_wagon_costs_what_was_foreseen(given):
    assert estimate_pin(planned(), given) == pytest.approx(planned(given).more["pin_costs"]["cost"].item())


def test_a_wagon_that_is_forbidden_its_work_may_take_another_request_twice():
    routes = [*both_ways("A", "B", empty_tariff=0.0), *both_ways("A", "C", empty_tariff=0.0)]
    requests = [request("GOOD", "A", "B", 2, 10.0), request("POOR", "A", "C", 2, 7.0)]
    plan = best_plan(small_case(days=4, routes=routes, requests=requests, fleet=[wagons("A", wagon_number="W")]))
    assert estimate_pin(plan, pin("P", "forbid", wagon_number="W", request_id="GOOD")) == pytest.approx(2 * (10 - 7))


def test_a_next_job_loses_what_sending_the_wagon_to_it_does():
    """Each takes the other's load, at 10 a run. The dual prices of two requests of one wagon cannot tell that."""
    assert next_jobs(planned(), "W2")["request_id", "loss"].rows() == [("POOR", 0), ("GOOD", 20)]


def test_a_wagon_whose_lease_ends_cannot_stand_in_for_one_that_is_held():
    fleet = [wagons("A", wagon_number="W1"), wagons("A", wagon_number="W2", lease_end=day(1))]
    assert estimate_pin(planned(fleet=fleet), pin("P", "hold", 4, wagon_number="W1")) == pytest.approx(100)
