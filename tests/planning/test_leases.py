from dataclasses import replace
from unittest.mock import patch

import polars as pl
import pytest

from railplan import plan_case
from railplan.check import check_plan
from railplan.model.tables.trip_tables import ISSUED
from railplan.planning.terms import Terms
from tests.cases import ban, day, delays, pin, quota, request, route, service, small_case, wagons
from tests.replans import make_replan
from tests.solver.ways import plan_by, runs

# A mine M, a port P next to the yard Y, and a plant F that is far from it.
ROUTES = [
    *(route("M", end, loaded_days=2, empty_days=2, empty_tariff=5.0) for end in "PF"),
    *(route(end, "M", empty_days=2, empty_tariff=5.0) for end in "PF"),
    route("M", "Y", empty_days=3, empty_tariff=5.0),
    route("P", "Y", empty_days=1, empty_tariff=1.0),
    route("F", "Y", empty_days=4, empty_tariff=20.0),
]
ASKED = [request("port", "M", "P", 1, 30.0), request("plant", "M", "F", 1, 40.0)]


def leased(ends, home="Y", days=10, others=(), **more):
    fleet = [wagons("M", wagon_number="L", lease_end=day(ends), return_station=home), *others]
    return small_case(days=days, **{"routes": ROUTES, "requests": ASKED, "fleet": fleet} | more)


def chain(plan, number="L"):
    return plan.orders.filter(wagon_number=number).select("kind", "destination").rows()


def warned(plan):
    return {warning.code for warning in plan.case.warnings}


@pytest.fixture(params=["with_layers", "tied"])
def size(request):
    """A large network gives a lease no layer, and searches a wagon's way over some of its lanes."""
    with patch("railplan.planning.pins.graphs._MOST_EMPTIES", 10**6 if request.param == "with_layers" else 0):
        yield request.param


def test_the_last_load_is_the_one_that_leads_home(size):
    plan = plan_case(leased(4))
    assert (chain(plan), plan.summary.profit) == ([("loaded", "P"), ("empty", "Y")], 29)
    assert plan.summary.leases_exact == (size == "with_layers")
    assert (plan.summary.status == "optimal") == (size == "with_layers")


def test_the_bound_of_a_large_network_leaves_out_what_the_wagon_would_earn_after_its_lease():
    case = leased(2, home=None, requests=[request("port", "M", "P", 9, 30.0)], days=20)
    with patch("railplan.planning.pins.graphs._MOST_EMPTIES", 0):
        summary = plan_case(case).summary
    free = plan_case(replace(case, fleet=case.fleet.with_columns(lease_end=pl.lit(None, pl.Date)))).summary
    assert (summary.profit, free.profit) == (30, 130)
    assert summary.profit <= summary.bound <= free.bound


def test_a_wagon_that_cannot_be_back_in_time_goes_at_once_and_is_named(size):
    plan = plan_case(leased(1))
    assert (runs(plan, "empty"), runs(plan, "loaded")) == ([(0, "MY", 1)], [])
    assert "pins.late_returns" in warned(plan)


def test_a_wagon_with_no_way_home_is_named_and_still_stops_in_time(size):
    plan = plan_case(leased(3, bans=[ban("empty", 0, 9, destination="Y")]))
    assert (chain(plan), "pins.no_way_home" in warned(plan)) == ([("loaded", "F")], True)


def test_a_lease_that_ends_after_the_horizon_leaves_the_wagon_where_it_can_get_back(size):
    assert chain(plan_case(leased(4, days=2))) == [("loaded", "P")]
    assert chain(plan_case(leased(9, days=2))) == [("loaded", "F")]


def test_two_wagons_and_room_for_one_in_a_quota_make_one_late_and_stop_no_plan(size):
    other = wagons("M", wagon_number="K", lease_end=day(3), return_station="Y")
    plan = plan_case(leased(3, others=[other], requests=[], quotas=[quota("Q", 1, 0, 3, destination="Y")]))
    assert plan.moves.filter(destination="Y")["arrive_date"].min() == day(3)
    assert plan.moves.filter(destination="Y")["wagons"].sum() == 2
    assert "pins.late_returns" in warned(plan)


