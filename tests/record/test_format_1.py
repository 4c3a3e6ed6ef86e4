"""What Railplan has once written, it must always read.

format_1.tar.gz holds a plan's folder and a workspace in format 1, of the shuttle case. Never write it again.
"""

from dataclasses import replace

import duckdb
import polars as pl
import pytest

from railplan import check_plan, read_plan, write_plan
from railplan.record.snapshots import addresses
from railplan.record.verify import verify_workspace
from railplan.record.workspace import Workspace
from tests.histories import EXACT, files_in, filled_views, rows_of, shuttle_case, shuttle_plan, unpacked


@pytest.fixture
def frozen(tmp_path):
    return unpacked("format_1", tmp_path)


def test_an_old_plan_opens_passes_the_check_and_can_be_replaced(frozen):
    plan = read_plan(frozen / "plan")
    assert (plan.summary.profit, plan.orders["wagon_number"].to_list()) == (28, ["01"] * 5)
    assert check_plan(plan.case, plan).faults == ()
    write_plan(shuttle_plan(), frozen / "plan")
    assert read_plan(frozen / "plan").summary.profit == 56


def test_an_old_workspace_opens_and_its_addresses_still_hold(frozen):
    workspace = Workspace(frozen / "workspace")
    assert [read_plan(run.folder).summary.profit for run in workspace.runs()] == [56, 19, 28]
    assert addresses(shuttle_case(), {}) == workspace.runs()[0].inputs


def test_an_old_replan_keeps_its_terms_and_marks(frozen):
    replan = read_plan(Workspace(frozen / "workspace").runs()[1].folder)
    assert (replan.summary.replan["orders_withdrawn"], replan.summary.replan["wagons_changed"]) == (2, 1)
    assert replan.orders["changed"].to_list() == [True] * 3


def test_old_and_new_runs_show_in_the_same_views(frozen):
    workspace = Workspace(frozen / "workspace")
    workspace.publish(shuttle_plan(rate=11.0, start=4), EXACT)
    filled = filled_views(workspace)
    assert filled >= {
        "runs",
        "moves",
        "requests",
        "wagon_values",
        "orders",
        "changes",
        "input_routes",
        "plan_vs_actual",
    }
    assert rows_of(workspace, "SELECT profit FROM profit_by_client") == [(17,), (40,)]  # one of two loads was made


def test_an_old_workspace_is_queried_and_verified_without_a_change_to_it(frozen):
    workspace, before = Workspace(frozen / "workspace"), files_in(frozen)
    assert rows_of(workspace, "SELECT count(*), count(condition) FROM moves")[0][1] == 0
    assert "moves" in filled_views(workspace)
    found = verify_workspace(workspace.path)
    assert (found.problems, found.unsummed) == ([], 3)
    assert files_in(frozen) == before


def test_an_old_run_without_checksums_is_still_checked(frozen):
    run = Workspace(frozen / "workspace").runs()[0]
    moves = run.folder / "moves.parquet"
    pl.read_parquet(moves.read_bytes()).with_columns(pl.col("wagons") + 1).write_parquet(moves)
    assert verify_workspace(frozen / "workspace").damaged_runs == [run.run_id]


def test_a_column_added_to_new_runs_shows_in_any_client_and_is_null_in_old_ones(frozen):
    workspace, plan = Workspace(frozen / "workspace"), shuttle_plan(rate=11.0, start=4)
    new = workspace.publish(replace(plan, values=plan.values.with_columns(added=pl.lit("later"))), EXACT)
    client = duckdb.connect()
    client.execute(f"SET VARIABLE workspace = '{workspace.path}'; {(workspace.path / 'views.sql').read_text()}")
    added = client.sql("SELECT DISTINCT run_id, added FROM wagon_values ORDER BY run_id").fetchall()
    assert added == [*((run.run_id, None) for run in workspace.runs()[:3]), (new.run_id, "later")]
    assert client.sql("SELECT count(snapshots.routes), count(snapshots.quotas) FROM runs").fetchall() == [(4, 0)]
