"""Pools, shared volumes and leases as the reason why a request gets less than it asks, and in quotes."""

from dataclasses import replace

import polars as pl
import pytest

from railplan.analysis.explain import explain_request
from railplan.analysis.explain_wagon import explain_wagon
from railplan.model.messages import render
from railplan.model.tables.inputs import LOCATIONS, conform
from railplan.planning.reasons.messages import cause_message
from railplan.report.overview import station_worth
from railplan.report.tables import bottlenecks, pin_causes
from tests.cases import ban, day, pin, request, route, small_case, used, wagons
from tests.planning.samples import best_plan

LANES = [route("A", "B"), route("A", "C"), route("D", "A", empty_tariff=30.0)]
FOR_OAK = [{"pool": "P", "client": "Oak"}]


def planned(*requests, fleet=None, routes=LANES, **more):
    return best_plan(small_case(routes=routes, requests=requests, fleet=fleet or [wagons("A", 9)], **more))


def explained(plan):
    """Of request R: wagons served, the reason, the break-even rate, and all that is said."""
    one = explain_request(plan, "R")[0]
    return (one.row["served"], one.row["reason"], one.row["break_even_rate"]), " ".join(one.details)


def either_port(wagons=4, **more):
    lanes = [request("R", "A", "B", 4, 10.0, volume_ids="V|W"), request("rich", "A", "C", 3, 25.0, volume_ids="V")]
    return planned(*lanes, volumes=[{"volume_id": "V", "wagons": wagons}, {"volume_id": "W", "wagons": 9}], **more)


def test_a_shared_volume_that_is_used_up_is_named_with_those_that_took_it():
    verdict, text = explained(plan := either_port())
    assert verdict == (1, "shared_volume", pytest.approx(25))
    assert "The shared volume V is used up. Volume V allows 4 wagons: 3 for request rich, 1 for request R." in text
    assert render(cause_message(plan.requests.row(0, named=True)), "ru") == "Исчерпан общий объём V."


def test_a_shared_volume_is_a_bottleneck_that_is_worth_its_next_load():
    row = bottlenecks(either_port(lookahead_days=3, fleet=[wagons("A", 20)]), "en").row(0)
    assert row == ("Wagon in a shared volume", "V", pytest.approx(10), None, "shared_volume")


def test_no_rate_helps_a_request_that_has_all_of_its_shared_volume():
    plan = planned(request("R", "A", "B", 4, 10.0, volume_ids="V"), volumes=[{"volume_id": "V", "wagons": 2}])
    assert explained(plan)[0] == (2, "shared_volume", None)


def test_what_the_month_has_loaded_counts_against_a_shared_volume():
    case = replace(either_port(6).case, used=conform("used", pl.DataFrame([used("shared_volume", 2, volume_id="V")])))
    verdict, text = explained(best_plan(case))
    assert (verdict[:2], "2 loaded already" in text) == ((1, "shared_volume"), True)


def test_a_shared_volume_with_room_is_not_blamed():
    assert explained(either_port(9, fleet=[wagons("A", 3)]))[0] == (0, "other_work", pytest.approx(25))


@pytest.mark.parametrize("free", [0, 2])
def test_the_wagons_that_could_reach_it_belong_to_another_clients_pool(free):
    fleet = [wagons("A", 5, pool="P"), *[wagons("A")] * free]
    plan = planned(request("R", "A", "B", 4, 10.0, client="Elm"), fleet=fleet, pools=FOR_OAK)
    verdict, text = explained(plan)
    assert verdict == (free, "pool", None)
    assert "belong to pools that may not load it. Pools that may not load it: P." in text
    assert plan.requests["fleet_capacity"].item() == (free or None)


def test_a_wagon_of_another_pool_would_pay_and_the_free_one_does_not():
    plan = planned(request("R", "A", "B", 1, 10.0), fleet=[wagons("A", pool="P"), wagons("D")], pools=FOR_OAK)
    verdict, text = explained(plan)
    assert verdict == (0, "pool", pytest.approx(30))
    assert "It would pay in a wagon of a pool that may not load it." in text


def test_a_pool_that_has_better_work_is_not_blamed():
    requests = [request("R", "A", "B", 1, 10.0), request("rich", "A", "C", 5, 25.0, client="Oak")]
    plan = planned(*requests, fleet=[wagons("A", pool="P"), wagons("D")], pools=FOR_OAK)
    assert explained(plan)[0] == (0, "other_work", pytest.approx(30))


