import polars as pl

from railplan import check_plan
from tests.cases import day, service, wagons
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
