"""The workspace: a folder with the record and every published run. docs/analyst.md has the layout.

Nothing in it is changed in place. Files are made in a staging folder and renamed into sight, a run's folder last.
"""

import os
import re
import secrets
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass, field
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Any, Literal, TypeVar

import polars as pl
from filelock import FileLock

from railplan.model.messages import say
from railplan.model.options import Options
from railplan.model.plan import Plan, first_day, issue_day, last_firm_day
from railplan.model.problems import InputError, Problem
from railplan.record.books import NEXT, Books, books_of, books_table, settle_books, store_books, stored_table
from railplan.record.case_folder import stored_tables, write_case
from railplan.record.entries import Entry, entries_file, entry_files, now, read_entries, system_user
from railplan.record.files import (
    FORMAT,
    NewerFormat,
    as_json,
    as_parquet,
    damaged,
    move_into_place,
    read_table,
    read_versioned_json,
    staging,
    until_changed,
    write_files,
)
from railplan.record.migration import earlier_evidence
from railplan.record.plan_folder import Extras, ensure_publishable, write_plan_files
from railplan.record.privacy import MARKER, RECORD_FOLDERS, make_private
from railplan.record.run_folder import (
    Kind,
    Run,
    ensure_ends_as_parquet,
    problems_in,
    read_run,
    whole_plan,
    whole_run,
    write_run,
)
from railplan.record.snapshots import addresses, snapshot_name, stage_snapshots
from railplan.record.summary_file import SUMMARY
from railplan.record.timeline import Choice, Timeline
from railplan.record.views import BLANK, DECISIONS, VIEWS, outdated_files

Stored = TypeVar("Stored")
State = Literal["in_force", "replaced", "draft", "discarded"]

RUN_ID = re.compile(r"\d{8}-\d{6}-[0-9a-f]{4}")
_OUR_NAMES = (*RECORD_FOLDERS, VIEWS)
_EARLIER = "entries/00000000-000000-0000.json"  # the entries of what an older format had stored
_STAMP = "%Y%m%d-%H%M%S"


class ForceChanged(InputError):
    """The run in force is no longer the one that the user was looking at."""


