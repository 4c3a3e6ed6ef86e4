import shutil
from dataclasses import replace
from pathlib import Path

import pytest

from railplan import InputError, plan_case, read_plan
from railplan.record.workspace import Workspace, workspace_path
from tests.cases import day
from tests.histories import EXACT, as_replan, assert_same_plan, files_in, record_in, rows_of, shuttle_case, shuttle_plan


@pytest.fixture
def workspace(tmp_path):
    return Workspace(tmp_path / "history")


def snapshots(workspace, table):
    return list(workspace.path.glob(f"snapshots/{table}/[!_]*"))


def test_opening_a_workspace_writes_nothing(workspace):
    assert (workspace.runs(), workspace.latest(day(0)), workspace.path.exists()) == ([], None, False)


def test_a_run_opens_as_a_plan_after_a_move(workspace, tmp_path):
    run = workspace.publish(shuttle_plan(), EXACT, label="April", extras=lambda new: (new / "note").write_text("1"))
    assert workspace.runs() == [run]
    shutil.move(workspace.path, tmp_path / "moved")
    [moved] = Workspace(tmp_path / "moved").runs()
    assert_same_plan(read_plan(moved.folder), shuttle_plan())
    assert (moved.label, (moved.folder / "note").read_text()) == ("April", "1")


def test_an_unchanged_table_is_stored_once_and_earlier_files_never_change(workspace):
    workspace.publish(shuttle_plan(), EXACT)
    before, case = record_in(workspace.path), shuttle_case(rate=11.0)
    workspace.publish(plan_case(replace(case, routes=case.routes.reverse()), EXACT), EXACT)
    assert (len(snapshots(workspace, "routes")), len(snapshots(workspace, "requests"))) == (1, 2)
    assert before.items() <= record_in(workspace.path).items()


def test_a_snapshot_cut_short_is_mended_by_the_next_run_that_has_it(workspace):
    first = workspace.publish(shuttle_plan(), EXACT)
    snapshots(workspace, "routes")[0].write_bytes(b"PAR1")
    workspace.publish(shuttle_plan(rate=11.0), EXACT)
    assert_same_plan(read_plan(first.folder), shuttle_plan())


def test_the_latest_run_of_a_date_is_no_scenario_and_no_other_month(workspace):
    workspace.publish(shuttle_plan(), EXACT)
    replan = workspace.publish(as_replan(shuttle_plan(), 2), EXACT, "replan")
    workspace.publish(shuttle_plan(), EXACT, "scenario")
    following = workspace.publish(shuttle_plan(start=4), EXACT)
    assert [workspace.latest(day(number)) for number in (-1, 3, 4, 8)] == [None, replan, following, None]


def test_a_run_is_the_newest_even_after_the_clock_went_back(workspace):
    first = workspace.publish(shuttle_plan(), EXACT)
    first.folder.rename(first.folder.with_name("20991231-235959-ffff"))
    second = workspace.publish(shuttle_plan(), EXACT)
    assert workspace.latest(day(0)) == second
    assert rows_of(workspace, "SELECT last_run_id FROM months") == [(second.run_id,)]


def test_a_newer_workspace_is_refused_and_left_alone(workspace):
    workspace.publish(shuttle_plan(), EXACT)
    (workspace.path / "workspace.json").write_text('{"format": 99}')
    before = files_in(workspace.path)
    for use in (lambda: Workspace(workspace.path), lambda: workspace.publish(shuttle_plan(), EXACT)):
        with pytest.raises(InputError, match="newer Railplan"):
            use()
    assert files_in(workspace.path) == before


def test_a_users_own_files_are_not_taken_for_a_workspace(tmp_path):
    (tmp_path / "views.sql").write_text("mine")
    with pytest.raises(InputError, match=r"its views\.sql is in the way"):
        Workspace(tmp_path)
    with pytest.raises(InputError, match="is a file"):
        Workspace(tmp_path / "views.sql")


def test_the_flag_beats_the_variable_which_beats_the_default(monkeypatch):
    monkeypatch.setenv("RAILPLAN_WORKSPACE", "shared")
    assert (workspace_path(Path("mine")), workspace_path(None)) == (Path("mine"), Path("shared"))
    monkeypatch.delenv("RAILPLAN_WORKSPACE")
    assert workspace_path(None) == Path("railplan-workspace")
