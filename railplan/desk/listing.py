"""The workspace as one reading found it: its timeline, how each run stands, its books, and what is damaged."""

from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import cache, cached_property, lru_cache, partial
from pathlib import Path
from typing import Any, Literal, TypeVar

import polars as pl

from railplan.model.locations import day_spoken_for
from railplan.model.options import LEAST_BOUND
from railplan.model.problems import InputError, Problem
from railplan.record.books import FOLDER, Books, are_current, books_of
from railplan.record.entries import entry_files, read_entries
from railplan.record.files import read_table
from railplan.record.run_folder import ROW, Run, ensure_ends_as_parquet, problems_in, read_run
from railplan.record.summary_file import read_contents
from railplan.record.timeline import Timeline
from railplan.record.workspace import Workspace

Result = TypeVar("Result")
Standing = Literal["in_force", "replaced", "draft", "discarded", "scenario"]

_RESULTS_KEPT = 16
_FIGURES = ("horizon_profit", "profit", "revenue", "wagons_loaded", "gap")
_RUNS = pl.Schema(
    {
        **dict.fromkeys(["run_id", "kind", "label", "standing", "who", "decided_by", "profit_basis"], pl.String()),
        **dict.fromkeys(["month", "first_date"], pl.Date()),
        **dict.fromkeys(["horizon_profit", "profit", "revenue", "gap"], pl.Float64()),
        "wagons_loaded": pl.Int64(),
        "decided_at": pl.Datetime("us"),
    }
)


