from dataclasses import replace
from unittest.mock import patch

import polars as pl
import pytest

from railplan import plan_case, read_case, read_plan, write_plan
from railplan.check import check_plan
from railplan.model.spread import delays_for
from railplan.model.tables.trip_tables import ISSUED
from railplan.planning.terms import Terms
from tests import exports
from tests.cases import ban, day, pin, quota, request, route, small_case, wagons
from tests.replans import make_replan

# An empty wagon is passing S on its way to the mine M. The quarry Q has a load for the port P that it would miss.
ROUTES = [route(one, other, 3, 2, 10.0) for one in "SMQP" for other in "SMQP" if one != other]
SAND = request("sand", "Q", "P", 1, 50.0, last_date=day(3))
AT_PLANT = {"at": exports.PLANT, "origin": exports.PORT, "to": exports.MINE, "km": 2000}


def passing(number="W", **more):
    return wagons("M", on=2, wagon_number=number, passing="S", passing_date=day(0), **more)


def under_way(**more):
    tables = {"routes": ROUTES, "requests": [SAND], "fleet": [passing()], "redirect_fee": 3.0}
    return small_case(days=8, **tables | more)


def turns(plan):
    return plan.orders.filter(kind="redirect").select("wagon_number", "destination", "amount").rows()


def test_a_turn_is_the_wagons_first_order_and_pays_the_fee_and_the_new_run():
    plan = plan_case(under_way(empty_run_fee=1.0))
    assert plan.orders.select("step", "kind", "origin", "destination", "depart_date", "amount").rows() == [
        (1, "redirect", "S", "Q", day(0), -14),
        (2, "loaded", "Q", "P", day(2), 50),
    ]
    assert (plan.summary.profit, plan.summary.month.empty_tariffs, plan.summary.status) == (36, 14, "optimal")
    assert plan.case.fleet["station"].item() == "M"


@pytest.mark.parametrize(
    "change",
    [
        {"redirect_fee": None},
        {"redirect_fee": 40.0},
        {"redirect_fee": 0.0, "requests": [SAND | {"last_date": day(7)}]},  # it gains nothing
        {"bans": [ban("empty", 0, 0, destination="Q")]},
        {"quotas": [quota("none", 0, 0, 0, origin="S")]},
        {"pins": [pin("P1", "forbid", station="Q")]},
        {"pins": [pin("P1", "hold", until=5, wagon_number="W")]},
        {"fleet": [passing(lease_end=day(1))]},
    ],
)
def test_no_wagon_is_turned_where_that_does_not_pay_or_is_not_allowed(change):
    assert turns(plan_case(under_way(**change))) == []


@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize("spread", [0, 0.2])
def test_no_more_wagons_are_turned_than_the_load_needs(is_large, spread):
    case = under_way(fleet=[passing(f"W{number}") for number in range(5)], requests=[SAND | {"wagons": 2}])
    case = replace(case, delays=delays_for(case, spread)) if spread else case
    with patch("railplan.planning.choices.offered._FEW_TURNS", 0 if is_large else 100):
        assert len(turns(plan_case(case))) == 2


def test_turns_share_a_quota_with_other_empty_runs():
    fleet = [passing(), wagons("S", wagon_number="X")]
    plan = plan_case(under_way(fleet=fleet, requests=[SAND | {"wagons": 2}], quotas=[quota("one", 1, 0, 7, "S")]))
    assert (turns(plan), plan.summary.profit) == ([], 40)


@pytest.mark.parametrize("target", [{"station": "Q"}, {"request_id": "sand"}])
def test_a_pin_calls_for_a_turn_that_loses_and_is_charged_for_it(target):
    plan = plan_case(under_way(redirect_fee=60.0, pins=[pin("P1", "send", wagon_number="W", **target)]))
    assert (turns(plan), plan.summary.profit) == ([("W", "Q", -70)], -20)
    assert plan.more["pin_costs"].select("status", "cost").row(0) == ("kept", pytest.approx(20))


@pytest.mark.parametrize(("asked", "station", "cost"), [([], "M", 13), ([SAND], "Q", 37)])
def test_a_pin_is_charged_for_a_turn_that_it_forces_or_prevents(asked, station, cost):
    plan = plan_case(under_way(requests=asked, pins=[pin("P1", "forbid", wagon_number="W", station=station)]))
    assert plan.summary.pins["cost"] == pytest.approx(cost)


def test_a_turn_whose_wagon_has_gone_on_is_withdrawn_for_that_cause():
    gone_on = under_way(fleet=[passing() | {"passing": "P"}], requests=[])
    again = make_replan(plan_case(under_way()), gone_on, Terms(day(0)), None)
    assert again.more["wagon_changes"]["cause"].item() == "turn_missed"


