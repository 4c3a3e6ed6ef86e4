"""Input files as they arrived, whether or not a plan followed, and what each location export showed.

    arrivals/files/CHECKSUM.xlsx                 the file itself
    arrivals/sightings/DAY.CHECKSUM.parquet      the wagons of an export
    arrivals/waybills/DAY.CHECKSUM.parquet       a list of waybills, by its last day
    arrivals/records/KEY.CHECKSUM.parquet        when one of those came, under what name, and its rows

Each name ends in the checksum of its own content. So a file that arrives twice is kept once, writers need no lock,
and damage can be found.
"""

import json
import shutil
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Any, Literal

import polars as pl

from railplan.model.case import Case
from railplan.model.messages import say
from railplan.model.plan import Plan, locations_of
from railplan.model.problems import Problem
from railplan.model.tables import limits
from railplan.model.tables.inputs import conform
from railplan.model.tables.trip_tables import RECORD, SIGHTINGS
from railplan.reading.case import Review, review
from railplan.reading.formats.files import label
from railplan.reading.ingest import Snapshot, ingest_alone
from railplan.record.files import (
    as_json,
    checksum,
    move_into_place,
    read_table,
    staging,
    write_files,
    write_table,
)
from railplan.record.loadings import Loadings, from_exports, from_waybills
from railplan.record.trips import joined, sightings_of
from railplan.record.workspace import Workspace

Series = Literal["sightings", "waybills"]

_LEAD = timedelta(days=31)  # exports from before the month tell where its first loads began
_SERIES: tuple[tuple[Series, str, str], ...] = (("sightings", "fleet", "reported"), ("waybills", "waybills", "date"))

_RECORDS, _SETTINGS = "arrivals/records", "arrivals/settings.json"


def review_alone(table: str, path: Path, case: Case, settings: Mapping[str, Any], workspace: Path) -> Review:
    """Keeps a file that comes with no run."""
    snapshot = ingest_alone(table, path, case, settings)
    keep_files(snapshot, workspace)
    found = review(snapshot)
    keep_series(found, workspace)
    return found


def keep_alone(
    table: str, paths: Sequence[Path], case: Case, settings: Mapping[str, Any], workspace: Path
) -> list[Problem]:
    """Adds exports, which are a `fleet`, or `waybills` to their series. Returns a warning for each that is faulty."""
    warnings = []
    for path in paths:
        found = review_alone(table, path, case, settings, workspace)
        if series_in(found, "sightings" if table == "fleet" else "waybills") is None:
            fault = found.errors[0] if found.errors else Problem(say("trips.not_an_export"))
            warnings.append(replace(fault, cause=say("trips.not_kept", cause=fault.cause), file=label(path)))
    return warnings


def keep_files(snapshot: Snapshot, workspace: Path) -> None:
    """Millions of routes are kept as their file only."""
    Workspace(workspace).initialise()
    for table, path in snapshot.files.items():
        if path.is_file() and path.stat().st_size <= limits.FILE_BYTES:
            rows = snapshot.rows(table) if table in snapshot.sources and table != "routes" else None
            keep_file(workspace, table, path, label(path), rows)


def keep_file(workspace: Path, table: str, path: Path, name: str, rows: pl.DataFrame | None) -> None:
    """`rows` are those that were cut out of the file, if it could be read."""
    if is_kept(workspace, table, path):
        return
    with staging(workspace) as work:
        copy = Path(shutil.copyfile(path, work / "copy"))
        _keep(workspace, copy, _file_kept_as(copy, path.suffix), table, name, rows)


def is_kept(workspace: Path, table: str, path: Path) -> bool:
    kept_as = _file_kept_as(path, path.suffix)
    return _is_whole(workspace / kept_as) and bool(_records(workspace, table, kept_as))


def series_in(found: Review, series: Series) -> pl.DataFrame | None:
    """The rows of a sound export or list of waybills, whatever is wrong with the requests beside it."""
    if not found.is_sound("fleet" if series == "sightings" else "waybills"):
        return None
    if series == "waybills":
        return conform("waybills", found.tables["waybills"].frame)
    return None if found.locations is None else sightings_of(found.locations)


def keep_series(found: Review, workspace: Path) -> None:
    for series, table, dated in _SERIES:
        if (rows := series_in(found, series)) is not None and rows.height:
            day = rows[dated].cast(pl.Date).sort()[-1]
            _keep_in_series(workspace, series, day, str(found.tables[table].file), rows)


def last_export(sightings: pl.DataFrame, workspace: Path | None, old: Plan | None) -> pl.DataFrame | None:
    """The wagons of the export before this one: that of the plan being mended, or else the last that was kept."""
    if old is not None and (locations := locations_of(old)) is not None:
        return locations
    if workspace is None or sightings.is_empty():
        return None
    reported = sightings["reported"][0]
    kept = map(SIGHTINGS.conform, read_series(workspace, "sightings", reported.date() - _LEAD)[0])
    earlier = [frame for frame in kept if frame["reported"][0] <= reported and not frame.equals(sightings)]
    return max(reversed(earlier), key=lambda frame: frame["reported"][0], default=None)


def loadings_of(
    series: Series, newest: pl.DataFrame, workspace: Path | None, case: Case, old: Plan, as_of: date
) -> Loadings:
    """The month's loadings up to `as_of`, by the kept series and its `newest` member."""
    frames, damaged = read_series(workspace, series, case.settings.start - _LEAD) if workspace else ([], [])
    if series == "waybills":
        found = from_waybills([*frames, newest], case, old, as_of)
    else:
        found = from_exports(joined([*frames, newest]), case, old, as_of)
    return replace(found, warnings=(*damaged, *found.warnings))


def read_series(workspace: Path, series: Series, since: date = date.min) -> tuple[list[pl.DataFrame], list[Problem]]:
    """The frames dated `since` or later, in the order of their arrival. A damaged one is left out, and named."""
    frames, warnings = [], []
    for path in sorted(workspace.glob(f"arrivals/{series}/????-??-??.*.parquet")):
        if path.name < since.isoformat():
            continue
        if _is_whole(path):
            frames.append((_arrived_at(workspace, series, path), read_table(path)))
        else:
            warnings.append(Problem(say("arrivals.passed_over"), str(path)))
    return [frame for _, frame in sorted(frames, key=lambda pair: pair[0])], warnings


def keep_settings(workspace: Path, settings: Mapping[str, Any]) -> None:
    """Those of the last valid case, for reading an export that comes alone."""
    if json.loads(content := as_json(settings)) != kept_settings(workspace):
        write_files(workspace, {_SETTINGS: content})


def kept_settings(workspace: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads((workspace / _SETTINGS).read_bytes()))
    return {}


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


def _keep_in_series(workspace: Path, series: Series, day: date, name: str, frame: pl.DataFrame) -> None:
    with staging(workspace) as work:
        write_table(work / series, frame)
        kept_as = f"arrivals/{series}/{day}.{_checksum(work / series)}.parquet"
        _keep(workspace, work / series, kept_as, series, name, None)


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


def _arrived_at(workspace: Path, series: Series, path: Path) -> datetime:
    times = [read_table(record)["arrived_at"][0] for record in _records(workspace, series, path.name)]
    return min(times, default=datetime.min)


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
