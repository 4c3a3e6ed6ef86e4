"""The views and shipped queries, on the shuttle case: two wagons earn 10 - 1 + 10 - 1 each in a four-day month."""

import shutil
from dataclasses import replace

import duckdb
import polars as pl
import pytest

from railplan import InputError, Options, plan_case
from railplan.analysis.generate.case import generate_case
from railplan.planning.terms import Terms
from railplan.record.query import connect, query, view_names
from railplan.record.workspace import Workspace
from tests.cases import day, request, route
from tests.histories import EXACT, actuals, add_actuals, as_replan, rows_of, shuttle_case, shuttle_plan
from tests.replans import make_replan


@pytest.fixture
def workspace(tmp_path):
    return Workspace(tmp_path / "history")


def one_wagon_from_day_2(**more):
    return as_replan(plan_case(replace(shuttle_case(**more), fleet=shuttle_case(fleet=1, start=2).fleet), EXACT), 2)


@pytest.fixture(scope="module")
def busy(tmp_path_factory):
    """A month planned twice, replanned with one wagon from day 2 and tried as a scenario; then the next month."""
    workspace = Workspace(tmp_path_factory.mktemp("busy"))
    workspace.publish(shuttle_plan(rate=11.0), EXACT)
    workspace.publish(shuttle_plan(), EXACT)
    workspace.publish(one_wagon_from_day_2(), EXACT, "replan")
    workspace.publish(shuttle_plan(fleet=5), EXACT, "scenario")
    workspace.publish(shuttle_plan(start=4), EXACT)
    return workspace


def test_each_day_is_governed_by_one_run(busy):
    _, plan, replan, _, following = (run.run_id for run in busy.runs())
    governing = [plan] * 2 + [replan] * 2 + [following] * 4
    assert rows_of(busy, "SELECT date, run_id FROM days_in_force ORDER BY date") == [
        (day(number), run_id) for number, run_id in enumerate(governing)
    ]
    assert rows_of(busy, "FROM months ORDER BY month") == [(day(0), plan, replan), (day(4), following, following)]


def test_profit_counts_no_earlier_plan_no_scenario_and_no_lookahead(busy):
    assert rows_of(busy, "profit_by_client") == [(day(0), "Oak", 3, 30, 0, 3, 27), (day(4), "Oak", 4, 40, 0, 4, 36)]


def test_a_lane_declined_in_two_months_is_listed_once(busy):
    columns = "origin, origin_name, destination, months_declined, last_month, wagons_declined, rate"
    # R1 lacks 19 wagons in the replan and 16 in the next month, and R2 its 3 in both.
    assert rows_of(busy, f"SELECT {columns} FROM declined_lanes") == [("A", "Alder", "B", 2, day(4), 41, 362 / 41)]


def test_two_plans_of_one_month_do_not_decline_a_lane_twice(workspace):
    workspace.publish(shuttle_plan(), EXACT)
    workspace.publish(shuttle_plan(rate=11.0), EXACT)
    assert rows_of(workspace, "declined_lanes") == []


def test_empty_running_goes_to_the_railway_it_leaves_from(busy):
    assert rows_of(busy, "empty_share_by_railway")[:2] == [
        (day(0), "South", 0, 3, 0, 150, 1, 3),
        (day(0), "North", 3, 0, 300, 0, 0, 0),
    ]


def test_plan_and_actuals_are_compared_up_to_the_last_reported_day(busy, tmp_path):
    busy = Workspace(shutil.copytree(busy.path, tmp_path / "copy"))
    add_actuals(busy, actuals(("R1", 0, 1), ("R2", 2, 4), ("R1", 4, 2)))
    assert rows_of(busy, "plan_vs_actual") == [
        (day(0), day(2), "R2", "Birch", 0, 0, 4, 4),
        (day(0), day(2), "R1", "Oak", 4, 3, 1, -3),
        (day(4), day(4), "R1", "Oak", 2, 2, 2, 0),
    ]


