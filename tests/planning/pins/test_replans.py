from dataclasses import replace
from datetime import timedelta
from unittest.mock import patch

import polars as pl
import pytest

from railplan import Options, plan_case
from railplan.analysis.generate.case import generate_case
from railplan.model.tables.inputs import conform
from railplan.planning.terms import Terms
from railplan.solver.rounding.improve import improve
from tests.cases import day, delays, pin, request, route, small_case, wagons
from tests.planning.pins.cases import EXACT, loads, planned, two_loads
from tests.replans import make_replan

SEND = pin("P", "send", wagon_number="W2", request_id="GOOD")


def shuttle(*pins, count=1, **long):
    """A wagon earns 50 a day on SHORT, which leaves it at A, and 20 a day on LONG."""
    return small_case(
        days=6,
        routes=[route("A", "A", 1), route("A", "B", 1), route("B", "A")],
        requests=[request("SHORT", "A", "A", 99, 50.0), request("LONG", "A", "B", 99, 41.0, **long)],
        fleet=[wagons("A", wagon_number=f"W{number}") for number in range(count)],
        pins=list(pins),
    )


def as_planned(plan, case, on, **terms):
    """A replan with each wagon where its orders have taken it."""
    gone = plan.orders.filter(pl.col("depart_date") < day(on)).group_by("wagon_number").last()
    gone = gone.select("wagon_number", station="destination", date="arrive_date")
    fleet = plan.case.fleet.update(gone, on="wagon_number")
    return make_replan(plan, replace(case, fleet=fleet), Terms(day(on), **terms), Options())


def progress(plan):
    return plan.more["pin_costs"].select("status", "wagons_pinned", "wagons_done").row(0)


def test_a_pin_outranks_frozen_orders():
    replan = make_replan(planned(), two_loads(SEND), Terms(day(0), freeze_days=3), Options())
    assert loads(replan)["W2"] == "GOOD"
    assert replan.summary.pins["cost"] == 160 - replan.summary.profit > 0


@pytest.mark.parametrize("whose", [{"wagon_number": "W0"}, {"wagons": 1}, {"wagons": 1, "origin": "A"}])
def test_a_send_that_is_carried_out_is_not_applied_again_even_under_another_id(whose):
    given = pin("P", "send", request_id="LONG", **whose)
    plan = plan_case(shuttle(given, last_date=day(0)), EXACT)
    replan = as_planned(plan, shuttle(given | {"pin_id": "Q"}, last_date=day(3)), 1)
    later = as_planned(replan, shuttle(given, last_date=day(3)), 2)
    assert progress(replan) == progress(later) == ("done", 0, 1)
    assert "LONG" not in replan.moves["request_id"]


def test_a_wagon_on_its_way_to_a_pinned_load_stays_pinned():
    plan = planned(SEND, good={"first_date": day(2)})
    replan = as_planned(plan, plan.case, 2)
    assert (progress(replan), loads(replan)["W2"]) == (("kept", 1, 0), "GOOD")


@pytest.mark.parametrize("whose", [{"wagon_number": "W0"}, {"wagons": 1, "origin": "A"}])
def test_a_wagon_sent_to_stay_stays_through_replans_until_its_date(whose):
    case = shuttle(pin("P", "send", 4, station="B", **whose))
    replan = as_planned(plan_case(case, EXACT), case, 2)
    assert (progress(replan)[0], replan.moves["depart_date"].min()) == ("kept", day(4))
    assert progress(as_planned(replan, case, 4))[0] == "done"


def test_a_wagon_near_its_repair_date_keeps_its_orders_through_a_replan():
    case = shuttle(count=2)
    case = replace(case, fleet=case.fleet.with_columns(repair_date=pl.Series([day(4), None])))
    replan = as_planned(plan_case(case, EXACT), case, 2)
    assert replan.orders.filter(wagon_number="W0")["depart_date"].to_list() == [day(2), day(3)]
    assert not replan.orders["changed"].any()


def test_pins_hold_under_delays():
    case = two_loads(SEND, pin("H", "hold", 1, wagon_number="W1"), delays=delays("empty", 1, {1: 0.9, 2: 0.1}))
    plan = plan_case(case)
    for made in (plan, make_replan(plan, case, Terms(day(0)), Options())):
        assert (loads(made), made.more["pin_costs"]["status"].to_list()) == ({"W1": "POOR", "W2": "GOOD"}, ["kept"] * 2)


def costs(plan):
    return dict(plan.more["pin_costs"].select("pin_id", "cost").rows())


