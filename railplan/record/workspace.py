"""The workspace: a folder with every published run and the snapshots of its input. docs/analyst.md has the layout.

Nothing in it is changed in place. Files are made in a staging folder and renamed into sight, a run's folder last.
"""

import getpass
import os
import re
import secrets
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import asdict
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Any

import polars as pl
from filelock import FileLock

from railplan.model.case import Case
from railplan.model.messages import say
from railplan.model.options import Options
from railplan.model.plan import Plan
from railplan.model.problems import InputError, Problem
from railplan.model.tables.inputs import conform
from railplan.record.case_folder import write_case
from railplan.record.files import (
    FORMAT,
    NewerFormat,
    as_json,
    as_parquet,
    move_into_place,
    read_table,
    read_versioned_json,
    staging,
    write_files,
)
from railplan.record.plan_folder import Extras, ensure_publishable, write_plan_files
from railplan.record.run_folder import (
    Kind,
    Run,
    problems_in,
    read_run,
    whole_run,
    write_run,
)
from railplan.record.snapshots import addresses, stage_snapshots
from railplan.record.views import DECISIONS, VIEWS, outdated_files

MARKER = "workspace.json"
RUN_ID = re.compile(r"\d{8}-\d{6}-[0-9a-f]{4}")
_OUR_NAMES = ("runs", "snapshots", "actuals", "arrivals", "decisions", VIEWS)
_STAMP = "%Y%m%d-%H%M%S"


class ForceChanged(InputError):
    """The run in force is no longer the one that the user was looking at."""


def workspace_path(given: Path | None = None) -> Path:
    """The given path, else RAILPLAN_WORKSPACE, else ./railplan-workspace."""
    return Path(given or os.environ.get("RAILPLAN_WORKSPACE") or "railplan-workspace").expanduser()


