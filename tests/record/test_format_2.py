"""format_2.tar.gz holds a plan's folder and a workspace in format 2. Never write it again.

They are the desk's small month, with delays, a quota and a wash. A plan was put in force, a wagon was pinned, and a
replan from a morning's export was put in force. A last replan is still a draft.
"""

import pytest

from railplan import check_plan, read_case, read_plan, write_plan
from railplan.model.messages import render
from railplan.record.desk.jobs import Jobs
from railplan.record.desk.users import Users
from railplan.record.verify import verify_workspace
from railplan.record.workspace import Workspace
from tests.histories import files_in, filled_views, rows_of, unpacked


@pytest.fixture
def frozen(tmp_path):
    return unpacked("format_2", tmp_path)


def test_a_plan_opens_with_all_its_tables_and_passes_the_check(frozen):
    plan = read_plan(frozen / "plan")
    assert (plan.summary.profit, plan.summary.pins["count"], plan.case.quotas.height) == (77_700, 1, 1)
    assert plan.tables().keys() >= {"pin_costs", "pinned_wagons", "wagon_changes", "late_wagons", "likely"}
    assert check_plan(plan.case, plan).faults == ()
    write_plan(plan, frozen / "again")
    assert read_plan(frozen / "again").tables().keys() == plan.tables().keys()


def test_a_workspace_is_whole_and_is_read_without_a_change_to_it(frozen):
    workspace, before = Workspace(frozen / "workspace"), files_in(frozen)
    first, second, _ = workspace.runs()
    assert verify_workspace(workspace.path).problems == []
    assert filled_views(workspace) >= {"arrivals", "sightings", "desk_pins", "input_delays", "input_services"}
    assert rows_of(workspace, "SELECT run_id, who FROM decisions ORDER BY run_id") == [
        (run.run_id, "planner") for run in (first, second)
    ]
    assert "столбец" in render(read_plan(first.folder).case.warnings[0].cause, "ru")
    assert files_in(frozen) == before


def test_the_desks_users_files_and_jobs_still_open(frozen):
    workspace = frozen / "workspace"
    assert Users(workspace).verify("planner", "correct horse battery").role == "planner"
    assert read_case(workspace / "desk/cases/april").requests["request_id"].to_list() == ["ORE", "SAND"]
    jobs = [Jobs(workspace).get(folder.name) for folder in sorted(workspace.glob("desk/jobs/2*"))]
    assert [job.state().run_id for job in jobs] == [run.run_id for run in Workspace(workspace).runs()]


def test_its_export_and_its_pin_enter_the_record(frozen):
    workspace = Workspace(frozen / "workspace")
    workspace.initialise()
    assert rows_of(workspace, "SELECT kind, file FROM entries ORDER BY kind") == [
        ("export", "Дислокация.csv"),
        ("pin", None),
    ]
    assert rows_of(workspace, "SELECT sum(profit) FROM profit_by_client") == [(77_700,)]
