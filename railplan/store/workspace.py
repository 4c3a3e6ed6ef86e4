"""The workspace: a folder with every published run and the snapshots of its input. docs/analyst.md has the layout.

Nothing in it is changed in place. Files are made in a staging folder and renamed into sight, a run's folder last.
"""

import secrets
from collections.abc import Iterator
from dataclasses import asdict
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import polars as pl
from filelock import FileLock

from railplan.case.model import Case
from railplan.check import ensure_checked
from railplan.options import Options
from railplan.plan.model import Plan
from railplan.store.case_folder import stored_tables
from railplan.store.files import FORMAT, flush_tree, reveal, write_json, write_table
from railplan.store.fingerprint import fingerprint
from railplan.store.plan_folder import Extras, write_plan_files
from railplan.store.run_file import Kind, Run, read_run, snapshot_path, write_run
from railplan.store.run_row import run_row
from railplan.store.staging import staging
from railplan.store.views import install_views
from railplan.store.workspace_folder import MARKER, RUN_ID, WorkspaceFolder, workspace_path
from railplan.tables.inputs import conform

__all__ = ["Workspace", "workspace_path"]

_STAMP = "%Y%m%d-%H%M%S"


class Workspace(WorkspaceFolder):
    """Finds runs, and publishes them."""

    def runs(self) -> list[Run]:
        """Every run, oldest first."""
        return [read_run(folder) for folder in self.run_folders()]

    def _newest_first(self) -> Iterator[Run]:
        return map(read_run, reversed(self.run_folders()))

    def run(self, run_id: str) -> Run:
        """The run with this id, or the one run whose id starts or ends so."""
        found = [path for path in self.run_folders() if path.name.startswith(run_id) or path.name.endswith(run_id)]
        if not found:
            raise self._refusal(f"no run {run_id!r}. `railplan history` lists the runs.")
        if len(found) > 1:
            raise self._refusal(f"{run_id!r} fits {len(found)} runs, from {found[0].name} to {found[-1].name}.")
        return read_run(found[0])

    def latest(self, on: date) -> Run | None:
        """The newest plan or replan whose month holds the date."""
        runs = (run for run in self._newest_first() if run.kind != "scenario")
        return next((run for run in runs if run.settings.start <= on <= run.last_date), None)

    def find_same(self, case: Case, options: Options, kind: Kind = "plan", label: str | None = None) -> Run | None:
        """The month's newest run of this kind and label, if it was made from the same input with the same options.

        An older one does not count: input that changed and changed back needs a run, to be the one in force again.
        So a replan counts only until the month's next plan or replan, whatever that one's label.
        """
        return self._same(case, _fingerprints(case), options, kind, label)

    def _same(self, case: Case, inputs: dict[str, str], options: Options, kind: Kind, label: str | None) -> Run | None:
        for run in self._newest_first():
            named_so = (run.kind, run.label) == (kind, label)
            supersedes = kind == "replan" and run.kind != "scenario"
            if run.settings.start == case.settings.start and (named_so or supersedes):
                alike = (run.settings, run.inputs, run.options) == (case.settings, inputs, _stored_options(options))
                return run if named_so and alike else None
        return None

    def publish(
        self,
        plan: Plan,
        options: Options,
        kind: Kind = "plan",
        label: str | None = None,
        extras: Extras | None = None,
        once: bool = False,
    ) -> Run:
        """Add a checked plan as a new run, whole or not at all.

        With `once`, a run that `find_same` finds is returned instead, even if it was published a moment ago.
        """
        ensure_checked(plan)
        inputs = _fingerprints(plan.case)
        self._ensure_usable()
        self.path.mkdir(parents=True, exist_ok=True)
        with staging(self.path) as work:
            snapshots = self._stage_snapshots(plan.case, inputs, work)
            new = work / "run"
            new.mkdir()
            write_plan_files(plan, new)
            if extras:
                extras(new)
            flush_tree(work)
            with self._lock():
                if once and (same := self._same(plan.case, inputs, options, kind, label)):
                    return same
                run = self._next_run(plan, inputs, options, kind, label)
                write_run(run, new)
                write_table(new / "run.parquet", run_row(run, plan.summary))
                self._furnish(plan, work)
                for source, target in [*snapshots, (new, run.folder)]:
                    reveal(source, target)
        return run

    def _stage_snapshots(self, case: Case, inputs: dict[str, str], work: Path) -> list[tuple[Path, Path]]:
        """Write the tables that are not stored yet, and say where each is to go."""
        targets = {name: snapshot_path(self.path, name, snapshot) for name, snapshot in inputs.items()}
        absent = {name: target for name, target in targets.items() if not _is_whole(target)}
        for name in absent:
            write_table(work / f"{name}.parquet", getattr(case, name))
        return [(work / f"{name}.parquet", target) for name, target in absent.items()]

    def _next_run(self, plan: Plan, inputs: dict[str, str], options: Options, kind: Kind, label: str | None) -> Run:
        run_id = self._next_id()
        return Run(
            run_id=run_id,
            folder=self.path / "runs" / run_id,
            published_at=datetime.now(UTC),
            kind=kind,
            label=label,
            settings=plan.case.settings,
            options=_stored_options(options),
            inputs=inputs,
        )

    def _next_id(self) -> str:
        """The time in UTC, put forward if need be, so that ids sort in the order of publishing whatever the clock."""
        taken = [path.name for path in self.path.glob("actuals/*") if RUN_ID.fullmatch(path.stem)]
        newest = max([*taken, *(folder.name for folder in self.run_folders())], default="20000101-000000")
        following = datetime.strptime(newest[:15], _STAMP).replace(tzinfo=UTC) + timedelta(seconds=1)
        return f"{max(following, datetime.now(UTC)):{_STAMP}}-{secrets.token_hex(2)}"

    def add_actuals(self, actuals: pl.DataFrame) -> Path:
        """Keep a valid `actuals` table that came with no case, such as the last one of a month."""
        self.ensure_has_runs()
        with staging(self.path) as work:
            write_table(work / "actuals", conform("actuals", actuals))
            with self._lock():
                target = self.path / "actuals" / f"{self._next_id()}.parquet"
                reveal(work / "actuals", target)
        return target

    def _furnish(self, plan: Plan, work: Path) -> None:
        if not self.exists():
            write_json(work / MARKER, {"format": FORMAT})
            reveal(work / MARKER, self.path / MARKER)
        install_views(self.path, plan, work)

    def _lock(self) -> FileLock:
        """Held by a writer while it renames. Readers need none."""
        return FileLock(self.path / ".lock")


def _fingerprints(case: Case) -> dict[str, str]:
    return {name: fingerprint(frame) for name, frame in stored_tables(case).items()}


def _stored_options(options: Options) -> dict[str, object]:
    """The thread count is left out, as plans do not depend on it."""
    return {name: value for name, value in asdict(options).items() if name != "threads"}


def _is_whole(snapshot: Path) -> bool:
    """A snapshot cut short, say by a broken copy, is written again."""
    try:
        with snapshot.open("rb") as file:
            pl.read_parquet_schema(file)
    except (OSError, pl.exceptions.PolarsError):
        return False
    return True
