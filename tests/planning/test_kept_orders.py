from dataclasses import replace
from datetime import timedelta

import openpyxl
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from railplan import Options, plan_case
from railplan.analysis.generate.case import generate_case
from railplan.planning.kept_orders import kept_orders, wagon_changes
from railplan.planning.orders import wagon_orders
from railplan.planning.terms import Terms
from railplan.report.files import write_reports
from railplan.report.summary_text import changes_text, summary_text
from tests.cases import day, small_case, wagons
from tests.histories import EXACT, shuttle_case
from tests.planning.test_orders import MOVES, assert_chains_add_up, case_of, fleets_and_moves, move, orders_of
from tests.replans import make_replan


def kept(fleet, moves, old):
    return kept_orders(case_of(fleet), pl.DataFrame(moves, schema=MOVES, orient="row"), old, day(0))


def runs_of(orders):
    return orders.select("wagon_number", "destination", "changed").rows()


def numbered(*days, station="A"):
    return [wagons(station, on=on, wagon_number=str(number)) for number, on in enumerate(days, 1)]


def test_a_late_wagon_does_not_push_the_queue_along():
    moves = [move("A", to, on, on + 1) for on, to in enumerate("BCD")]
    orders = kept(numbered(1, 0, 0), moves[1:], orders_of(numbered(0, 0, 0), moves))
    assert runs_of(orders) == [("2", "C", False), ("3", "D", False)]


def test_a_new_run_takes_a_spare_wagon_and_else_the_one_wanted_last():
    moves = [move("A", "B", 1, 2), move("A", "C", 2, 3)]
    old, more = orders_of(numbered(0, 0, 0), moves), [*moves, move("A", "D", 0, 1)]
    assert runs_of(kept(numbered(0, 0, 0), more, old)) == [("1", "B", False), ("2", "C", False), ("3", "D", True)]
    assert runs_of(kept(numbered(0, 0, 1), more, old)) == [("1", "B", False), ("2", "D", True), ("3", "C", True)]


def test_a_shrunken_run_sheds_the_wagon_whose_next_run_is_gone_too():
    old = orders_of(numbered(0, 0), [move("A", "B", 0, 1, 2), move("B", "C", 1, 2), move("B", "D", 1, 2)])
    orders = kept(numbered(0, 0), [move("A", "B", 0, 1), move("B", "D", 1, 2)], old)
    assert runs_of(orders) == [("2", "B", False), ("2", "D", False)]
    assert wagon_changes(old, orders, day(0)) == {"wagons_changed": 1, "wagons_released": ["1"]}


def test_a_wagon_that_loses_only_its_last_run_is_marked():
    moves = [move("A", "B", 0, 1), move("B", "C", 1, 2)]
    assert runs_of(kept(numbered(0), moves[:1], orders_of(numbered(0), moves))) == [("1", "B", True)]


def test_numbers_that_come_or_go_between_plans():
    moves = [move("A", "B", 0, 1, 10**9)]
    orders = kept([*numbered(0), wagons("A", 10**9 - 1)], moves, None)
    assert runs_of(orders) == [("1", "B", True), (None, "B", None)]
    assert kept([wagons("A", 10**9)], moves, orders) is None
    assert kept(numbered(0), [], orders).is_empty()


@settings(derandomize=True, deadline=None, max_examples=60)
@given(fleets_and_moves(), fleets_and_moves(), st.randoms())
def test_any_old_orders_give_sound_chains_and_the_same_ones_are_kept_whole(now, before, random):
    fleet, moves = now
    old = orders_of(*before)
    orders = kept(fleet, moves, old)
    assert_chains_add_up(orders, fleet, moves)
    shuffled = random.sample(fleet, len(fleet)), random.sample(moves, len(moves)), old.reverse()
    assert_frame_equal(kept(*shuffled), orders)
    for same in (orders, orders_of(fleet, moves)):
        again = kept(fleet, moves, same)
        assert_frame_equal(again.drop("changed"), same.drop("changed"))
        assert not again["changed"].any()


@pytest.fixture(scope="module")
def month():
    return plan_case(generate_case(12, 25, days=14, lookahead_days=7, fleet=0.3, rules=True, numbered=True))


def as_planned(plan, on):
    """The case with each wagon where its orders have taken it."""
    gone = plan.orders.filter(pl.col("depart_date") < on).group_by("wagon_number").last()
    gone = gone.select("wagon_number", station="destination", date="arrive_date")
    return replace(plan.case, fleet=plan.case.fleet.update(gone, on="wagon_number"))


@pytest.mark.parametrize("days_in", [0, 5, 13])
def test_a_replan_of_a_month_that_goes_to_plan_changes_no_wagons_orders(month, days_in):
    on = month.case.settings.start + timedelta(days_in)
    replan = make_replan(month, as_planned(month, on), Terms(on), Options())
    left = month.orders.filter(pl.col("depart_date") >= on, period=0)
    assert left.height
    assert_frame_equal(replan.orders.filter(period=0).drop("step", "changed"), left.drop("step", "changed"))
    assert replan.summary.replan["wagons_changed"] == 0


def test_late_wagons_change_fewer_wagons_orders_than_dealing_afresh(month):
    on = month.case.settings.start + timedelta(3)
    case = as_planned(month, on)
    late = pl.when(pl.int_range(pl.len()) % 20 == 0).then(pl.col("date").clip(on) + timedelta(2)).otherwise("date")
    replan = make_replan(month, replace(case, fleet=case.fleet.with_columns(date=late)), Terms(on), Options())

    def differing(orders):
        columns = ("wagon_number", "depart_date", "origin", "destination", "request_id")
        old, new = (t.filter(pl.col("depart_date") >= on, period=0).select(columns) for t in (month.orders, orders))
        return {row[0] for row in set(old.rows()) ^ set(new.rows())}

    facts, changed = replan.summary.replan, differing(replan.orders)
    assert {*replan.orders.filter("changed")["wagon_number"], *facts["wagons_released"]} == changed
    assert 0 < facts["wagons_changed"] == len(changed) < len(differing(wagon_orders(replan.case, replan.moves)))


def test_dispatchers_see_the_wagons_that_changed_places_though_no_run_did(tmp_path):
    def case(*days):
        return replace(shuttle_case(days=1, lookahead_days=0), fleet=small_case(fleet=numbered(*days)).fleet)

    replan = make_replan(plan_case(case(0, 0, 1), EXACT), case(0, 1, 0), Terms(day(0)), Options())
    sheet = openpyxl.load_workbook(write_reports(replan, tmp_path)[0])["Wagon orders"]
    assert [tuple(cell or None for cell in row[:4]) for row in sheet.values] == [
        ("Wagon", "Orders changed", "Run no.", "Run"),
        ("1", None, 1, "Loaded"),
        ("2", "yes", None, "No orders now"),
        ("3", "yes", 1, "Loaded"),
    ]
    assert "Numbered wagons with different orders: 2." in changes_text(replan)


def test_a_replan_that_keeps_orders_is_not_said_to_have_stalled():
    old = plan_case(shuttle_case(), EXACT)
    richer = shuttle_case().requests.with_columns(rate=pl.Series([10.0, 11.0]))
    replan = make_replan(old, replace(old.case, requests=richer), Terms(day(0), change_cost=5), Options())
    headline = next(line for line in summary_text(replan).splitlines() if line.startswith("Status"))
    assert "feasible" in headline and "made afresh" in headline and "stopped closing" not in headline
