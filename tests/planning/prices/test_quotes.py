from dataclasses import replace

import polars as pl
import pytest

from railplan import plan_case
from railplan.analysis.quotes import enquiry_for, price_sheet, quote, quote_message
from railplan.analysis.volume_quotes import quote_volume
from railplan.model.options import Options
from railplan.model.problems import InputError
from railplan.planning.prices import market, search
from tests.cases import ban, day, delays, pin, request, route, small_case, station, wagons
from tests.planning.samples import best_plan, both_ways

EXACT = Options(method="full", gap=0)

pytestmark = pytest.mark.usefixtures("either_way")


def quoted(plan, *lane, **more):
    return quote(plan, enquiry_for(plan, *lane, **more)).any_type


@pytest.fixture(scope="module")
def plan():
    """Four wagons at A: one earns 25 and three earn 10. Grain is banned to D, and so is the client Oak."""
    requests = [
        request("rich", "A", "B", 1, 25.0, cargo="coal", client="Oak"),
        request("poor", "A", "B", 9, 10.0, cargo="grain"),
    ]
    bans = [ban("loaded", 0, 9, destination="D", **whose) for whose in ({"cargo": "grain"}, {"client": "Oak"})]
    routes, closed = [route("A", end) for end in "BDE"], [station("E", max_unloadings_per_day=0)]
    return best_plan(small_case(routes=routes, requests=requests, fleet=[wagons("A", 4)], bans=bans, stations=closed))


@pytest.mark.parametrize(("count", "carried", "rate"), [(1, 1, 10), (3, 3, 10), (4, 4, 55 / 4), (6, 4, 55 / 4)])
def test_a_volume_takes_wagons_from_ever_better_work(plan, count, carried, rate):
    found = quote_volume(plan, enquiry_for(plan, "A", "D"), count, EXACT)
    assert (found.carried, found.rate, found.reason is None) == (carried, pytest.approx(rate), carried == count)
    assert (found.lowest, found.highest) == pytest.approx((rate, rate))


def test_a_volume_is_not_repeated_in_the_look_ahead():
    """Two wagons earn 10 in the month. Another comes free for the look-ahead, and keeps its 10."""
    fleet, routes = [wagons("A", 2), wagons("A", on=3)], [route("A", "B"), route("A", "D")]
    requests = [request("R", "A", "B", 5, 10.0)]
    plan = best_plan(small_case(lookahead_days=3, routes=routes, requests=requests, fleet=fleet))
    assert quote_volume(plan, enquiry_for(plan, "A", "D"), 2, EXACT).rate == pytest.approx(10)
    assert quoted(plan, "A", "D", on=day(4)).date == day(4)
    with pytest.raises(InputError, match="this month only"):
        quote_volume(plan, enquiry_for(plan, "A", "D", day(3)), 1)


@pytest.mark.parametrize("late", [[], delays("loaded", 1, {1: 0.5, 2: 0.5})])
def test_what_fits_of_a_volume_keeps_the_pace_of_all_of_it(late):
    """Six wagons come on the last of three days. Twelve asked for may load four a day, but four only two."""
    requests, routes = [request("R", "A", "B", 30, 10.0)], [route("A", "B"), route("A", "D")]
    plan = plan_case(
        small_case(routes=routes, requests=requests, fleet=[wagons("A", 6, on=2)], max_pace=1.0, delays=late)
    )
    found = quote_volume(plan, enquiry_for(plan, "A", "D"), 12)
    assert (found.carried, found.rate) == (4, pytest.approx(10, rel=0.01))


def test_a_client_who_takes_any_type_gets_one_price_in_which_a_wagon_with_no_type_counts():
    fleet = [wagons("A", 2, wagon_type="box"), wagons("A")]
    requests = [request("R", "A", "B", 9, 30.0, wagon_types="box")]
    plan = best_plan(small_case(routes=[route("A", "B")], requests=requests, fleet=fleet))
    enquiry = enquiry_for(plan, "A", "B")
    assert [(one.wagon_type, one.rate) for one in quote(plan, enquiry).by_type] == [
        (None, 0),
        ("box", pytest.approx(30)),
    ]
    assert quote_volume(plan, enquiry, 3, EXACT).rate == pytest.approx((0 + 30 + 30) / 3)
    assert quote_volume(plan, enquiry_for(plan, "A", "B", wagon_type="box"), 2, EXACT).rate == pytest.approx(30)
    assert price_sheet(plan).select("any_type", "wagon_type", pl.col("rate").round()).rows() == [
        (True, None, 0),
        (False, None, 0),
        (False, "box", 30),
    ]