class Workspace:
    """Finds runs, and publishes them. Damaged runs are passed over, so that they never block new work.

    Opening one writes nothing, and refuses a newer format or a folder whose own files would be in the way.
    """

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)
        self._stored_format()

    def exists(self) -> bool:
        return (self.path / MARKER).exists()

    def ensure_has_runs(self) -> None:
        if not self.run_folders():
            raise self._refusal(say("store.no_runs"))

    def run_folders(self) -> list[Path]:
        return self._by_id("runs")

    def runs(self) -> list[Run]:
        """Every whole run, oldest first."""
        return list(_whole(self.run_folders()))

    def damaged_runs(self) -> dict[str, list[Problem]]:
        """The runs that have lost a file, or part of one, by id."""
        return {folder.name: found for folder in self.run_folders() if (found := problems_in(whole_run, [folder]))}

    def run(self, run_id: str) -> Run:
        """The run with this id, or the one run whose id starts or ends so."""
        found = [path for path in self.run_folders() if path.name.startswith(run_id) or path.name.endswith(run_id)]
        if not found:
            raise self._refusal(say("store.no_run", run=run_id))
        if len(found) > 1:
            first, last = found[0].name, found[-1].name
            raise self._refusal(say("store.many_runs", run=run_id, count=len(found), first=first, last=last))
        return read_run(found[0])

    def chosen(self) -> Iterator[Run]:
        """The plans and replans that have been put in force, the latest choice first."""
        turns = {folder.name: folder.name for folder in self.run_folders()}
        decided = set()
        for path in self._by_id("decisions"):
            with suppress(InputError):
                turns[run_id := read_table(path)["run_id"].item()] = path.stem
                decided.add(run_id)
        runs = _whole([self.path / "runs" / name for name in sorted(turns, key=turns.__getitem__, reverse=True)])
        return (run for run in runs if run.kind != "scenario" and (not run.draft or run.run_id in decided))

    def latest(self, on: date) -> Run | None:
        """The run in force in the month that holds the date."""
        return next((run for run in self.chosen() if run.settings.start <= on <= run.last_date), None)

    def find_same(self, case: Case, options: Options, kind: Kind = "plan", label: str | None = None) -> Run | None:
        """The month's newest run of this kind and label, if it was made from the same input with the same options.

        An older one does not count: input that changed and changed back needs a run, to be the one in force again.
        So a replan counts only until the month's next plan or replan, whatever that one's label.
        """
        return self._same(case, addresses(case), options, kind, label)

    def publish(
        self,
        plan: Plan,
        options: Options,
        kind: Kind = "plan",
        label: str | None = None,
        extras: Extras | None = None,
        *,
        once: bool = False,
        draft: bool = False,
        who: str | None = None,
    ) -> Run:
        """Add a checked plan as a new run, whole or not at all.

        With `once`, a run that `find_same` finds is returned instead, even if it was published a moment ago.
        """
        ensure_publishable(plan)
        self._stored_format()
        with staging(self.path) as work, ThreadPoolExecutor(1) as pool:
            staged, new = pool.submit(stage_snapshots, plan.case, self.path, work), work / "run"
            new.mkdir()
            write_plan_files(plan, new, extras)
            inputs, snapshots = staged.result()
            with self._lock():
                if once and (same := self._same(plan.case, inputs, options, kind, label)):
                    return same
                run = Run(
                    run_id=(run_id := self._next_id()),
                    folder=self.path / "runs" / run_id,
                    published_at=datetime.now(UTC),
                    kind=kind,
                    label=label,
                    settings=plan.case.settings,
                    options=_stored_options(options),
                    inputs=inputs,
                    draft=draft,
                    published_by=who or _system_user(),
                )
                write_run(run, plan.summary, new)
                with self._never_losing(plan, run, extras):
                    self._initialise()
                    for source, target in [*snapshots, (new, run.folder)]:
                        move_into_place(source, target)
        return run

    def put_in_force(self, run_id: str, who: str | None = None, expected: str | None = None) -> Run:
        """`expected` is the run that the user saw in force in that month, or "" if they saw none."""
        run = whole_run(self.run(run_id).folder)
        if run.kind == "scenario":
            raise self._refusal(say("store.scenario_in_force", run=run.run_id))
        row = {"run_id": run.run_id, "who": who or _system_user(), "decided_at": datetime.now(UTC).replace(tzinfo=None)}
        with self._lock():
            now = self.latest(run.settings.start)
            if now and expected is not None and now.run_id != expected:
                raise ForceChanged([Problem(say("store.force_changed", run=now.run_id))])
            self._add("decisions", pl.DataFrame([row], DECISIONS))
        return run

    def add_actuals(self, actuals: pl.DataFrame) -> Path:
        """Keep a valid `actuals` table that came with no case, such as the last one of a month."""
        self.ensure_has_runs()
        with self._lock():
            return self._add("actuals", conform("actuals", actuals))

    def initialise(self) -> None:
        """Make the folder a workspace of today's format, with its views, before there is a run to publish."""
        with self._lock():
            self._initialise()

    def _lock(self) -> FileLock:
        """Held by a writer while it renames. Readers need none."""
        self._stored_format()
        self.path.mkdir(parents=True, exist_ok=True)
        return FileLock(self.path / ".lock")

    def _initialise(self) -> None:
        marker = {} if self._stored_format() == FORMAT else {MARKER: as_json({"format": FORMAT})}
        if files := marker | outdated_files(self.path):
            write_files(self.path, files)

    def _next_id(self) -> str:
        """The time in UTC, put forward if need be, so that ids sort in the order of publishing whatever the clock."""
        taken = [path.name for folder in ("runs", "actuals", "decisions") for path in self._by_id(folder)]
        newest = max(taken, default="20000101-000000")
        following = datetime.strptime(newest[:15], _STAMP).replace(tzinfo=UTC) + timedelta(seconds=1)
        return f"{max(following, datetime.now(UTC)):{_STAMP}}-{secrets.token_hex(2)}"

    def _add(self, folder: str, frame: pl.DataFrame) -> Path:
        name = f"{folder}/{self._next_id()}.parquet"
        self._initialise()
        write_files(self.path, {name: as_parquet(frame)})
        return self.path / name

    def _by_id(self, folder: str) -> list[Path]:
        return sorted(path for path in self.path.glob(f"{folder}/*") if RUN_ID.fullmatch(path.stem))

    def _stored_format(self) -> int | None:
        if self.exists():
            return int(read_versioned_json(self.path / MARKER)["format"])
        if self.path.is_file():
            raise self._refusal(say("store.workspace_is_a_file"))
        if in_the_way := [name for name in _OUR_NAMES if (self.path / name).exists()]:
            raise self._refusal(say("store.in_the_way", marker=MARKER, name=in_the_way[0]))
        return None

    def _refusal(self, cause: str) -> InputError:
        return InputError([Problem(cause, str(self.path))])

    def _same(self, case: Case, inputs: dict[str, str], options: Options, kind: Kind, label: str | None) -> Run | None:
        for run in _whole(self.run_folders()[::-1]) if kind == "scenario" else self.chosen():
            named_so = (run.kind, run.label) == (kind, label)
            if run.settings.start == case.settings.start and (named_so or kind == "replan"):
                was = run.settings, run.inputs, _stored_options(Options()) | run.options
                return run if named_so and was == (case.settings, inputs, _stored_options(options)) else None
        return None

    @contextmanager
    def _never_losing(self, plan: Plan, run: Run, extras: Extras | None) -> Iterator[None]:
        """Whatever stops the last renames, the error says where the plan is."""
        try:
            yield
        except BaseException as error:
            if run.folder.exists():
                error.add_note(in_history(run))
            elif isinstance(error, PermissionError):
                kept = self.path / "unpublished" / run.run_id
                write_case(plan.case, kept / "case")
                write_plan_files(plan, kept, extras)
                error.add_note(say("store.rescued", folder=str(kept)))
            raise


def in_history(run: Run) -> str:
    return say("store.in_history", run=run.run_id, folder=str(run.folder))


def _whole(folders: list[Path]) -> Iterator[Run]:
    for folder in folders:
        try:
            yield whole_run(folder)
        except NewerFormat:
            raise
        except InputError:
            continue


def _stored_options(options: Options) -> dict[str, Any]:
    """The thread count is left out, as plans do not depend on it."""
    return {name: value for name, value in asdict(options).items() if name != "threads"}


def _system_user() -> str | None:
    with suppress(OSError, KeyError):  # a container's user may have no name
        return getpass.getuser()
    return None
