"""One morning after another through the real flows, each with a fault, and what must hold at the end of each."""

import random
import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import psutil

from railplan import check_plan, read_plan
from railplan.record.workspace import Workspace
from tests.soak.railway import Railway, drop
from tests.soak.served import FINAL, Served, wait_for

PLAN, NOTIFICATION = (1, 0), (0, 1)

# What each fault must end in, as (new plans in force, notifications).
FAULTS = {
    "none": PLAN,
    "doubled file and run": PLAN,
    "file still being copied": PLAN,
    "file late": NOTIFICATION,
    "file cut short": NOTIFICATION,
    "file with no rows": NOTIFICATION,
    "service restarted": PLAN,
    "service killed": PLAN,
    "service and its children killed": PLAN,
    "server killed": PLAN,
    "run killed": PLAN,
}
PLANNING_DAY = 25


@dataclass(frozen=True)
class Morning:
    """`sound` says that the plan in force at the day's end passes the check, and is the day's own if it has one."""

    day: date
    fault: str
    plans: int
    notifications: int
    sound: bool
    endings: tuple[str, ...]

    @property
    def was_cut_short(self) -> bool:
        """A random moment may also fall before the run has begun, or after its end."""
        return not {"Crashed", "Cancelled"}.isdisjoint(self.endings)

    @property
    def as_it_should_be(self) -> bool:
        return self.sound and (self.plans, self.notifications) == FAULTS[self.fault]


class Soak:
    """With `random_moments` off, a process is struck as soon as its run is Running."""

    def __init__(self, served: Served, folder: Path, seed: int, random_moments: bool = True) -> None:
        self.served, self.workspace = served, folder / "workspace"
        self._railway = Railway(folder / "inbox", self.workspace, seed)
        self._places = {"inbox": self._railway.inbox, "workspace": self.workspace, "timezone": "UTC", "gap": 0.01}
        self._random = random.Random(seed) if random_moments else None
        self._run_seconds = 0.0

    def begin(self, month: date) -> None:
        """The plan of the first month."""
        day = (month - timedelta(1)).replace(day=PLANNING_DAY)
        drop(self._railway.inbox / f"fleet_{day}.csv", self._railway.export(month))
        self._plan_next_month(day)

    def _plan_next_month(self, day: date) -> None:
        self._railway.send_requests(day + timedelta(10))
        started = time.monotonic()
        state = self.served.end_of(self.served.book("monthly-plan", _at(day, 6), **self._places))
        self._run_seconds = time.monotonic() - started
        if state["name"] != "Completed":
            raise RuntimeError(f"The monthly plan of {day} ended as {state['name']}: {state['message']}")

    def live(self, day: date, fault: str) -> Morning:
        known, told = {run.run_id for run in Workspace(self.workspace).runs()}, len(self.served.messages)
        export, file = self._railway.export(day), self._railway.inbox / f"fleet_{day}.csv"
        self._deliver(file, export, fault)
        started = time.monotonic()
        runs = [self._replan(day) for _ in range(2 if fault == "doubled file and run" else 1)]
        self._strike(fault, runs[0], file)
        endings = wait_for(lambda: self._endings(day))
        if fault == "none":
            self._run_seconds = time.monotonic() - started  # follows the machine's load
        new = [run.run_id for run in Workspace(self.workspace).runs() if run.run_id not in known and not run.draft]
        morning = Morning(day, fault, len(new), len(self.served.messages) - told, self._is_sound(day, new), endings)
        drop(file, export)  # a late or broken file is mended in the course of the day
        if day.day == PLANNING_DAY:
            self._plan_next_month(day)
        self._railway.live_through(day)
        return morning

    def _replan(self, day: date) -> str:
        return self.served.book("daily-replan", _at(day, 5), **self._places, max_age_days=0)

    def _deliver(self, file: Path, export: str, fault: str) -> None:
        if fault == "file still being copied":
            drop(_partial(file), export, seconds_ago=10)
        elif fault == "file cut short":
            drop(file, export[: export.index(",", len(export) // 2 + export[len(export) // 2 :].index("\n"))])
        elif fault == "file with no rows":
            drop(file, export.splitlines(keepends=True)[0])
        elif fault != "file late":
            drop(file, export)
        if fault == "doubled file and run":
            drop(file.with_stem(f"{file.stem} (1)"), export)

    def _strike(self, fault: str, run: str, file: Path) -> None:
        served = self.served
        if fault == "file still being copied":
            wait_for(lambda: self._has_tried(run))
            _partial(file).rename(file)
        if "file" in fault or fault == "none":
            return
        self._wait_for_the_moment(run)
        if fault == "server killed":
            served.kill_server()
        elif fault == "run killed":
            with suppress(psutil.NoSuchProcess):
                if process := served.child("prefect.engine"):
                    process.kill()
        elif fault == "service restarted":
            served.stop()
            served.start()
        else:
            served.kill(children_too=fault != "service killed")
            served.start()

    def _has_tried(self, run: str) -> bool:
        tasks = self.served.call("POST", "/task_runs/filter", flow_runs={"id": {"any_": [run]}})
        return any(task["state_name"] == "AwaitingRetry" for task in tasks) or self.served.state(run)["type"] in FINAL

    def _wait_for_the_moment(self, run: str) -> None:
        if self._random:
            time.sleep(self._random.uniform(0, self._run_seconds))
        else:
            wait_for(lambda: self.served.state(run)["type"] in ("RUNNING", *FINAL))

    def _endings(self, day: date) -> tuple[str, ...]:
        """Empty until each run of the morning has ended, and has been repeated or told of if it ended badly."""
        runs = self.served.runs_due(_at(day, 5))
        for run in runs:
            answered = any(tag == "repeated" or tag.startswith("told-") for tag in run["tags"])
            if run["state_type"] not in FINAL or (run["state_type"] in ("FAILED", "CRASHED") and not answered):
                return ()
        return tuple(run["state_name"] for run in runs)

    def _is_sound(self, day: date, new: list[str]) -> bool:
        if (in_force := Workspace(self.workspace).latest(day)) is None:
            return False
        plan = read_plan(in_force.folder)
        return not check_plan(plan.case, plan).faults and new in ([], [in_force.run_id])


def _at(day: date, hour: int) -> datetime:
    return datetime(day.year, day.month, day.day, hour, tzinfo=UTC)


def _partial(file: Path) -> Path:
    return file.with_name(f"{file.name}.part")
