from dataclasses import replace

import polars as pl
import pytest

from railplan.analysis.quotes import enquiry_for, price_sheet, quote, quote_message
from railplan.analysis.volume_quotes import quote_volume
from railplan.model.options import Options
from railplan.model.problems import InputError
from railplan.model.tables.inputs import conform
from tests.cases import ban, day, delays, request, route, small_case, station, wagons
from tests.planning.samples import best_plan, both_ways

EXACT = Options(method="full", gap=0)


def quoted(plan, *lane, **more):
    (one,) = quote(plan, enquiry_for(plan, *lane, **more))
    return one


@pytest.fixture(scope="module")
def plan():
    """Four wagons at A: one earns 25 and three earn 10. Grain is banned to D."""
    requests = [request("rich", "A", "B", 1, 25.0, cargo="coal"), request("poor", "A", "B", 9, 10.0, cargo="grain")]
    routes, bans = [route("A", end) for end in "BDE"], [ban("loaded", 0, 9, destination="D", cargo="grain")]
    closed = [station("E", max_unloadings_per_day=0)]
    return best_plan(small_case(routes=routes, requests=requests, fleet=[wagons("A", 4)], bans=bans, stations=closed))


@pytest.mark.parametrize(("count", "carried", "rate"), [(3, 3, 10), (4, 4, (3 * 10 + 25) / 4), (6, 4, 55 / 4)])
def test_a_volume_takes_wagons_from_ever_better_work(plan, count, carried, rate):
    (found,) = quote_volume(plan, enquiry_for(plan, "A", "D"), count, EXACT)
    assert (found.carried, found.rate, found.reason is None) == (carried, pytest.approx(rate), carried == count)
    assert (found.lowest, found.highest) == pytest.approx((rate, rate))


def test_a_volume_is_not_repeated_in_the_look_ahead():
    """The one wagon earns 10 in the month. Another comes free for the look-ahead, and keeps its 10."""
    fleet, routes = [wagons("A"), wagons("A", on=3)], [route("A", "B"), route("A", "D")]
    plan = best_plan(
        small_case(lookahead_days=3, routes=routes, requests=[request("R", "A", "B", 5, 10.0)], fleet=fleet)
    )
    assert quote_volume(plan, enquiry_for(plan, "A", "D"), 1, EXACT)[0].rate == pytest.approx(10)
    with pytest.raises(InputError, match="this month only"):
        quote_volume(plan, enquiry_for(plan, "A", "D", day(3)), 1)


def test_a_quote_heeds_bans_on_its_cargo_and_the_unloading_limit(plan):
    assert quoted(plan, "A", "D", cargo="coal").rate == pytest.approx(10)
    assert quoted(plan, "A", "D", cargo="GRAIN").reason == "banned"
    assert quoted(plan, "A", "E").reason == "unloading_limit"
    with pytest.raises(InputError, match=r'no cargo "grian".*"grain"'):
        enquiry_for(plan, "A", "D", cargo="grian")


def test_a_price_sheet_quotes_each_lane(plan):
    assert price_sheet(plan).select("origin", "destination", "rate").rows() == [("A", "B", pytest.approx(10))]
    lanes = pl.DataFrame({"origin": ["B", "A"], "destination": ["A", "D"]})
    assert price_sheet(plan, lanes)["reason"].to_list() == [None, "no_route"]


def test_a_series_pays_the_fee_on_each_return_and_is_never_quoted_bare():
    routes = [*both_ways("A", "B", empty_tariff=4.0), route("D", "A", empty_tariff=30.0)]
    found = quoted(best_plan(small_case(days=4, routes=routes, fleet=[wagons("D")], empty_run_fee=1.0)), "A", "B")
    assert (found.rate, found.series_rate, found.series_loads) == pytest.approx((31, (31 + 5) / 2, 2))
    assert "31 a wagon. Only if one wagon comes back and makes 2 loads is 18 for each enough." in quote_message(found)


def test_under_delays_a_wagons_worth_is_the_mean_over_its_real_arrivals():
    """On time, the wagon catches a load of 20 at B. One run in four is two days late, and misses it."""
    routes, back = (
        [route("A", "B", empty_tariff=99.0), route("B", "C")],
        request("R", "B", "C", 5, 20.0, last_date=day(1)),
    )
    plan = best_plan(small_case(days=4, routes=routes, requests=[back], fleet=[wagons("A")]))
    table = conform("delays", pl.DataFrame(delays("loaded", 1, {1: 0.75, 3: 0.25})))
    late = replace(plan, case=replace(plan.case, delays=table))
    assert [quoted(one, "A", "B", on=day(0)).worth_after for one in (plan, late)] == pytest.approx([20, 15])
