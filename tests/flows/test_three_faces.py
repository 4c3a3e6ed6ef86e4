"""A command, the schedule and the desk make the same plan, and the same replan, from the same files."""

from datetime import UTC, date, datetime, timedelta

import httpx
import polars as pl
import pytest

from railplan import read_plan
from railplan.analysis.generate.case import generate_case
from railplan.cli.main import main
from railplan.record.case_folder import write_case
from railplan.record.desk.folder import desk_url
from railplan.record.workspace import Workspace
from railplan.runs.demo import morning_fleet
from tests.inboxes import drop
from tests.soak.served import serving, wait_for

START, MORNING, GAP = date(2031, 4, 1), date(2031, 4, 4), 0.01


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("served"), "--cron", "off", "--replan-cron", "off") as served:
        yield served


class Command:
    def __init__(self, folder):
        self.folder = folder

    def plan(self, case):
        return self._run("plan", case)

    def replan(self, export):
        return self._run("replan", self.folder / "plan", export, "--as-of", MORNING)

    def _run(self, *words):
        flags = "--out", self.folder / words[0], "--workspace", self.folder / "workspace", "--gap", GAP
        assert main([*map(str, words), *map(str, flags)]) == 0
        return read_plan(self.folder / words[0])


class Schedule:
    def __init__(self, folder, served):
        self.inbox, self.workspace, self.served = folder / "inbox", folder / "workspace", served

    def plan(self, case):
        names = {"fleet.csv": f"fleet_{START}.csv", "requests.csv": f"requests_{START:%Y-%m}.csv"}
        for file in case.iterdir():
            drop(self.inbox / names.get(file.name, file.name), file.read_bytes())
        return self._run("monthly-plan", month=f"{START:%Y-%m}")

    def replan(self, export):
        drop(self.inbox / export.name, export.read_bytes())
        return self._run("daily-replan", as_of=MORNING)

    def _run(self, flow, **when):
        run = self.served.book(flow, datetime.now(UTC), inbox=self.inbox, workspace=self.workspace, gap=GAP, **when)
        state = self.served.end_of(run)
        assert state["name"] == "Completed", state["message"]
        return read_plan(Workspace(self.workspace).latest(START).folder)


class Desk:
    def __init__(self, served):
        self.workspace = served.folder / "workspace"
        self.api = httpx.Client(
            base_url=f"{wait_for(lambda: desk_url(self.workspace))}/api", trust_env=False, timeout=120
        )

    def plan(self, case):
        for file in case.iterdir():
            self.api.put(f"/cases/april/files/{file.name}", content=file.read_bytes()).raise_for_status()
        return self._run(self.api.post("/cases/april/plan", json={"gap": GAP}))

    def replan(self, export):
        return self._run(self.api.post(f"/replan?name={export.name}&as_of={MORNING}", content=export.read_bytes()))

    def _run(self, asked):
        path = f"/jobs/{asked.raise_for_status().json()['job_id']}"
        job = wait_for(lambda: (job := self.api.get(path).json())["status"] not in ("waiting", "running") and job)
        assert job["status"] == "done", job
        self.api.post(f"/runs/{job['run_id']}/force").raise_for_status()
        return read_plan(Workspace(self.workspace).run(job["run_id"]).folder)


def assert_same(first, *others):
    for other in others:
        assert (other.summary.profit, other.summary.replan) == (first.summary.profit, first.summary.replan)
        assert other.moves.equals(first.moves) and other.orders.equals(first.orders)


def test_the_three_faces_make_the_same_plan_and_the_same_replan(served, tmp_path):
    case = generate_case(10, 15, 30, 5, rules=True, numbered=True, start=START)
    write_case(case, tmp_path / "case", format="csv")
    number = case.fleet["wagon_number"][0]
    drop(tmp_path / "case/pins.csv", f"action,wagon_number,until\nhold,{number},{START + timedelta(20)}\n")
    faces = Command(tmp_path / "command"), Schedule(tmp_path / "schedule", served), Desk(served)

    plans = [face.plan(tmp_path / "case") for face in faces]
    assert_same(*plans)

    late = pl.col("date") + pl.duration(days=2 * (pl.int_range(pl.len()) % 7 == 3))
    export = drop(tmp_path / f"fleet_{MORNING}.csv", morning_fleet(plans[0], MORNING).with_columns(late).write_csv())
    replans = [face.replan(export) for face in faces]
    assert_same(*replans)
    assert replans[0].changes.height and replans[0].summary.pins == plans[0].summary.pins


def test_a_scheduled_run_that_refuses_absurd_input_says_how_to_force_it(served, tmp_path):
    schedule = Schedule(tmp_path, served)
    write_case(case := generate_case(4, 5, start=START), schedule.inbox, format="csv")
    drop(schedule.inbox / "requests.csv", case.requests.clear().write_csv())
    for file in schedule.inbox.iterdir():
        drop(file, file.read_bytes())
    with pytest.raises(AssertionError, match="turn `force` on and set `month` to 2031-04"):
        schedule._run("monthly-plan", month="2031-04")
