"""How a case was read, for a face to show: each file, each column, each faulty row, and what was not understood."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from railplan.model.case import Case, Settings
from railplan.model.locations import sightings_of
from railplan.model.problems import InputError, Problem
from railplan.model.tables import limits
from railplan.model.tables.trip_tables import SIGHTINGS
from railplan.reading.case import review
from railplan.reading.case_files import likely_table
from railplan.reading.cells import as_text
from railplan.reading.directory import Directory, Station
from railplan.reading.ingest import SETTINGS_FILE, ingest
from railplan.reading.routes.from_exports import BuiltNetwork
from railplan.reading.routes.seen_stations import Shown
from railplan.reading.source import UnreadColumn
from railplan.reading.table import Table


@dataclass(frozen=True)
class FaultyRow:
    """The cells that were read, as typed, by the user's headers. Each problem's `column` is the header to mark."""

    row: int
    cells: dict[str, str | None]
    problems: tuple[Problem, ...]


@dataclass(frozen=True)
class TableAccount:
    """`shape` is the table's name in `columns` and `ignore`: that of a location export is "export".

    `kept` of its `rows` are left after cleaning, with so many `wagons`. None of them holds after `last_date`.
    """

    name: str
    shape: str
    file: str
    rows: int
    headers: dict[str, str]
    missing: tuple[str, ...]
    notes: tuple[str, ...]
    unread: tuple[UnreadColumn, ...]
    faulty_rows: tuple[FaultyRow, ...]
    kept: int
    wagons: int
    last_date: date | None


@dataclass(frozen=True)
class UnreadFile:
    """`name` is as `files` and `ignore.files` take it. `likely` is the table that it resembles."""

    name: str
    likely: str | None


@dataclass(frozen=True)
class UnknownStation:
    text: str
    count: int
    candidates: tuple[Station, ...]


@dataclass(frozen=True)
class Account:
    """`case` is None where there are errors."""

    case: Case | None
    errors: tuple[Problem, ...]
    warnings: tuple[Problem, ...] = ()
    settings_file: str = SETTINGS_FILE
    settings: Settings | None = None
    tables: tuple[TableAccount, ...] = ()
    unread_files: tuple[UnreadFile, ...] = ()
    unknown_stations: tuple[UnknownStation, ...] = ()
    stations: tuple[Station, ...] = ()
    unknown_statuses: tuple[tuple[str, int], ...] = ()  # each with its number of rows
    sightings: pl.DataFrame = field(default_factory=SIGHTINGS.conform)  # of its exports
    network: BuiltNetwork | None = None  # without its routes


def account_of(
    path: str | Path,
    settings: Mapping[str, Any] | None = None,
    confined: bool = False,
    shown: Callable[[], Shown] = Shown,
) -> Account:
    """Takes what `read_case` takes, and what the record has `shown`. It does not raise for the fault of a file."""
    try:
        snapshot = ingest(path, settings, confined)
    except InputError as error:
        return Account(None, error.problems)
    snapshot.shown = shown
    found = review(snapshot)
    own = [] if found.locations is None else [sightings_of(found.locations)]
    return Account(
        found.case,
        tuple(found.errors),
        tuple(found.warnings),
        snapshot.given.file,
        snapshot.given.settings,
        tuple(_of_table(name, table, snapshot.rows(name)) for name, table in found.tables.items()),
        tuple(UnreadFile(name, likely_table(name.partition("#")[2] or Path(name).stem)) for name in snapshot.unread),
        _unknown_stations(found.directory),
        tuple(found.directory.names.items()),
        tuple(sum((Counter(table.source.unknown_statuses) for table in found.tables.values()), Counter()).items()),
        pl.concat([SIGHTINGS.conform(), *found.earlier.values(), *own]),
        found.network and replace(found.network, routes=None),
    )


def _of_table(name: str, table: Table, cells: pl.DataFrame) -> TableAccount:
    source = table.source
    found = (source.headers, source.missing, tuple(source.notes), tuple(source.unread))
    wagons, ends = (table.frame.get_column(one, default=pl.Series(dtype=pl.Int64)) for one in ("wagons", "last_date"))
    sums = (table.frame.height, int(wagons.sum()), max((end or date.max for end in ends.unique()), default=None))
    return TableAccount(name, source.spec.name, table.file, cells.height, *found, _faulty_rows(table, cells), *sums)


def _faulty_rows(table: Table, cells: pl.DataFrame) -> tuple[FaultyRow, ...]:
    problems: dict[int | None, list[Problem]] = {}
    for problem in table.errors:
        problems.setdefault(problem.row, []).append(problem)
    rows = cells.filter(pl.col("row").is_in([row for row in problems if row]))
    rows = rows.unique("row", keep="first", maintain_order=True).head(limits.ROWS_NAMED)
    texts = {header: as_text(rows[name]) for name, header in table.source.headers.items()}
    return tuple(
        FaultyRow(row, {header: column[k] for header, column in texts.items()}, tuple(problems[row]))
        for k, row in enumerate(rows["row"])
    )


def _unknown_stations(directory: Directory) -> tuple[UnknownStation, ...]:
    def candidates(text: str) -> tuple[Station, ...]:
        codes = sorted(directory.candidates(text)) or directory.suggestions(text)
        return tuple((code, directory.names[code]) for code in codes)

    commonest = sorted(directory.unknown.items(), key=lambda entry: (-entry[1], entry[0]))[: limits.ROWS_NAMED]
    return tuple(UnknownStation(text, count, candidates(text)) for text, count in commonest)
