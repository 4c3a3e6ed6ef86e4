"""Input files as they arrived, whether or not a plan followed, and what each location export showed.

    arrivals/files/CHECKSUM.xlsx                 the file itself
    arrivals/sightings/DAY.CHECKSUM.parquet      the wagons of an export
    arrivals/waybills/DAY.CHECKSUM.parquet       a list of waybills, by its last day
    arrivals/trips/DAY.CHECKSUM.parquet          a file of past trips to learn from, by its last day
    arrivals/records/KEY.CHECKSUM.parquet        when one of those came, under what name, and its rows

Each name ends in the checksum of its own content. So a file that arrives twice is kept once, writers need no lock,
and damage can be found.
"""

import json
import shutil
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal

import polars as pl

from railplan.model.case import Case
from railplan.model.locations import sightings_of
from railplan.model.messages import say
from railplan.model.problems import Problem
from railplan.model.tables import limits
from railplan.model.tables.inputs import conform
from railplan.model.tables.trip_tables import RECORD
from railplan.reading.case import Review, review
from railplan.reading.formats.files import label
from railplan.reading.ingest import Snapshot, ingest_alone
from railplan.record.entries import Entry, dated
from railplan.record.files import checksum, move_into_place, read_table, staging, write_table
from railplan.record.privacy import make_private
from railplan.record.workspace import Workspace

Series = Literal["export", "waybills"]

_TABLE: dict[Series, str] = {"export": "fleet", "waybills": "waybills"}
_LONG = ("routes", "distances")
_RECORDS = "arrivals/records"


def read_alone(
    series: Series, path: Path, case: Case, settings: Mapping[str, Any], workspace: Path, told: Entry
) -> tuple[Entry | None, Review]:
    """Keeps an export or a list of waybills that comes with no run. Its entry is `told` with what the file says."""
    snapshot = ingest_alone(_TABLE[series], path, case, settings)
    keep_files(snapshot, workspace)
    found = review(snapshot)
    return series_entry(found, series, workspace, told), found


def enter_alone(
    series: Series, paths: list[Path], case: Case, settings: Mapping[str, Any], workspace: Path, told: Entry
) -> list[Problem]:
    """Adds files to the record. Returns a warning for each that is faulty."""
    entries, warnings = [], []
    for path in paths:
        entry, found = read_alone(series, path, case, settings, workspace, told)
        if entry:
            entries.append(entry)
        else:
            fault = found.errors[0] if found.errors else Problem(say("trips.not_an_export"))
            warnings.append(replace(fault, cause=say("trips.not_kept", cause=fault.cause), file=label(path)))
    if entries:
        Workspace(workspace).enter(entries)
    return warnings


def keep_files(snapshot: Snapshot, workspace: Path) -> None:
    """Millions of routes are kept as their file only."""
    Workspace(workspace).initialise()
    for table, path in snapshot.files.items():
        if (
            path.is_file()
            and not path.is_relative_to(workspace.resolve() / "snapshots")
            and path.stat().st_size <= limits.FILE_BYTES
        ):
            rows = snapshot.rows(table) if table in snapshot.sources and table not in _LONG else None
            keep_file(workspace, table, path, label(path), rows)


def keep_file(workspace: Path, table: str, path: Path, name: str, rows: pl.DataFrame | None) -> None:
    """`rows` are those that were cut out of the file, if it could be read."""
    if is_kept(workspace, table, path):
        return
    make_private(workspace)
    with staging(workspace) as work:
        copy = Path(shutil.copyfile(path, work / "copy"))
        _keep(workspace, copy, _file_kept_as(copy, path.suffix), table, name, rows)


def is_kept(workspace: Path, table: str, path: Path) -> bool:
    kept_as = _file_kept_as(path, path.suffix)
    return _is_whole(workspace / kept_as) and bool(_records(workspace, table, kept_as))


def series_entry(found: Review, series: Series, workspace: Path, told: Entry) -> Entry | None:
    """Keeps the rows of a sound export or list of waybills, whatever is wrong with the requests beside it."""
    if not found.is_sound(table := _TABLE[series]) or (series == "export" and found.locations is None):
        return None
    rows = (
        conform(table, found.tables[table].frame)
        if found.locations is None or series == "waybills"
        else sightings_of(found.locations)
    )
    return keep_series(series, rows, workspace, replace(told, file=str(found.tables[table].file)))