def test_clients_share_empty_runs_by_wagon_days_and_bear_their_own_penalties(workspace):
    requests = [
        request("R1", "A", "B", 1, 50.0, client="Oak"),
        request("R2", "A", "C", 1, 50.0, client="Elm"),
        request("R3", "C", "A", 2, 1.0, client="Ash", min_wagons=2, shortfall_penalty=7.0),
    ]
    routes = [route("B", "A", empty_tariff=4.0), route("A", "B"), route("A", "C", loaded_days=3)]
    case = replace(shuttle_case(requests=requests, routes=routes, lookahead_days=0), fleet=shuttle_case().fleet)
    workspace.publish(plan_case(replace(case, fleet=case.fleet.with_columns(station=pl.lit("B"))), EXACT), EXACT)
    assert rows_of(workspace, "SELECT client, penalties, shared_cost, profit FROM profit_by_client") == [
        ("Oak", 0, 2, 48),
        ("Elm", 0, 6, 44),
        ("Ash", 14, 0, -14),
    ]
    assert set(rows_of(workspace, "SELECT empty_km_share FROM empty_share_by_railway")) == {(None,)}


def test_idle_cost_follows_the_run_in_force_even_with_nothing_loaded(workspace):
    workspace.publish(plan_case(shuttle_case(requests=[], routes=[], idle_cost_per_day=5.0), EXACT), EXACT)
    workspace.publish(one_wagon_from_day_2(requests=[], routes=[], idle_cost_per_day=5.0), EXACT, "replan")
    assert rows_of(workspace, "SELECT client, profit FROM profit_by_client") == [(None, -5 * (2 + 2 + 1 + 1))]


def test_clients_add_up_to_the_months_profit_under_every_rule(workspace):
    plan = plan_case(generate_case(12, 25, fleet=0.1, rules=True, numbered=True), Options(gap=0.01))
    month = plan.summary.month
    assert month.idle_cost > 0 and month.penalties > 0
    workspace.publish(plan, EXACT)
    [totals] = rows_of(workspace, "SELECT sum(profit), sum(revenue), sum(penalties) FROM profit_by_client")
    assert totals == pytest.approx((month.profit, month.revenue, month.penalties))
    assert rows_of(workspace, "SELECT count(*) FROM orders") == [(plan.orders.height,)]


def test_a_replans_changes_show_beside_runs_that_have_none(workspace):
    workspace.publish(shuttle_plan(), EXACT)
    replan = make_replan(shuttle_plan(), shuttle_case(fleet=1), Terms(day(2)), Options())
    run = workspace.publish(replan, EXACT, "replan")
    assert pl.read_parquet_schema(workspace.path / "runs/_blank/changes.parquet") == dict(replan.changes.schema)
    assert rows_of(workspace, "SELECT run_id, depart_date, wagons_before, wagons_after FROM changes ORDER BY ALL") == [
        (run.run_id, day(number), 2, 1) for number in (2, 3)
    ]
    assert rows_of(workspace, "SELECT profit FROM profit_by_client") == [(18 + 9,)]


def test_each_run_shows_its_own_input(busy):
    rates = "SELECT rate FROM input_requests WHERE request_id = 'R1' ORDER BY run_id"
    assert rows_of(busy, rates) == [(11,), (10,), (10,), (10,), (10,)]
    assert rows_of(busy, "SELECT count(*) FROM input_routes") == [(10,)]


@pytest.mark.parametrize("told", ["variable", "current folder"])
def test_a_plain_client_reads_every_view_after_a_move(busy, tmp_path, monkeypatch, told):
    moved = shutil.copytree(busy.path, tmp_path / "it's [a] копия" / "month=1")
    client = duckdb.connect(config={"autoinstall_known_extensions": False, "autoload_known_extensions": False})
    if told == "variable":
        client.execute("SET VARIABLE workspace = '{}'".format(str(moved).replace("'", "''")))
    else:
        monkeypatch.chdir(moved)
    client.execute((moved / "views.sql").read_text())
    with connect(moved) as own:
        for text in (f"FROM {name} ORDER BY ALL" for name in view_names()):
            assert client.sql(text).fetchall() == own.sql(text).fetchall()
    assert client.sql("SELECT sum(profit) FROM profit_by_client").fetchall() == [(63,)]


def test_a_query_does_not_see_a_run_published_after_it_began(workspace):
    workspace.publish(shuttle_plan(), EXACT)
    with query(workspace.path, "SELECT count(DISTINCT run_id) FROM moves") as result:
        workspace.publish(shuttle_plan(), EXACT)
        assert result.fetchall() == [(1,)]


def test_a_run_in_a_newer_format_stops_the_views(workspace):
    row = workspace.publish(shuttle_plan(), EXACT).folder / "run.parquet"
    pl.read_parquet(row.read_bytes()).with_columns(pl.col("format") + 1).write_parquet(row)
    with pytest.raises(InputError, match="newer format"):
        rows_of(workspace, "moves")