def test_a_wagon_that_is_sent_to_a_request_goes_on_where_that_is_cheaper():
    later = [SAND | {"last_date": day(7)}]
    plan = plan_case(under_way(requests=later, pins=[pin("P1", "send", wagon_number="W", request_id="sand")]))
    assert (turns(plan), plan.summary.profit) == ([], 40)


def test_a_new_ban_on_its_destination_calls_for_a_turn_and_a_known_one_does_not():
    nothing = {"requests": [], "routes": [*ROUTES[3:], route("S", "M"), route("S", "P", empty_tariff=4.0)]}
    closed = under_way(**nothing, bans=[ban("all", 0, 7, destination="M")])
    assert turns(plan_case(closed)) == [("W", "P", -7)]
    again = make_replan(plan_case(under_way(**nothing)), closed, Terms(day(0)), None)
    assert (turns(again), again.more["wagon_changes"]["cause"].item()) == ([("W", "P", -7)], "turn_needed")
    known = plan_case(replace(closed, settings=replace(closed.settings, redirect_fee=None)))
    assert turns(make_replan(known, closed, Terms(day(0)), None)) == []


def test_a_ban_that_is_over_before_the_wagon_arrives_calls_for_no_turn():
    assert turns(plan_case(under_way(requests=[], bans=[ban("all", 0, 1, destination="M")]))) == []


def test_a_leased_wagon_is_turned_home_where_going_on_would_make_it_late():
    plan = plan_case(under_way(fleet=[passing(lease_end=day(3), return_station="P")]))
    assert (turns(plan), plan.orders.height, plan.case.warnings) == ([("W", "P", -13)], 1, ())


def test_an_issued_turn_stands_though_its_load_has_gone():
    old = plan_case(under_way())
    issued = ISSUED.conform(old.orders.head(1).with_columns(date="depart_date"))
    assert turns(make_replan(old, under_way(requests=[]), Terms(day(0)), None)) == []
    assert turns(make_replan(old, under_way(requests=[]), Terms(day(0), issued=issued), None)) == turns(old)


def test_a_replan_with_no_news_marks_no_turned_wagon_as_changed():
    old = plan_case(under_way())
    issued = ISSUED.conform(old.orders.head(1).with_columns(date="depart_date"))
    again = make_replan(old, under_way(), Terms(day(0), issued=issued), None)
    assert (turns(again), again.summary.replan["wagons_changed"], again.changes.height) == (turns(old), 0, 0)


def test_a_replan_with_no_news_keeps_a_turn_that_gains_less_than_a_change_costs():
    case = under_way(requests=[SAND | {"first_date": day(3), "rate": 13.1}])
    old = plan_case(case)
    again = make_replan(old, case, Terms(day(0)), None)
    assert (turns(old), turns(again), again.summary.replan["wagons_changed"]) == ([("W", "Q", -13)], turns(old), 0)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"redirect_fee": None}, "cannot be turned"),
        ({"fleet": [passing() | {"passing": "P"}]}, "cannot be turned"),
        ({"fleet": [passing() | {"station": "Q"}]}, "where it is going already"),
        ({"redirect_fee": 5.0}, "amount"),
        ({"bans": [ban("empty", 0, 0, origin="S")]}, "ban"),
        ({"quotas": [quota("none", 0, 0, 0)]}, "quota"),
    ],
)
def test_the_check_finds_a_turn_that_the_case_does_not_allow(change, fault):
    assert fault in "\n".join(check_plan(under_way(**change), plan_case(under_way())).faults)


class TestFromAnExport:
    """A wagon is running from the port to the mine by way of the plant, and the port has loads for it."""

    def planned(self, folder, *rows):
        asked = f"origin,destination,wagons,rate,last_date\n{exports.PORT},{exports.MINE},9,50000,2027-04-14\n"
        return plan_case(
            read_case(exports.write_month(folder, *rows, settings="redirect_fee = 500\nspread = 0", requests=asked))
        )

    def test_only_an_empty_wagon_that_is_moving_through_a_station_of_the_case_is_turned(self, tmp_path):
        others = [{"weight": 68}, {"at": exports.HALT}, exports.ago(12)]
        plan = self.planned(tmp_path / "case", AT_PLANT, *(AT_PLANT | other for other in others))
        assert turns(plan) == [(exports.number(0), exports.PORT, -1500)]

    def test_the_stored_plan_passes_the_check_without_its_export(self, tmp_path):
        write_plan(self.planned(tmp_path / "case", AT_PLANT), tmp_path / "plan")
        stored = read_plan(tmp_path / "plan")
        assert turns(stored)
        assert check_plan(replace(stored.case, locations=None), stored).faults == ()

    def test_by_yesterdays_export_the_wagon_has_moved_on(self, tmp_path):
        old = self.planned(tmp_path / "case", AT_PLANT)
        again = make_replan(replace(old, orders=old.orders.clear()), old.case, Terms(day(10)), None)
        assert again.moves.filter(pl.col("kind") == "redirect").is_empty()