def keep_series(series: Series | Literal["trips"], rows: pl.DataFrame, workspace: Path, told: Entry) -> Entry | None:
    """The rows count once the entry is in the record. With no rows there is none."""
    if rows.is_empty():
        return None
    entry, folder = dated(replace(told, kind=series), rows), "sightings" if series == "export" else series
    make_private(workspace)
    with staging(workspace) as work:
        write_table(work / series, rows)
        kept_as = f"arrivals/{folder}/{entry.last_date}.{_checksum(work / series)}.parquet"
        _keep(workspace, work / series, kept_as, folder, entry.file or "", None)
    return replace(entry, kept_as=kept_as)


def earlier_settings(workspace: Path) -> dict[str, Any]:
    """Format 2 kept those of the last valid case, for reading an export that comes alone."""
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads((workspace / "arrivals/settings.json").read_bytes()))
    return {}


def arrivals_of(workspace: Path, table: str, path: Path | None = None) -> pl.DataFrame:
    """`arrived_at`, `file` and `kept_as` of each file of a table, or of this one, the oldest first."""
    pattern = f"{_key(table, _file_kept_as(path, path.suffix))}.*" if path else f"{table}-*"
    columns = ["arrived_at", "file", "kept_as"]
    found = [
        pl.read_parquet(one, columns=columns, glob=False)
        for one in workspace.glob(f"{_RECORDS}/{pattern}")
        if _is_whole(one)
    ]
    return pl.concat([RECORD.to_frame().select(columns), *found]).sort("arrived_at")


def damaged_arrivals(workspace: Path) -> list[Problem]:
    """Every kept file that differs from its checksum, or that a record names and is gone."""
    problems = []
    for path in sorted(workspace.glob("arrivals/*/[!_.]*")):
        if not _is_whole(path):
            problems.append(Problem(say("arrivals.damaged"), str(path)))
        elif path.parent == workspace / _RECORDS:
            record = read_table(path).row(0, named=True)
            if not (kept := workspace / record["kept_as"]).exists():
                problems.append(Problem(say("arrivals.missing", name=record["file"]), str(kept)))
    return problems


def _keep(workspace: Path, staged: Path, kept_as: str, table: str, name: str, rows: pl.DataFrame | None) -> None:
    """The record comes last, so that none names a file which is not there."""
    size, record = staged.stat().st_size, staged.with_name("record")
    if not _is_whole(workspace / kept_as):
        move_into_place(staged, workspace / kept_as)
    if _records(workspace, table, kept_as):
        return
    facts = {"arrived_at": datetime.now(UTC).replace(tzinfo=None), "table_name": table, "file": name, "bytes": size}
    frame = pl.DataFrame([facts | {"kept_as": kept_as, "rows": None}], RECORD)
    write_table(record, frame if rows is None else frame.with_columns(_rows_as_json(rows)))
    move_into_place(record, workspace / _RECORDS / f"{_key(table, kept_as)}.{_checksum(record)}.parquet")


def _rows_as_json(rows: pl.DataFrame) -> pl.Series:
    cells = pl.struct(pl.exclude("row")).struct.json_encode()
    return rows.select(rows=pl.struct(pl.col("row").cast(pl.Int64), cells=cells).implode()).to_series()


def _records(workspace: Path, table: str, kept_as: str) -> list[Path]:
    return [path for path in workspace.glob(f"{_RECORDS}/{_key(table, kept_as)}.*.parquet") if _is_whole(path)]


def _file_kept_as(content: Path, suffix: str) -> str:
    return f"arrivals/files/{_checksum(content)}{suffix.lower() if suffix[1:].isalnum() else '.bin'}"


def _key(table: str, kept_as: str) -> str:
    """One workbook may hold several tables."""
    return f"{table}-{_named_checksum(Path(kept_as))}"


def _named_checksum(path: Path) -> str:
    return path.stem.rpartition(".")[2]


def _checksum(path: Path) -> str:
    return checksum(path)[:32]


def _is_whole(path: Path) -> bool:
    return path.is_file() and _checksum(path) == _named_checksum(path)
