"""The scheduled flows, called in this process. test_serving.py has them fired by a server."""

from dataclasses import replace
from datetime import date

import polars as pl
import pytest
from railplan.flows.runtime import prefect_runtime

from railplan.case.problems import InputError
from railplan.store.workspace import Workspace
from tests.cases import paper_case
from tests.inboxes import drop, fill_inbox


@pytest.fixture(scope="module")
def flows():
    with prefect_runtime():
        import railplan.flows.scheduled

        yield railplan.flows.scheduled


@pytest.fixture
def run(flows, tmp_path, monkeypatch):
    fill_inbox(tmp_path / "inbox", paper_case(), "2027-03-24", "2027-04")

    def run(flow, day):
        monkeypatch.setattr(flows, "_today", lambda timezone: date.fromisoformat(day))
        return getattr(flows, flow)(str(tmp_path / "inbox"), str(tmp_path / "workspace"), return_state=True)

    return run


def kinds(tmp_path):
    return [run.kind for run in Workspace(tmp_path / "workspace").runs()]


def test_a_repeat_makes_no_second_plan_but_new_input_does(run, tmp_path):
    assert [run("monthly_plan", "2027-03-25").name for _ in range(2)] == ["Completed", "Unchanged"]
    drop(tmp_path / "inbox" / "fleet_2027-03-25.csv", paper_case().fleet.reverse().write_csv())
    assert run("monthly_plan", "2027-03-25").name == "Unchanged"
    drop(tmp_path / "inbox" / "fleet_2027-03-25.csv", paper_case().fleet.head(2).write_csv())
    assert run("monthly_plan", "2027-03-25").name == "Completed"
    assert kinds(tmp_path) == ["plan", "plan"]


def test_two_repeats_at_once_make_one_run(run, tmp_path, monkeypatch):
    monkeypatch.setattr(Workspace, "find_same", lambda *arguments: None)  # each looked before the other published
    first, second = (run("monthly_plan", "2027-03-25") for _ in range(2))
    assert first.message == second.message
    assert kinds(tmp_path) == ["plan"]


def test_input_that_changes_back_on_the_same_day_is_replanned_again(run, tmp_path):
    run("monthly_plan", "2027-03-25")
    fleet = paper_case().fleet.with_columns(date=date(2027, 4, 2))
    for wagons in (fleet, fleet.head(2), fleet):
        fill_inbox(tmp_path / "inbox", replace(paper_case(), fleet=wagons), "2027-04-02", "2027-04")
        assert run("daily_replan", "2027-04-02").name == "Completed"
    assert kinds(tmp_path) == ["plan", "replan", "replan", "replan"]


def test_the_daily_replan_mends_the_plan_in_force_once(run, tmp_path):
    assert run("daily_replan", "2027-04-02").name == "Skipped"
    run("monthly_plan", "2027-03-25")
    fleet = paper_case().fleet.with_columns(date=date(2027, 4, 2))
    fill_inbox(tmp_path / "inbox", replace(paper_case(), fleet=fleet), "2027-04-02", "2027-04")
    assert [run("daily_replan", "2027-04-02").name for _ in range(2)] == ["Completed", "Unchanged"]
    assert run("daily_replan", "2027-04-01").name == "Skipped"
    assert "stale" in run("daily_replan", "2027-04-04").message
    assert kinds(tmp_path) == ["plan", "replan"]


def test_a_snapshot_that_is_still_being_copied_is_tried_again(run, tmp_path, flows, monkeypatch):
    partial = drop(tmp_path / "inbox" / "fleet_2027-03-25.csv.part", "station", seconds_ago=1)
    for_plan, tries = flows.Inbox.for_plan, []

    def copy_ends_after_the_first_try(*arguments):
        tries.append(partial.exists())
        try:
            return for_plan(*arguments)
        finally:
            if partial.exists():
                partial.unlink()
                drop(partial.with_suffix(""), paper_case().fleet.head(1).write_csv())

    monkeypatch.setattr(flows.Inbox, "for_plan", copy_ends_after_the_first_try)
    assert run("monthly_plan", "2027-03-25").name == "Completed"
    assert tries == [True, False]


def test_bad_rows_fail_the_run_with_file_and_row(run, tmp_path):
    drop(tmp_path / "inbox" / "fleet_2027-03-25.csv", paper_case().fleet.with_columns(wagons=pl.lit(-1)).write_csv())
    state = run("monthly_plan", "2027-03-25")
    assert state.is_failed() and "fleet_2027-03-25.csv, row 2" in state.message
    assert kinds(tmp_path) == []


@pytest.mark.parametrize("slug", ["planners", "a/b/c"])
def test_a_notification_block_needs_its_type_and_name(flows, slug):
    from railplan.flows.notifying import notification_block

    with pytest.raises(InputError, match="TYPE/NAME"):
        notification_block(slug)
