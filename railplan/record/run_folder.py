"""What a run's folder holds beside its plan, and how damage to it is found.

run.json          what the run was, and which snapshots it was made from
run.parquet       its row in the `runs` view, so that SQL needs nothing but Parquet, which every client reads
checksums.json    for a check byte by byte on request; before every use there is only a glance
"""

import os
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass
from datetime import date, datetime, time, timedelta
from itertools import chain
from pathlib import Path
from typing import Any, Literal, get_type_hints

import polars as pl

from railplan.model.case import Settings
from railplan.model.earnings import earnings_of
from railplan.model.messages import say
from railplan.model.plan import FIRM_DAYS, Figures, Summary, as_of
from railplan.model.problems import InputError, Problem
from railplan.model.tables.inputs import TABLES
from railplan.record.entries import Entry, entry_from
from railplan.record.files import (
    FORMAT,
    as_json,
    checksum,
    damaged,
    missing,
    read_table,
    read_versioned_json,
    record_from,
    until_changed,
    write_bytes,
    write_table,
)
from railplan.record.snapshots import snapshot_name
from railplan.record.summary_file import SUMMARY, read_contents

Kind = Literal["plan", "replan", "scenario"]

RUN = "run.json"
ROW = "run.parquet"
CHECKSUMS = "checksums.json"
_PARQUET_END = b"PAR1"


def _numbers(record: type) -> dict[str, Any]:
    kinds = {int: pl.Int64, int | None: pl.Int64, float: pl.Float64, float | None: pl.Float64}
    return {name: kinds[kind] for name, kind in get_type_hints(record).items() if kind in kinds}


_COLUMNS: dict[str, Any] = {
    "format": pl.Int64,
    "published_at": pl.Datetime("us"),
    **dict.fromkeys(["kind", "label"], pl.String),
    **dict.fromkeys(["month", "first_date", "last_date"], pl.Date),
    "lookahead_days": pl.Int64,
    "idle_cost_per_day": pl.Float64,
    **dict.fromkeys(["method", "status"], pl.String),
    **dict.fromkeys(["gap", "gap_asked", "horizon_profit", "horizon_bound", "profit", "revenue"], pl.Float64),
    **dict.fromkeys(["empty_tariffs", "idle_cost", "penalties"], pl.Float64),
    **dict.fromkeys(["wagons_asked", "wagons_loaded", "idle_wagon_days"], pl.Int64),
    **dict.fromkeys(["profit_per_wagon_day", "empty_km_share", "turnover_days", "served_share"], pl.Float64),
    **dict.fromkeys(["greedy_profit", "seconds"], pl.Float64),
    "snapshots": pl.Struct(dict.fromkeys(TABLES, pl.String)),
    # Columns keep their places, so later ones go below. A new figure or setting becomes a column by itself.
    "draft": pl.Boolean,
    **dict.fromkeys(["published_by", "stopped"], pl.String),
    **dict.fromkeys(["expected_profit", "expected_bound", "baseline_profit", "pins_cost"], pl.Float64),
    **_numbers(Figures),
    **_numbers(Settings),
    **dict.fromkeys(["expected_gap", "expected_loaded"], pl.Float64),
}
RUN_ROW = pl.Schema(_COLUMNS)


@dataclass(frozen=True, kw_only=True)
class Run:
    """A published run. `inputs` gives the snapshot of each table of its case.

    A `draft` is not in force until someone chooses it. Its wagons were `seen` at that time, and it replans the run
    `base`. `entries` are the tables that it stands on, and the evidence that came with it. Runs that were `asked` the
    same have the same text there. `job` is the desk's job that made it.
    """

    run_id: str
    folder: Path
    published_at: datetime
    kind: Kind
    label: str | None
    settings: Settings
    options: dict[str, Any]
    inputs: dict[str, str]
    first_day: date
    seen: datetime | None = None
    firm_days: int = FIRM_DAYS
    base: str | None = None
    follows_base: bool = False  # its fleet tells how the base went, though that was not in force
    entries: tuple[Entry, ...] = ()
    asked: str | None = None
    draft: bool = False
    published_by: str | None = None
    job: str | None = None
    format: int = FORMAT

    @property
    def last_date(self) -> date:
        return self.settings.start + timedelta(self.settings.days - 1)

    @property
    def has_checksums(self) -> bool:
        return self.format > 1

    def input_files(self) -> dict[str, Path]:
        root = self.folder.resolve().parent.parent
        return {table: root / snapshot_name(table, snapshot) for table, snapshot in self.inputs.items()}


def write_run(run: Run, summary: Summary, folder: Path) -> None:
    """Completes a folder that holds the run's plan."""
    stored = {name: value for name, value in asdict(run).items() if name not in ("run_id", "folder")}
    write_bytes(folder / RUN, as_json(stored))
    write_table(folder / ROW, _run_row(run, summary))
    files = sorted(path for path in folder.rglob("*") if path.is_file())
    sums = {path.relative_to(folder).as_posix(): checksum(path) for path in files}
    write_bytes(folder / CHECKSUMS, as_json({"format": FORMAT, "sha256": sums}))


