from dataclasses import replace

import pytest

from railplan import InputError, check_plan, plan_case, read_plan
from railplan.model.problems import Problem
from railplan.record.workspace import ForceChanged, Workspace
from railplan.runs.publish import Destination, publish_plan
from tests.cases import day
from tests.histories import EXACT, assert_same_plan, rows_of, shuttle_case, shuttle_plan


@pytest.fixture
def to(tmp_path):
    return Destination(tmp_path / "history", reports=False, who="planner")


def in_force(to):
    workspace = Workspace(to.workspace)
    [(by_sql, profit)] = rows_of(workspace, "SELECT last_run_id, profit FROM months, profit_by_client")
    assert workspace.latest(day(0)).run_id == by_sql
    return by_sql, profit


def test_the_plans_folder_is_an_export_of_the_run(to, tmp_path):
    published = publish_plan(shuttle_plan(), EXACT, replace(to, out=tmp_path / "plan"))
    exported, run = read_plan(tmp_path / "plan"), Workspace(to.workspace).run(published.run_id)
    assert_same_plan(exported, shuttle_plan())
    assert check_plan(exported.case, exported).faults == ()
    assert (tmp_path / "plan/moves.parquet").read_bytes() == (run.folder / "moves.parquet").read_bytes()


def test_a_draft_is_in_force_only_by_choice_and_sql_says_who_chose(to):
    first = publish_plan(shuttle_plan(), EXACT, to).run_id
    draft = publish_plan(shuttle_plan(rate=11.0), EXACT, replace(to, draft=True)).run_id
    assert in_force(to) == (first, 36)
    Workspace(to.workspace).put_in_force(draft, "director", expected=first)
    assert in_force(to) == (draft, 40)
    Workspace(to.workspace).put_in_force(first, "deputy")
    assert in_force(to) == (first, 36)
    decisions = rows_of(Workspace(to.workspace), "SELECT run_id, who FROM decisions ORDER BY decision_id")
    assert decisions == [(first, "planner"), (draft, "director"), (first, "deputy")]


def test_a_choice_made_without_seeing_anothers_is_refused(to):
    draft = publish_plan(shuttle_plan(rate=11.0), EXACT, replace(to, draft=True)).run_id
    other = publish_plan(shuttle_plan(), EXACT, to).run_id
    with pytest.raises(ForceChanged, match=other):
        Workspace(to.workspace).put_in_force(draft, "director", expected="")
    assert in_force(to) == (other, 36)


def test_a_scenario_cannot_be_put_in_force(to):
    run = Workspace(to.workspace).publish(shuttle_plan(), EXACT, "scenario", "more wagons")
    with pytest.raises(InputError, match="is a scenario"):
        Workspace(to.workspace).put_in_force(run.run_id)


def test_a_large_fall_is_a_grave_warning_that_makes_a_draft_unless_it_is_forced(to):
    first = publish_plan(shuttle_plan(), EXACT, to).run_id
    held = read_plan(publish_plan(shuttle_plan(fleet=1), EXACT, to).folder)
    [warning] = held.case.warnings
    assert warning.grave and "падает на 50%" in warning.text("ru")
    assert held.summary.draft == ["grave"] and in_force(to) == (first, 36)
    assert (publish_plan(shuttle_plan(fleet=1), EXACT, replace(to, force=True)).run_id, 18) == in_force(to)


def test_a_small_fall_is_no_warning(to):
    publish_plan(shuttle_plan(rate=11.0), EXACT, to)
    assert publish_plan(shuttle_plan(), EXACT, to).plan.case.warnings == ()


def test_a_grave_warning_of_the_input_makes_a_draft(to):
    plan = plan_case(replace(shuttle_case(), warnings=(Problem("stale", grave=True),)), EXACT)
    assert publish_plan(plan, EXACT, to).plan.summary.draft == ["grave"]
    assert Workspace(to.workspace).latest(day(0)) is None