class Listing:
    """`runs` are oldest first. `chosen` has the last choice of each run that has been in force."""

    def __init__(self, path: Path) -> None:
        self.workspace = Workspace(path)
        self.timeline, self._unread = _readable_timeline(self.workspace)
        self.months, self._discarded = self.timeline.months(), self.timeline.discarded()
        self.chosen = {choice.run.run_id: choice for choice in self.timeline.choices}
        self.folders = {folder.name: folder for folder in self.workspace.run_folders()}
        self.runs: dict[str, Run] = {}
        for name, folder in self.folders.items():
            with suppress(InputError):
                self.runs[name] = self.chosen[name].run if name in self.chosen else read_run(folder)
        self._stored: dict[str, bool] = {}
        self._kept = lru_cache(_RESULTS_KEPT)(lambda work, *arguments: work(self, *arguments))

    def cached(self, work: Callable[..., Result], *arguments: Hashable) -> Result:
        """`work(listing, *arguments)`, worked out once."""
        result: Result = self._kept(work, *arguments)
        return result

    def now(self) -> date:
        """The calendar's day, unless the record already has the wagons on a later one."""
        clock = self.timeline.clock
        if clock.date() <= date.today():
            return date.today()
        turn = self.timeline.turn_on(day_spoken_for(clock))
        return max(clock.date(), turn.day) if turn else clock.date()

    def today(self) -> date:
        """The day that people work on: `now`, or the first day of the first plan while that is still to come."""
        return max([self.now(), *(turn.day for turn in self.timeline.turns[:1])])

    def standing(self, run: Run) -> Standing:
        if run.run_id in self.chosen:
            turn = self.months.get(run.settings.start)
            return "in_force" if turn and turn.run.run_id == run.run_id else "replaced"
        return "scenario" if run.kind == "scenario" else "discarded" if run.run_id in self._discarded else "draft"

    def row(self, run: Run) -> dict[str, Any]:
        """What the list of runs says of one. Figures that cannot be read are None."""
        choice, figures = self.chosen.get(run.run_id), dict.fromkeys([*_FIGURES, "profit_basis"])
        with suppress(InputError):
            figures |= _leading_figures(_first_row(run.folder / ROW))
        return figures | {
            **{name: vars(run)[name] for name in ("run_id", "kind", "label")},
            "month": run.settings.start,
            "first_date": run.first_day,
            "standing": self.standing(run),
            "who": run.published_by,
            "decided_by": choice and self._deciders.get(run.run_id, run.published_by),
            "decided_at": choice and choice.chosen_at,
        }

    @cached_property
    def rows(self) -> pl.DataFrame:
        """Newest first."""
        return pl.DataFrame([self.row(run) for run in reversed(self.runs.values())], _RUNS)

    def book(self, name: str, where: pl.Expr, columns: Sequence[str] = ("*",)) -> pl.DataFrame:
        """Part of a table of the books. Books that cannot be mended, as on a full disk, are worked out in memory."""
        with suppress(pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
            if self._is_stored(name):
                path = (self.workspace.path / FOLDER / f"{name}.parquet").absolute()
                stored = pl.scan_parquet(path, glob=False, hive_partitioning=False)
                return stored.filter(where).select(columns).collect()
        return self._own_books[name].filter(where).select(columns)

    def ledger(self, run: Run) -> pl.DataFrame | None:
        """Of the month in which a run is in force. Any other run has only its own account of the month."""
        return self.cached(_month_ledger, run.settings.start) if self.standing(run) == "in_force" else None

    def first_plan(self, month: date) -> Run | None:
        """The last plan of the whole month to be put in force, or else its first replan."""
        runs = [choice.run for choice in self.timeline.choices if choice.run.settings.start == month]
        return next((run for run in reversed(runs) if run.kind == "plan"), next(iter(runs), None))

    @cached_property
    def damage(self) -> list[Problem]:
        """Of the files that say what is in force and what was done."""
        path = self.workspace.path
        return [
            *self._unread,
            *problems_in(read_run, (folder for name, folder in self.folders.items() if name not in self.runs)),
            *problems_in(_first_row, self._decisions),
            *problems_in(read_entries, entry_files(path)),
            *problems_in(ensure_ends_as_parquet, path.glob(f"{FOLDER}/*.parquet")),
        ]

    @cached_property
    def other_damage(self) -> list[Problem]:
        """Of any other file of the workspace, which takes longer to find."""
        named = {problem.file for problem in self.damage}
        return [problem for problem in self.workspace.damage() if problem.file not in named]

    def _is_stored(self, name: str) -> bool:
        """Books that are out of date are mended, which also waits for a writer who is doing so."""
        if name not in self._stored:
            if not (is_current := are_current(self.timeline, names=[name])):
                _ = self.damage  # to be named before it is mended
                self.workspace.mend_books()
            self._stored[name] = is_current or are_current(self.timeline, names=[name])
        return self._stored[name]

    @cached_property
    def _own_books(self) -> Books:
        return books_of(self.timeline)

    @cached_property
    def _decisions(self) -> list[Path]:
        return sorted(self.workspace.path.glob("decisions/[0-9]*.parquet"))

    @cached_property
    def _deciders(self) -> dict[str, str | None]:
        deciders = {}
        for path in self._decisions:
            with suppress(InputError, KeyError):
                deciders[_first_row(path)["run_id"]] = _first_row(path)["who"]
        return deciders


def _readable_timeline(workspace: Workspace) -> tuple[Timeline, list[Problem]]:
    """A month's last run can be shown only with its summary. One that has lost it is passed over, as planning does."""
    timeline, faults = workspace.timeline(), list[Problem]()
    for run in (turn.run for turn in timeline.months().values()):
        if found := problems_in(partial(read_contents, with_warnings=False), [run.folder]):
            timeline = replace(timeline, choices=[choice for choice in timeline.choices if choice.run is not run])
            faults += found
    return timeline, faults


def _leading_figures(row: dict[str, Any]) -> dict[str, Any]:
    """Those of `earnings_of`, from a run's row. Under delays, a row with no `expected_gap` has only a ceiling."""
    figures = {name: row[name] for name in _FIGURES}
    if row.get("expected_profit") is None:
        return figures
    figures |= {"profit": row["expected_profit"], "gap": row.get("expected_gap"), "profit_basis": "at_most"}
    figures["horizon_profit"] = row["expected_bound"] - (figures["gap"] or 0.0) * max(
        abs(row["expected_bound"]), LEAST_BOUND
    )
    if figures["gap"] is not None:
        figures |= {"wagons_loaded": round(row["expected_loaded"]), "profit_basis": "expected"}
    return figures


def _month_ledger(listing: Listing, month: date) -> pl.DataFrame:
    return listing.book("ledger", pl.col("month") == month)


@cache
def _first_row(path: Path) -> dict[str, Any]:
    """Of a file that never changes."""
    return next(read_table(path).iter_rows(named=True), {})