def test_a_quote_heeds_bans_on_its_cargo_and_the_unloading_limit(plan):
    assert quoted(plan, "A", "D", cargo="coal").rate == pytest.approx(10)
    assert quoted(plan, "A", "D", cargo="GRAIN").reason == "banned"
    assert quoted(plan, "A", "E").reason == "unloading_limit"
    with pytest.raises(InputError, match=r'no cargo "grian".*"grain"'):
        enquiry_for(plan, "A", "D", cargo="grian")


def test_a_quote_takes_the_terms_of_a_request(plan):
    assert quoted(plan, "A", "D", request_id="rich").reason == "banned"
    with pytest.raises(InputError, match='no request "none"'):
        enquiry_for(plan, "A", "D", request_id="none")


def test_a_quote_keeps_to_the_window_of_its_request():
    """The wagon at D could be at A by the second day, for 30, and the one that comes on the third is free."""
    routes, fleet = [route("A", "B"), route("D", "A", empty_tariff=30.0)], [wagons("D"), wagons("A", on=2)]
    plan = best_plan(
        small_case(routes=routes, requests=[request("R", "A", "B", 1, 5.0, last_date=day(1))], fleet=fleet)
    )
    assert [quoted(plan, "A", "B", request_id=name).rate for name in (None, "R")] == pytest.approx([0, 30], abs=0.01)
    with pytest.raises(InputError, match="no loading days left"):
        enquiry_for(plan, "A", "B", request_id="R", days=(day(2), day(2)))


def test_a_request_that_loads_in_groups_is_quoted_for_a_group():
    routes = [route("A", "B"), route("C", "A", empty_tariff=10.0), route("D", "A", empty_tariff=40.0)]
    asked, fleet = request("R", "A", "B", 3, 5.0, min_group=3), [wagons("C", 2), wagons("D")]
    plan = best_plan(small_case(routes=routes, requests=[asked], fleet=fleet))
    found, enquiry = quoted(plan, "A", "B", request_id="R"), enquiry_for(plan, "A", "B", request_id="R")
    assert found.wagons == 3 and (found.rate, found.highest) in [pytest.approx((20, 20)), (pytest.approx(10), None)]
    assert quote_volume(plan, enquiry, 3, EXACT).rate == pytest.approx(20)
    with pytest.raises(InputError, match="at least 3 wagons"):
        quote_volume(plan, enquiry, 2)


def test_a_cargo_that_only_the_enquiry_has_spoils_the_wagon_for_its_next_load():
    routes, back = both_ways("A", "B", empty_tariff=4.0), request("R", "B", "A", 1, 20.0, needs_clean=True)
    cargoes = [{"cargo": "soot", "leaves_dirty": True}]
    plan = best_plan(small_case(days=2, routes=routes, requests=[back], fleet=[wagons("A")], cargoes=cargoes))
    assert [quoted(plan, "A", "B", cargo=cargo).rate for cargo in (None, "soot")] == pytest.approx([-4, 16], abs=0.01)


def test_a_price_sheet_quotes_each_lane(plan):
    assert price_sheet(plan).select("origin", "destination", "rate").rows() == [("A", "B", pytest.approx(10))]
    lanes = pl.DataFrame({"origin": ["B", "A"], "destination": ["A", "D"]})
    assert price_sheet(plan, lanes)["reason"].to_list() == [None, "no_route"]


def shuttling(**more):
    """The wagon earns 10 every other day from A. At B it could earn 12 every other day, if more than one were asked."""
    routes = [*both_ways("A", "D", empty_tariff=0.0), *both_ways("B", "C", empty_tariff=0.0)]
    requests = [request("home", "A", "D", 9, 10.0), request("small", "B", "C", 1, 12.0)]
    routes.append(route("A", "B", empty_tariff=99.0))
    return best_plan(small_case(days=8, routes=routes, requests=requests, fleet=[wagons("A")], **more))