def test_a_station_is_worth_what_a_free_wagon_earns_there():
    plan = planned(request("R", "A", "B", 9, 10.0), fleet=[wagons("A", pool="P"), wagons("A")], pools=FOR_OAK)
    assert station_worth(plan).filter(station="A")["worth", "first_day_worth"].rows() == [(10, 10)]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"wagon_number": "W"}, "wagon W belongs to a pool that may not load request R."),
        ({"wagons": 1}, "all wagons belong to pools that may not load request R."),
    ],
)
def test_a_pin_cannot_send_a_wagon_past_its_pool(given, cause):
    pins, fleet = [pin("1", "send", request_id="R", **given)], [wagons("A", wagon_number="W", pool="P")]
    plan = planned(request("R", "A", "B", 1, 10.0), fleet=fleet, pools=FOR_OAK, pins=pins)
    assert pin_causes(plan, "en") == {"1": cause}


HOMEWARD = [*LANES, route("A", "H"), route("B", "H", empty_days=2), route("B", "A")]


def lease(end, home="H", at="A", **more):
    return wagons(at, wagon_number="W", lease_end=day(end), return_station=home, **more)


def test_only_a_wagon_that_could_not_get_back_reaches_it():
    verdict, text = explained(planned(request("R", "A", "B", 1, 10.0), fleet=[lease(2)], routes=HOMEWARD))
    assert (verdict, "Only wagons whose leases end too soon" in text) == ((0, "lease", None), True)


def test_a_lease_cuts_what_the_fleet_can_load():
    plan = planned(request("R", "A", "B", 9, 10.0), fleet=[lease(3)], routes=HOMEWARD, days=6)
    assert plan.requests["served", "reason", "fleet_capacity"].row(0) == (1, "lease", 1)


def test_the_break_even_rate_is_that_of_a_wagon_with_no_lease():
    plan = planned(request("R", "A", "B", 1, 10.0), fleet=[lease(2), wagons("D")], routes=HOMEWARD)
    verdict, text = explained(plan)
    assert (verdict, "It would pay if leases did not end" in text) == ((0, "lease", pytest.approx(30)), True)


def told(plan):
    """Of wagon W: why it has no order, its alerts, and all that is said."""
    alerts = plan.more["wagon_alerts"]["alert"].to_list()
    return plan.more["wagon_states"]["no_order"].item(), alerts, " ".join(explain_wagon(plan, "W"))


@pytest.mark.parametrize(
    ("wagon", "no_order", "alerts", "said"),
    [
        (lease(1), None, [], "Its return run leaves A on 2027-04-01, and arrives on 2027-04-02."),
        (lease(1, at="B"), None, ["lease_late"], "arrives on 2027-04-03. That is 1 day late."),
        (lease(1, at="C"), "lease", ["lease_no_return"], "The plan has no way to bring it there."),
        (lease(-2, at="H"), "returned", [], "needs no return run."),
        (lease(9), "idle", [], "Its return run falls after the days of this plan."),
        (lease(1, home=None, on=2), "busy", ["lease_late"], "so it takes no run that ends later."),
        (wagons("A", wagon_number="W", pool="P"), "pool", [], "pool P, which loads only for client Oak."),
        (wagons("A", wagon_number="W", pool="Q"), "idle", [], "pool Q, which may load any request."),
    ],
)
def test_a_wagon_is_accounted_for_by_its_lease_and_its_pool(wagon, no_order, alerts, said):
    *codes, text = told(planned(fleet=[wagon], routes=HOMEWARD, pools=FOR_OAK))
    assert codes == [no_order, alerts]
    assert said in text


@pytest.mark.parametrize(("fee", "no_order", "alerts"), [(4.0, None, []), (None, "busy", ["ban"])])
def test_a_wagon_that_is_redirected_from_a_ban_needs_no_person(fee, no_order, alerts):
    fleet = [wagons("A", on=2, wagon_number="W", passing="M", passing_date=day(0))]
    terms = {"routes": [route("M", "A", empty_days=2), route("M", "B")], "bans": [ban("empty", 0, 9, destination="A")]}
    seen = {"wagon_number": "W", "state": "running", "loaded": False, "station": "M", "origin": "B", "destination": "A"}
    case = small_case(fleet=fleet, redirect_fee=fee, **terms)
    *codes, text = told(best_plan(replace(case, locations=LOCATIONS.conform(pl.DataFrame([seen])))))
    assert codes == [no_order, alerts]
    assert ("under way to A, but is to be redirected at M on 2027-04-01. It then reaches B" in text) == bool(fee)