@dataclass(frozen=True, eq=False)
class Grounds:
    """What a run stands on in the record. The first five are stored with it, as `Run` describes them.

    tables: the rows of its entries, by their paths in the workspace.
    in_force: the run that was in force in its month when it began, or "" if there was none.
    books: those of the record that it was made from, from which the next are quick to work out.
    """

    base: str | None = None
    follows_base: bool = False
    seen: datetime | None = None
    entries: Sequence[Entry] = ()
    asked: str | None = None
    tables: Mapping[str, pl.DataFrame] = field(default_factory=dict)
    in_force: str | None = None
    books: Books | None = None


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
        return list(_readable(whole_run, self.run_folders()))

    def whole_plans(self) -> list[Run]:
        """As `runs`, with those that have lost only a snapshot of their input."""
        return list(_readable(whole_plan, self.run_folders()))

    def damage(self) -> list[Problem]:
        """What a glance finds: each file that readers pass over, as it is lost, cut short or unreadable."""
        found = [problem for problems in self.damaged_runs().values() for problem in problems]
        found += problems_in(read_versioned_json, [self.path / MARKER] * self.exists())
        found += problems_in(read_entries, entry_files(self.path)) + problems_in(_decision, self._by_id("decisions"))
        timeline = self.timeline()
        kept = {self.path / one.kept_as for one in timeline.withdrawals.counting(timeline.every_entry) if one.kept_as}
        found += problems_in(ensure_ends_as_parquet, sorted({*kept, *self.path.glob("desk/pins/[0-9]*.parquet")}))
        return list({os.path.abspath(problem.file or ""): problem for problem in found}.values())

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

    def run_of(self, plan_folder: Path) -> Run | None:
        """The run of which a plan's folder is a copy."""
        summary = (plan_folder / SUMMARY).read_bytes()
        for folder in reversed(self.run_folders()):
            with suppress(OSError, InputError):
                if (folder / SUMMARY).stat().st_size == len(summary) and (folder / SUMMARY).read_bytes() == summary:
                    return read_run(folder)
        return None

    def timeline(self) -> Timeline:
        """The record as it stands. That of an older format is migrated in memory, and stored by the first write."""
        runs = {run.run_id: run for run in _readable(read_run, self.run_folders()) if run.kind != "scenario"}
        choices = {
            name: Choice(run, run.published_at.replace(tzinfo=None)) for name, run in runs.items() if not run.draft
        }
        for name, run_id, decided_at in _readable(_decision, self._by_id("decisions")):
            if run_id in runs:
                choices[name] = Choice(runs[run_id], decided_at)
        in_turn = [one for name in sorted(choices) for one in self.as_followed(choices[name])]
        if (self._stored_format() or FORMAT) < FORMAT:
            return Timeline(self.path, in_turn, earlier_evidence(self.path, in_turn))
        return Timeline(
            self.path, in_turn, [one for some in _readable(read_entries, entry_files(self.path)) for one in some]
        )

    def as_followed(self, choice: Choice) -> list[Choice]:
        """The choice, after those of the plans that its run shows to have been followed."""
        folders = [self.path / "runs" / str(choice.run.base)] if choice.run.follows_base else []
        bases = (Choice(base, base.published_at.replace(tzinfo=None)) for base in _readable(read_run, folders))
        return [*(one for base in bases for one in self.as_followed(base)), choice]

    def book(self, name: str) -> pl.DataFrame:
        """A table of the books. If they are out of date or damaged, they are mended first, where that can be done."""
        if (table := stored_table(self.timeline(), name)) is not None:
            return table
        self.mend_books()
        return books_table(self.timeline(), name)

    def chosen(self) -> Iterator[Run]:
        """The plans and replans that have been put in force, the latest choice first."""
        return _readable(whole_run, list(dict.fromkeys(one.run.folder for one in reversed(self.timeline().choices))))

    def latest(self, on: date, timeline: Timeline | None = None) -> Run | None:
        """The run in force in the month that holds the date."""
        return next(_readable(whole_run, [run.folder for run in (timeline or self.timeline()).of_month(on)]), None)

    def states(self) -> dict[str, State]:
        """Of each plan and replan, by id. Each month has one that is in force."""
        timeline = self.timeline()
        chosen, discarded = {choice.run.run_id for choice in timeline.choices}, timeline.discarded()
        plans = {run.run_id: run for run in self.whole_plans() if run.kind != "scenario"}
        months = ([run.run_id for run in timeline.of_month(turn.day)] for turn in timeline.months().values())
        in_force = {next((run_id for run_id in runs if run_id in plans), None) for runs in months}

        def state(run_id: str) -> State:
            if run_id in chosen:
                return "in_force" if run_id in in_force else "replaced"
            return "discarded" if run_id in discarded else "draft"

        return {run_id: state(run_id) for run_id in plans}

    def publish(
        self,
        plan: Plan,
        options: Options,
        kind: Kind = "plan",
        label: str | None = None,
        extras: Extras | None = None,
        *,
        grounds: Grounds | None = None,
        who: str | None = None,
        job: str | None = None,
    ) -> Run:
        """Add a checked plan as a new run, whole or not at all. It is in force unless its summary says `draft`.

        Raises `ForceChanged` if it would replace another run than its grounds expect.
        """
        ensure_publishable(plan)
        self._stored_format()
        make_private(self.path)
        grounds, draft = grounds or Grounds(), bool(plan.summary.draft)
        with staging(self.path) as work, ThreadPoolExecutor(1) as pool:
            staged, new = pool.submit(self._stage_input, plan, grounds, work), work / "run"
            new.mkdir()
            write_plan_files(plan, new, extras)
            inputs, snapshots = staged.result()
            with self._lock():
                if not draft:
                    self._ensure_in_force(first_day(plan), grounds.in_force, self.timeline())
                run = Run(
                    run_id=(run_id := self._next_id()),
                    folder=self.path / "runs" / run_id,
                    published_at=datetime.now(UTC),
                    kind=kind,
                    label=label,
                    settings=plan.case.settings,
                    options=_stored_options(options),
                    inputs=inputs,
                    first_day=first_day(plan),
                    seen=grounds.seen,
                    firm_days=(last_firm_day(plan) - issue_day(plan)).days + 1,
                    base=grounds.base,
                    follows_base=grounds.follows_base,
                    entries=tuple(grounds.entries),
                    asked=grounds.asked,
                    draft=draft,
                    published_by=who or system_user(),
                    job=job,
                )
                write_run(run, plan.summary, new)
                with self._never_losing(plan, run, extras):
                    self._initialise()
                    for source, target in [*snapshots, (new, run.folder)]:
                        move_into_place(source, target)
                    self._settle(None if draft else grounds.books)
                if draft and kind != "scenario":  # so that putting it in force is quick
                    with suppress(OSError):
                        chosen = self.timeline().with_choice(*self.as_followed(Choice(run, now())))
                        store_books(self.path, books_of(chosen, grounds.books), NEXT)
        return run

    def put_in_force(self, run_id: str, who: str | None = None, expected: str | None = None) -> Run:
        """`expected` is the run that the user saw in force in that month, or "" if they saw none."""
        run = whole_run(self.run(run_id).folder)
        if run.kind == "scenario":
            raise self._refusal(say("store.scenario_in_force", run=run.run_id))
        with self._lock():
            timeline = self.timeline()
            if (present := self.latest(run.first_day, timeline)) and present.run_id == run.run_id:
                return run
            self._ensure_in_force(run.first_day, expected, timeline)
            if run.run_id in timeline.discarded():
                raise InputError(say("record.discarded", run=run.run_id))
            if not timeline.would_govern(run):
                raise InputError(say("record.days_gone_by", last=run.last_date))
            row = {"run_id": run.run_id, "who": who or system_user(), "decided_at": now()}
            self._add(f"decisions/{self._next_id()}.parquet", as_parquet(pl.DataFrame([row], DECISIONS)))
        return run

    def enter(self, entries: Sequence[Entry]) -> None:
        """Add entries that come with no run. Their rows have been kept."""
        with self._lock():
            self._add(f"entries/{self._next_id()}.json", entries_file(entries))

    def mend_books(self, afresh: bool = False) -> None:
        """For readers. It waits for a writer, and leaves alone an older format and a disk that it cannot write to."""
        if self._stored_format() == FORMAT:
            with suppress(OSError), self._lock():
                if afresh:
                    store_books(self.path, books_of(self.timeline(), Books()))
                self._settle()

    def initialise(self) -> None:
        """Make the folder a workspace of today's format, with its views, before there is a run to publish."""
        with self._lock():
            self._initialise()

    def _lock(self) -> FileLock:
        """Held by a writer while it renames. Readers need none."""
        self._stored_format()
        make_private(self.path)
        return FileLock(self.path / ".lock")

    def _initialise(self) -> None:
        """The marker comes after the entries of an older format, so a migration that is cut short starts again."""
        stored = self._stored_format()
        earlier = {_EARLIER: entries_file(self.timeline().added)} if stored and stored < FORMAT else {}
        is_marked = stored == FORMAT and not problems_in(read_versioned_json, [self.path / MARKER])
        marker = {} if is_marked else {MARKER: as_json({"format": FORMAT})}
        if files := earlier | marker | outdated_files(self.path):
            write_files(self.path, files)
            make_private(self.path)
            (self.path / "entries").mkdir(exist_ok=True)  # a backup copies it by name
            self._settle()

    def _settle(self, known: Books | None = None) -> None:
        """The record is whole without its books. If the disk has no room for them, readers work them out."""
        with suppress(OSError):
            settle_books(self.timeline(), known)

    def _stage_input(self, plan: Plan, grounds: Grounds, work: Path) -> tuple[dict[str, str], list[tuple[Path, Path]]]:
        inputs, own = addresses(plan.case, grounds.tables), stored_tables(plan.case)
        tables = {snapshot_name(name, snapshot): own[name] for name, snapshot in inputs.items()}
        told = {
            name: grounds.tables[name] for entry in grounds.entries if (name := entry.kept_as or "") in grounds.tables
        }
        return inputs, stage_snapshots(told | tables, self.path, work)

    def _ensure_in_force(self, day: date, expected: str | None, timeline: Timeline) -> None:
        if expected is not None and (present := self.latest(day, timeline)) and present.run_id != expected:
            raise ForceChanged([Problem(say("store.force_changed", run=present.run_id))])

    def _next_id(self) -> str:
        """The time in UTC, put forward if need be, so that ids sort in the order of publishing whatever the clock."""
        taken = [path.name for folder in ("runs", "entries", "decisions") for path in self._by_id(folder)]
        newest = max([*taken, "20000101-000000"])
        following = datetime.strptime(newest[:15], _STAMP).replace(tzinfo=UTC) + timedelta(seconds=1)
        return f"{max(following, datetime.now(UTC)):{_STAMP}}-{secrets.token_hex(2)}"

    def _add(self, name: str, content: bytes) -> None:
        self._initialise()
        write_files(self.path, {name: content})
        self._settle()

    def _by_id(self, folder: str) -> list[Path]:
        names = os.listdir(place) if (place := self.path / folder).is_dir() else []
        return [place / name for name in sorted(names) if RUN_ID.fullmatch(name.partition(".")[0])]

    def _stored_format(self) -> int | None:
        """Where the marker is damaged, the folders tell: only today's format has entries."""
        try:
            if self.exists():
                return int(read_versioned_json(self.path / MARKER)["format"])
        except InputError as error:
            if isinstance(error, NewerFormat) or not (self.path / "runs" / BLANK).is_dir():
                raise
            return FORMAT if (self.path / "entries").is_dir() else FORMAT - 1
        if self.path.is_file():
            raise self._refusal(say("store.workspace_is_a_file"))
        if in_the_way := [name for name in _OUR_NAMES if (self.path / name).exists()]:
            raise self._refusal(say("store.in_the_way", marker=MARKER, name=in_the_way[0]))
        return None

    def _refusal(self, cause: str) -> InputError:
        return InputError([Problem(cause, str(self.path))])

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


@until_changed()
def _decision(path: Path) -> tuple[str, str, datetime]:
    """Its own id, the run that it put in force, and when."""
    try:
        run_id, decided_at = read_table(path).select("run_id", "decided_at").row(0)
    except pl.exceptions.PolarsError:
        raise damaged(path) from None
    return path.stem, run_id, decided_at


def _readable(read: Callable[[Path], Stored], paths: Sequence[Path]) -> Iterator[Stored]:
    for path in paths:
        try:
            yield read(path)
        except NewerFormat:
            raise
        except InputError:
            continue


def _stored_options(options: Options) -> dict[str, Any]:
    """The thread count is left out, as plans do not depend on it."""
    return {name: value for name, value in asdict(options).items() if name != "threads"}
