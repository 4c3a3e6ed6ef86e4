"""What a scheduled run decides. tests/flows/test_service.py has the flows around it, fired by a server."""

from dataclasses import replace
from datetime import date
from types import SimpleNamespace
from zoneinfo import ZoneInfo

import polars as pl
import pytest

from railplan.model.observer import Observer
from railplan.model.problems import InputError
from railplan.reading.inbox.selection import Inbox
from railplan.record.workspace import Workspace
from railplan.runs.publish import Destination
from railplan.runs.request import FromInbox, RunRequest
from railplan.runs.run import run
from tests.cases import paper_case
from tests.inboxes import drop, fill_inbox


class Schedule(Observer):
    """An inbox with the paper's case, and the observer of its runs."""

    def __init__(self, folder):
        self.inbox = fill_inbox(folder / "inbox", paper_case(), "2027-03-24", "2027-04")
        self.workspace, self.stages, self.warnings = folder / "workspace", [], []

    def run(self, max_age_days, force, *days):
        destination = Destination(self.workspace, reports=False, once=True, force=force)
        source = FromInbox(Inbox(self.inbox, ZoneInfo("UTC"), max_age_days), *days)
        result = run(RunRequest(destination=destination, case=source), self)
        name = getattr(result, "status", None) or ("Draft" if result.plan.summary.draft else "Completed")
        return SimpleNamespace(name=name, run_id=result.run_id)

    def plan(self, force=False):
        return self.run(7, force, date(2027, 3, 25), date(2027, 4, 1))

    def replan(self, day):
        return self.run(1, False, date(2027, 4, day))

    def export(self, fleet):
        fill_inbox(self.inbox, replace(paper_case(), fleet=fleet), "2027-04-02", "2027-04")

    def kinds(self):
        return [run.kind for run in Workspace(self.workspace).runs()]

    def stage(self, name, work):
        self.stages.append(name)
        return work()

    def warn(self, warnings):
        self.warnings += warnings


@pytest.fixture
def schedule(tmp_path):
    return Schedule(tmp_path)


def with_a_wagon_more(fleet):
    return pl.concat([fleet, fleet.head(1).with_columns(wagons=pl.lit(1, pl.Int64))])


def test_a_repeat_makes_no_second_plan_but_new_input_does(schedule):
    first, second = schedule.plan(), schedule.plan()
    assert (first.name, second.name, second.run_id) == ("Completed", "Unchanged", first.run_id)
    drop(schedule.inbox / "fleet_2027-03-25.csv", paper_case().fleet.reverse().write_csv())
    assert schedule.plan().name == "Unchanged"
    drop(schedule.inbox / "fleet_2027-03-25.csv", with_a_wagon_more(paper_case().fleet).write_csv())
    assert schedule.plan().name == "Completed"
    assert schedule.kinds() == ["plan", "plan"]


def test_two_repeats_at_once_make_one_run(schedule):
    others = []

    def stage(name, work):
        if name == "check" and not others:
            others.append(None)
            others.append(schedule.plan().run_id)
        return work()

    schedule.stage = stage
    assert schedule.plan().run_id == others[1]
    assert schedule.kinds() == ["plan"]


def test_input_that_changes_back_on_the_same_day_is_replanned_again(schedule):
    schedule.plan()
    fleet = paper_case().fleet.with_columns(date=date(2027, 4, 2))
    for wagons in (fleet, with_a_wagon_more(fleet), fleet):
        schedule.export(wagons)
        assert schedule.replan(2).name == "Completed"
    assert schedule.kinds() == ["plan", "replan", "replan", "replan"]


def test_the_daily_replan_mends_the_plan_in_force_once(schedule):
    assert schedule.replan(2).name == "Skipped"
    schedule.plan()
    schedule.export(paper_case().fleet.with_columns(date=date(2027, 4, 2)))
    assert [schedule.replan(day).name for day in (2, 2, 1)] == ["Completed", "Unchanged", "Skipped"]
    with pytest.raises(InputError, match="stale"):
        schedule.replan(4)
    assert schedule.kinds() == ["plan", "replan"]


def test_a_request_list_with_no_rows_makes_a_draft_until_it_is_forced(schedule):
    good = schedule.plan().run_id
    drop(schedule.inbox / "requests_2027-04.csv", paper_case().requests.clear().write_csv())
    assert schedule.plan().name == "Draft"
    assert Workspace(schedule.workspace).latest(date(2027, 4, 1)).run_id == good

    assert schedule.plan(force=True).name == "Completed"
    assert any(warning.grave for warning in schedule.warnings)


def test_a_large_fall_does_not_replace_the_plan_in_force(schedule):
    schedule.plan()
    requests = paper_case().requests
    drop(schedule.inbox / "requests_2027-04.csv", requests.with_columns(pl.col("rate") / 2).write_csv())
    assert schedule.plan().name == "Draft" and schedule.warnings[-1].code == "store.fall"