@until_changed(RUN)
def read_run(folder: Path) -> Run:
    stored = read_versioned_json(folder / RUN)
    try:
        if not all(re.fullmatch(r"\w+", name) for pair in stored["inputs"].items() for name in pair):
            raise ValueError
        period = {"start": date.fromisoformat(stored["settings"]["start"]), "days": int(stored["settings"]["days"])}
        typed = {
            "run_id": folder.resolve().name,
            "folder": folder,
            "published_at": datetime.fromisoformat(stored["published_at"]),
            "kind": stored["kind"],
            "settings": record_from(Settings, stored["settings"] | period),
            "options": dict(stored["options"]),
            "entries": tuple(map(entry_from, stored.get("entries", ()))),
        }
        if "first_day" in stored:
            seen = stored["seen"] and datetime.fromisoformat(stored["seen"])
            typed |= {"first_day": date.fromisoformat(stored["first_day"]), "seen": seen}
        else:  # formats 1 and 2 have only a replan's day, in its summary
            day = as_of(read_contents(folder, with_warnings=False).summary)
            typed |= {
                "first_day": day or period["start"],
                "seen": _exported(folder) or (day and datetime.combine(day, time())),
            }
        return record_from(Run, stored | typed)
    except (KeyError, TypeError, ValueError, AttributeError):
        raise damaged(folder / RUN) from None


def _exported(folder: Path) -> datetime | None:
    with suppress(InputError, pl.exceptions.PolarsError):
        moment: datetime | None = read_table(folder / "wagon_states.parquet").select(pl.max("reported")).item()
        return moment
    return None


def whole_run(folder: Path) -> Run:
    """The run, if all its tables are there and none is cut short. Only their last bytes are read."""
    if problems := problems_in(ensure_ends_as_parquet, chain(*_tables(folder))):
        raise InputError(problems)
    return read_run(folder)


def whole_plan(folder: Path) -> Run:
    """As `whole_run`, whatever has become of the snapshots of its input, which many runs share."""
    if problems := problems_in(ensure_ends_as_parquet, _tables(folder)[0]):
        raise InputError(problems)
    return read_run(folder)


@until_changed(RUN, SUMMARY)
def _tables(folder: Path) -> tuple[list[Path], list[Path]]:
    """The run's own, and its snapshots."""
    inputs = list(read_run(folder).input_files().values())
    names = read_contents(folder, with_warnings=False).tables
    return [folder / ROW, *(folder / f"{name}.parquet" for name in names)], inputs


def changed_files(folder: Path) -> list[Problem]:
    """The files of a run that differ from their checksums."""
    sums = read_versioned_json(folder / CHECKSUMS).get("sha256")
    if not isinstance(sums, dict) or not sums:
        raise damaged(folder / CHECKSUMS)

    def compare(path: Path) -> None:
        if checksum(path) != sums[path.relative_to(folder).as_posix()]:
            raise damaged(path, say("store.checksum"))

    return problems_in(compare, (folder / name for name in sums))


def problems_in(test: Callable[[Path], object], paths: Iterable[Path]) -> list[Problem]:
    """What a test that raises finds in all of the paths."""
    problems: list[Problem] = []
    for path in paths:
        try:
            test(path)
        except InputError as error:
            problems += error.problems
    return problems


def _run_row(run: Run, summary: Summary) -> pl.DataFrame:
    row = {
        **vars(summary),
        **vars(run),
        **asdict(summary.month),
        **asdict(run.settings),
        "published_at": run.published_at.replace(tzinfo=None),
        "month": run.settings.start,
        "first_date": as_of(summary) or run.settings.start,
        "last_date": run.last_date,
        "horizon_profit": summary.profit,
        "horizon_bound": summary.bound,
        "greedy_profit": summary.greedy_month and summary.greedy_month.profit,
        "baseline_profit": summary.baseline_month and summary.baseline_month.profit,
        "expected_profit": (summary.expected or {}).get("profit"),
        "expected_gap": earnings_of(summary).gap if summary.expected else None,
        "expected_loaded": (summary.expected or {}).get("wagons_loaded"),
        "pins_cost": (summary.pins or {}).get("cost"),
        "seconds": sum(summary.seconds.values()),
        "snapshots": {name: run.inputs.get(name) for name in TABLES},
    }
    return pl.DataFrame([{name: row[name] for name in RUN_ROW}], schema=RUN_ROW)


def ensure_ends_as_parquet(path: Path) -> None:
    try:
        with open(path, "rb", buffering=0) as file:
            file.seek(-len(_PARQUET_END), os.SEEK_END)
            whole = file.read() == _PARQUET_END
    except FileNotFoundError:
        raise missing(path) from None
    except OSError:
        whole = False
    if not whole:
        raise damaged(path, say("store.not_parquet"))
