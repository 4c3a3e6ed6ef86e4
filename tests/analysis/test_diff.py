from dataclasses import replace

import polars as pl

from railplan import Options, plan_case
from railplan.analysis.diff import changed_rows, diff_plans
from railplan.planning.terms import Terms
from railplan.report.diff import diff_text
from tests.cases import ban, day, request, wagons
from tests.histories import EXACT, as_replan, shuttle_case, shuttle_plan
from tests.replans import make_replan


def test_the_same_plan_in_another_row_order_differs_in_nothing():
    plan = shuttle_plan()
    fleet = pl.concat([shuttle_case(fleet=1).fleet] * 2)
    other = replace(
        plan, moves=plan.moves.reverse(), case=replace(plan.case, routes=plan.case.routes.reverse(), fleet=fleet)
    )
    difference = diff_plans(plan, other)
    assert (difference.settings, difference.inputs, difference.orders.height, difference.wagons_kept) == ({}, {}, 0, 8)


def test_a_replan_shows_no_forecast_that_nobody_gave():
    replan = make_replan(shuttle_plan(), shuttle_case(), Terms(day(0)), Options())
    difference = diff_plans(shuttle_plan(), replan)
    assert difference.inputs == {} and "look-ahead demand" not in difference.settings


def test_it_leads_with_the_sum_so_that_a_ban_which_only_saves_the_month_a_run_is_a_loss():
    """Each of two wagons spares the last empty run of the month, at 1, and so misses a load of 10 after it."""
    banned = plan_case(shuttle_case(bans=[ban("empty", first=3, last=4)]), EXACT)
    difference = diff_plans(shuttle_plan(), banned)
    assert list(difference.money.items())[:2] == [("horizon_profit", (56, 38)), ("profit", (36, 38))]
    assert diff_text(difference, 0).startswith("From A to B. A loss of 18 over the month and its look-ahead together.")


def test_one_more_wagon_shows_in_inputs_orders_and_money():
    difference = diff_plans(shuttle_plan(), shuttle_plan(fleet=3))
    assert difference.inputs["fleet"]["change", "wagons", "wagons_b"].rows() == [("changed", 2, 3)]
    assert difference.orders["depart_date", "a", "b"].rows() == [(day(number), 2, 3) for number in range(4)]
    assert difference.loadings.rows() == [("R1", "A", "B", 4, 6, 2)]
    assert (difference.money["profit"], difference.money["horizon_profit"]) == ((36, 54), (56, 84))
    text = diff_text(difference, 3)
    assert "changed A 2027-04-01: wagons 2 -> 3" in text and "8 stay, 0 are only in A, 4 only in B" in text
    assert "... and 1 more" in text and "+18" in text


def test_rows_are_added_removed_and_changed():
    requests = [request("R1", "A", "B", 20, 10.0), request("R3", "B", "A", 1, 2.0)]
    other = shuttle_case(requests=requests, bans=[ban("empty", 1, 2)], forecast=requests[:1], idle_cost_per_day=1.0)
    assert changed_rows("requests", shuttle_case(), other)["request_id", "change"].rows() == [
        ("R1", "changed"),
        ("R2", "removed"),
        ("R3", "added"),
    ]
    text = diff_text(diff_plans(shuttle_plan(), plan_case(other, EXACT)), 10)
    for line in ("changed R1: client Oak -> blank", "added empty any any 2027-04-02 2027-04-03", "forecast: 1 added"):
        assert line in text
    assert "idle_cost_per_day: 0 -> 1" in text


def test_days_before_a_replan_are_not_counted_as_dropped_orders():
    case = replace(shuttle_case(), fleet=pl.DataFrame([wagons("A", 2, on=2)]).with_columns(shuttle_case().fleet[:, 3:]))
    difference = diff_plans(shuttle_plan(), as_replan(plan_case(case, EXACT), 2))
    assert (difference.days, difference.orders.height) == ((day(2), day(3)), 0)
    assert (difference.money["profit"], difference.money["shared_revenue"]) == ((36, 18), (20, 20))
    assert "cover different days" in diff_text(difference, 10)


def test_two_months_are_compared_by_their_loadings():
    difference = diff_plans(shuttle_plan(), shuttle_plan(fleet=1, start=4))
    assert (difference.days, difference.loadings["change"].to_list()) == (None, [-2])
    assert "share no days" in diff_text(difference, 0)