def test_a_pins_cost_is_the_same_on_every_replan_until_its_wagon_has_left():
    case = two_loads(SEND, good={"first_date": day(2)})
    plan = make_replan(planned(good={"first_date": day(2)}), case, Terms(day(0)), Options())
    for on in (0, 0, 1, 2):
        assert plan.summary.pins == {"count": 1, "cost": 20}
        plan = as_planned(plan, case, on)
    assert (costs(plan), costs(as_planned(plan, case, 3))) == ({"P": 20}, {"P": 0})


def test_a_new_pin_is_costed_by_itself_and_a_lifted_one_costs_nothing():
    first, second = pin("P", "hold", 4, wagon_number="W0"), pin("Q", "hold", 3, wagon_number="W1")
    plan = plan_case(shuttle(first, count=2), EXACT)
    both = as_planned(plan, shuttle(first, second, count=2), 1)
    assert (costs(plan), costs(both)) == ({"P": 4 * 50}, {"P": 4 * 50, "Q": 2 * 50})
    assert as_planned(both, shuttle(second, count=2), 2).summary.pins == {"count": 1, "cost": 2 * 50}


def test_a_replan_under_standing_pins_looks_for_whole_wagons_once():
    case = generate_case(stations=12, requests=18, days=12, lookahead_days=4, numbered=True)
    number = plan_case(case, Options(gap=0.01)).orders.filter(kind="loaded")["wagon_number"][0]
    held = pl.DataFrame([pin("P", "hold", wagon_number=number) | {"until": case.settings.start + timedelta(9)}])
    old = plan_case(case := replace(case, pins=conform("pins", held)), Options(gap=0.01))
    news = replace(case, requests=case.requests.with_columns(pl.col("rate").reverse()))
    with patch("railplan.solver.solver.improve", wraps=improve) as search:
        new = make_replan(old, news, Terms(case.settings.start), Options(gap=0.01))
    assert (search.call_count, new.summary.pins) == (1, old.summary.pins)


def one_wagon(*asked, pins=(), more=None, **wagon):
    routes = [route("A", "Z", 5), route("A", "Y", 5), route("A", "B", 1, 1, 1.0), route("B", "Z", 5)]
    late = request("LATE", "B", "Z", 1, 5.0, first_date=day(3))
    fleet = [wagons("A", wagon_number="W1", **wagon)]
    return small_case(days=4, routes=routes, requests=[*asked, late], fleet=fleet, pins=list(pins), **more or {})


OLD, NEW = (
    request(name, "A", end, 1, rate, last_date=day(0)) for name, end, rate in [("OLD", "Z", 60.0), ("NEW", "Y", 100.0)]
)
TIES = [{"repair_date": day(7)}, {"pins": [pin("F", "forbid", wagon_number="W1", request_id="LATE")]}]


@pytest.mark.parametrize("tie", TIES)
@pytest.mark.parametrize("terms", [{"freeze_days": 3}, {"change_cost": 1000.0}])
def test_a_tied_wagon_holds_to_its_orders_like_any_other(tie, terms):
    new = make_replan(plan_case(one_wagon(OLD, **tie)), one_wagon(OLD, NEW, **tie), Terms(day(0), **terms), Options())
    assert loads(new) == {"W1": "OLD"}


@pytest.mark.parametrize("tie", TIES)
def test_a_tied_wagon_allows_for_delays_like_any_other(tie):
    far, late = request("FAR", "B", "Z", 1, 100.0, last_date=day(1)), {"delays": delays("empty", 1, {1: 0.5, 2: 0.5})}
    assert loads(plan_case(one_wagon(OLD, far, more=late, **tie))) == {"W1": "OLD"}


def test_a_pin_that_the_old_plan_happens_to_obey_costs_what_it_now_displaces():
    case = one_wagon(OLD, NEW, pins=[pin("P", "forbid", request_id="NEW")])
    new = make_replan(plan_case(one_wagon(OLD)), case, Terms(day(0)), Options())
    assert (costs(new), new.summary.stopped) == ({"P": 40}, "pins")


def test_holding_one_wagon_of_a_train_costs_the_train():
    fleet = [wagons("A", wagon_number=f"W{number}") for number in range(4)]
    train = request("G", "A", "Z", 4, 100.0, min_group=4, last_date=day(0))
    held = [pin("H", "hold", 2, wagon_number="W0")]
    assert costs(
        plan_case(small_case(days=3, routes=[route("A", "Z", 5)], requests=[train], fleet=fleet, pins=held))
    ) == {"H": 400}