@pytest.mark.parametrize("late", [[], delays("empty", 5, {5: 0.5, 6: 0.5})])
def test_a_small_request_at_the_destination_counts_only_for_what_it_asks(late):
    assert quoted(shuttling(delays=late), "A", "B", on=day(0)).rate == pytest.approx(4 * 10 - 12, abs=0.1)


def test_a_search_that_is_cut_short_says_so(monkeypatch):
    monkeypatch.setattr(market, "_SMALL_ARCS", 0)
    monkeypatch.setattr(market, "_MOST_ARCS", 0)
    monkeypatch.setattr(search, "_MOST_STEPS", 3)
    found = quoted(shuttling(), "A", "B", on=day(0))
    assert found.rate < 4 * 10 - 12 and "may be higher" in quote_message(found)


def test_a_wide_range_is_told_and_a_narrow_one_is_not(plan):
    found = quoted(plan, "A", "B")
    assert "between 8 and 14" in quote_message(replace(found, lowest=8.0, highest=14.0))
    assert "between" not in quote_message(replace(found, lowest=9.9, highest=10.1))


def test_a_backhaul_does_not_earn_a_small_request_twice():
    routes = [*both_ways("A", "B", empty_tariff=50.0)]
    plan = best_plan(small_case(days=4, routes=routes, requests=[request("R", "A", "B", 1, 20.0)], fleet=[wagons("A")]))
    assert quoted(plan, "B", "A").rate == pytest.approx(0, abs=0.01)


def test_under_delays_a_wagons_worth_is_the_mean_over_its_real_arrivals():
    """On time, the wagon catches a load of 20 at B. One run in four is two days late, and misses it."""
    routes = [route("A", "B", empty_tariff=99.0), route("B", "C")]
    terms = {"routes": routes, "requests": [request("R", "B", "C", 5, 20.0, last_date=day(1))], "fleet": [wagons("A")]}
    plans = (
        plan_case(small_case(days=4, delays=late, **terms)) for late in ([], delays("loaded", 1, {1: 0.75, 3: 0.25}))
    )
    assert [quoted(one, "A", "B", on=day(0)).rate for one in plans] == pytest.approx([-20, -15], abs=0.05)


def test_a_wagon_that_may_come_early_counts_only_for_that_chance():
    """It is at A in time once in ten runs. Otherwise one of the wagons at D must come, for 30."""
    running = wagons("A", on=3, run_kind="loaded", run_days=4, left_date=day(-1))
    routes, late = [route("A", "B"), route("D", "A", empty_tariff=30.0)], delays("loaded", 4, {2: 0.1, 4: 0.9})
    plan = plan_case(small_case(days=4, routes=routes, fleet=[running, wagons("D", 5)], delays=late))
    assert quoted(plan, "A", "B", on=day(1)).rate == pytest.approx(0.9 * 30)


def test_a_price_in_doubt_has_a_range_or_is_solved_again(monkeypatch):
    """The wagon at C can come by way of D for 2, but a run straight to A costs 30."""
    routes = [
        route(*lane, empty_tariff=tariff) for lane, tariff in {"CD": 1.0, "DA": 1.0, "CA": 30.0, "AB": 1.0}.items()
    ]
    late = delays("loaded", 1, {1: 0.5, 2: 0.5})
    plan = plan_case(small_case(days=4, routes=routes, fleet=[wagons("C")], delays=late))
    monkeypatch.setattr(market, "_SMALL_ARCS", 0)
    monkeypatch.setattr(market, "_MOST_ARCS", 0)
    assert "between 2 and 30" in quote_message(quoted(plan, "A", "B"))
    monkeypatch.setattr(market, "_MOST_ARCS", 1000)
    assert quoted(plan, "A", "B").rate == pytest.approx(2, abs=0.01)


def test_a_wagon_that_a_pin_holds_is_not_to_be_had():
    fleet = [wagons("A", wagon_number="W1"), wagons("D", wagon_number="W2")]
    routes, held = [route("A", "B"), route("D", "A", empty_tariff=30.0)], pin("P", "hold", 2, wagon_number="W1")
    plan = best_plan(small_case(routes=routes, fleet=fleet, pins=[held]))
    assert [quoted(plan, "A", "B", on=day(on)).rate for on in (1, 2)] == pytest.approx([30, 0])
