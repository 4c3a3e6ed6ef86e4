"""A command, the schedule and the desk, each asked in its own way for a plan and then for a replan."""

from datetime import UTC, date, datetime

import httpx
import polars as pl

from railplan import read_plan
from railplan.cli.main import main
from railplan.record.desk.folder import desk_url
from railplan.record.workspace import Workspace
from tests.inboxes import drop
from tests.soak.served import wait_for

START, MORNING, GAP = date(2031, 4, 1), date(2031, 4, 4), 0.01


class Command:
    def __init__(self, folder):
        self.folder = folder

    def plan(self, case):
        return self.run("plan", case)

    def replan(self, export):
        return self.run("replan", self.folder / "plan", export, "--as-of", MORNING)

    def run(self, *words):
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
        return self.run("monthly-plan", month=f"{START:%Y-%m}")

    def replan(self, export):
        drop(self.inbox / export.name, export.read_bytes())
        return self.run("daily-replan", as_of=MORNING)

    def run(self, flow, **when):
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
        return self.run(self.api.post("/cases/april/plan", json={"gap": GAP}))

    def replan(self, export):
        return self.run(self.api.post(f"/replan?name={export.name}&as_of={MORNING}", content=export.read_bytes()))

    def run(self, asked):
        path = f"/jobs/{asked.raise_for_status().json()['job_id']}"
        job = wait_for(lambda: (job := self.api.get(path).json())["status"] not in ("waiting", "running") and job)
        assert job["status"] == "done", job
        self.api.post(f"/runs/{job['run_id']}/force").raise_for_status()
        return read_plan(Workspace(self.workspace).run(job["run_id"]).folder)


def assert_same(first, *others):
    for other in others:
        assert (other.summary.profit, other.summary.replan) == (first.summary.profit, first.summary.replan)
        assert other.moves.equals(first.moves) and other.orders.equals(first.orders)


def morning_fleet(plan, day):
    """Where each numbered wagon is next free if it has kept to its orders."""
    orders, gone = plan.orders.sort("step"), pl.col("depart_date") < day
    last = orders.filter(gone).group_by("wagon_number").last().select("wagon_number", "destination", "arrive_date")
    coming = orders.filter(~gone).group_by("wagon_number").first().select("wagon_number", then="condition")
    wagons = plan.case.fleet.join(last, "wagon_number", "left", maintain_order="left")
    wagons = wagons.join(coming, "wagon_number", "left", maintain_order="left")
    return wagons.select(
        "wagon_number",
        "wagon_type",
        station=pl.coalesce("destination", "station"),
        date=pl.coalesce("arrive_date", "date").clip(day),
        condition=pl.when(pl.col("destination").is_null()).then("condition").otherwise("then"),
    )
