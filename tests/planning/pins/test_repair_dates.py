from unittest.mock import patch

import polars as pl
import pytest

from railplan import check_plan, plan_case, read_case
from tests import exports
from tests.cases import day, route, service, small_case, wagons
from tests.planning.pins.cases import loads, planned, two_loads


def dated(station, number, on, **more):
    return wagons(station, wagon_number=number, repair_date=day(on), **more)


def test_dealing_gives_the_short_run_to_the_wagon_whose_date_is_near():
    for early, late in ("12", "21"):
        fleet = [dated("A", early, 4), wagons("A", wagon_number=late)]
        plan = planned(fleet=fleet, poor={"last_date": day(1)})
        assert (loads(plan), plan.summary.status, plan.case.warnings) == ({early: "POOR", late: "GOOD"}, "optimal", ())


def test_where_no_dealing_can_the_plan_is_mended_and_says_what_that_costs():
    plan = planned(fleet=[dated("A", "W1", 4), wagons("B", wagon_number="W2")])
    assert (loads(plan), plan.summary.profit, plan.summary.stopped) == ({"W1": "POOR", "W2": "GOOD"}, 140, "repairs")
    assert "1 wagon is planned around the repair date or the end of the lease, which costs 20" in str(
        plan.case.warnings[0]
    )
    assert plan.summary.pins is None


def test_a_repair_lifts_the_date():
    plan = planned(fleet=[dated("A", "W1", 0, condition="due")], services=[service("A", "repair", 2, 5.0)])
    assert plan.orders.select("kind", "condition").rows() == [("repair", "due"), ("loaded", None)]


def test_the_checker_allows_a_load_that_ends_on_the_date_and_none_later():
    plan = planned(good={"last_date": day(0)})
    for on, faults in [(5, 0), (4, 1)]:
        case = two_loads(good={"last_date": day(0)}, fleet=[dated("A", "W1", on), wagons("B", wagon_number="W2")])
        assert (
            pl.Series(check_plan(case, plan).faults, dtype=pl.String).str.contains("past its repair date").sum()
            == faults
        )


def test_no_load_ends_after_a_lease_with_or_without_a_number_or_a_repair():
    for end, whose in ((4, {"wagon_number": "W1"}), (5, {"wagon_number": "W1", "condition": "due"}), (4, {"count": 2})):
        plan = planned(fleet=[wagons("A", lease_end=day(end), **whose)], services=[service("A", "repair")])
        assert plan.moves.filter(kind="loaded")["request_id"].unique().to_list() == ["POOR"]


def test_the_checker_finds_a_load_that_outlasts_a_lease():
    fleet = [wagons("A", wagon_number="W1", lease_end=day(4)), wagons("B", wagon_number="W2")]
    [fault] = check_plan(two_loads(good={"last_date": day(0)}, fleet=fleet), planned(good={"last_date": day(0)})).faults
    assert "past the end of its lease" in fault


def _due(repair_on, **more):
    """Nothing is to be loaded. The far depot is the cheaper one."""
    routes = [route("A", "near", empty_days=1, empty_tariff=9.0), route("A", "far", empty_days=4, empty_tariff=2.0)]
    date = None if repair_on is None else day(repair_on)
    fleet = [wagons("A", wagon_number="1", condition="due", repair_date=date)]
    services = [service(depot, "repair", 2, 50.0) for depot in ("near", "far")]
    return small_case(days=8, routes=routes, fleet=fleet, services=services, **more)


@pytest.mark.parametrize("most_empties", [0, 10**6])
@pytest.mark.parametrize(("repair_on", "depot", "starts"), [(5, "far", 4), (3, "near", 1), (-9, "far", 4)])
def test_a_due_wagon_is_sent_for_repair_in_time_when_there_is_nothing_to_load(repair_on, depot, starts, most_empties):
    with patch("railplan.planning.pins.graphs._MOST_EMPTIES", most_empties):
        plan = plan_case(_due(repair_on))
    assert plan.orders.select("kind", "destination", "depart_date").rows() == [
        ("empty", depot, day(0)),
        ("repair", depot, day(starts)),
    ]


@pytest.mark.parametrize("repair_on", [None, 8])
def test_with_no_date_within_the_horizon_a_plain_fleets_repair_must_pay(repair_on):
    assert plan_case(_due(repair_on)).moves.is_empty()


def test_a_wagon_that_an_export_shows_at_the_end_of_its_mileage_is_sent_for_repair(tmp_path):
    tables = {"services": f"station,kind,days,cost\n{exports.PLANT},repair,3,20000\n"}
    tables["requests"] = f"origin,destination,wagons,rate\n{exports.MINE},{exports.PORT},1,10\n"
    plan = plan_case(read_case(exports.write_month(tmp_path / "case", {"Остаточный пробег": 900}, **tables)))
    assert plan.orders.select("kind", "depart_date").row(0) == ("empty", exports.TODAY)
    assert plan.orders["kind"][1] == "repair"