def test_a_pin_to_a_load_that_would_keep_the_wagon_too_long_is_impossible():
    plan = plan_case(leased(4, pins=[pin("P1", "send", wagon_number="L", request_id="plant")]))
    assert (plan.more["pin_costs"]["status"].item(), chain(plan)[-1]) == ("impossible", ("empty", "Y"))


def test_an_issued_run_gives_way_to_a_lease_that_has_been_cut_short():
    old = plan_case(leased(30, fleet=[wagons("F", wagon_number="L")], requests=ASKED[:1]))
    issued = ISSUED.conform(old.orders.head(1).with_columns(date="depart_date"))
    now = leased(4, fleet=[wagons("F", wagon_number="L", lease_end=day(4), return_station="Y")], requests=ASKED[:1])
    assert chain(old)[0] == ("empty", "M")
    again = make_replan(old, now, Terms(day(0), issued=issued), None)
    assert (chain(again), again.more["wagon_changes"]["cause"].item()) == ([("empty", "Y")], "wagon_dates")


def test_the_baseline_keeps_to_the_lease_too():
    summary = plan_case(leased(4)).summary
    assert summary.baseline_month.profit == summary.month.profit == 29


@pytest.mark.parametrize(
    ("terms", "fault"),
    [
        ({"lease_end": day(9), "return_station": "Y"}, "is not back at Y"),
        ({"lease_end": day(3)}, "past the end of its lease"),
        ({"lease_end": day(9), "return_station": "Y", "wagon_number": None}, "fewer wagons stand"),
    ],
)
def test_the_check_finds_a_plan_that_was_made_without_the_lease(terms, fault):
    fleet = wagons("M", wagon_number=terms.get("wagon_number", "L"))
    plan = plan_by("as_small", leased(0, fleet=[fleet]))
    assert fault in "\n".join(check_plan(leased(0, fleet=[fleet | terms]), plan).faults)


def test_under_delays_a_wagon_on_its_way_home_keeps_no_other_waiting():
    """It goes back to the mine, where five others are loading."""
    late = {
        "delays": delays("empty", 2, {2: 0.5, 6: 0.5}),
        "requests": [request("port", "M", "P", 5, 30.0, max_per_day=1, last_date=day(4))],
    }
    others = [wagons("M", on=on) for on in range(5)]
    going_home = wagons("P", wagon_number="L", lease_end=day(2), return_station="M")
    alone, beside = (plan_case(leased(0, fleet=fleet, **late)).summary for fleet in (others, [*others, going_home]))
    assert beside.expected["horizon_profit"] == pytest.approx(alone.expected["horizon_profit"] - 5, abs=0.5)


def test_a_leased_wagon_that_is_sent_for_a_repair_goes_home_repaired(size):
    """The layers of its lease see no reason for the repair, and so have no runs for it afterwards."""
    due = wagons("M", wagon_number="L", lease_end=day(8), return_station="Y", condition="due", repair_date=day(4))
    plan = plan_case(leased(0, fleet=[due], requests=[], services=[service("P", "repair", 2, 7.0)]))
    assert plan.orders.select("kind", "destination", "condition").rows() == [
        ("empty", "P", "due"),
        ("repair", "P", "due"),
        ("empty", "Y", None),
    ]


def test_under_delays_each_leased_wagon_takes_the_load_that_suits_the_fleet():
    """The first to choose would take the load that leads home for the other, which alone can take no other."""
    routes = [*ROUTES, route("F", "Z", empty_tariff=20.0), route("P", "Z", empty_tariff=1.0)]
    short = wagons("M", wagon_number="K", lease_end=day(4), return_station="Y")
    fleet = [short, wagons("M", wagon_number="L", lease_end=day(3), return_station="Z")]
    plan = plan_case(leased(0, routes=routes, fleet=fleet, delays=delays("empty", 3, {3: 0.9, 4: 0.1})))
    assert (chain(plan, "K")[0], chain(plan)[0], plan.summary.profit) == (("loaded", "P"), ("loaded", "F"), 49)
