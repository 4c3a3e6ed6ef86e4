"""What a workspace keeps of the files that arrive, and the loadings that its exports and waybills show."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path
from typing import Any

import polars as pl

from railplan.model.case import Case
from railplan.model.messages import say
from railplan.model.plan import Plan, locations_of
from railplan.model.problems import Problem
from railplan.model.tables import limits
from railplan.model.tables.inputs import conform
from railplan.model.tables.trip_tables import SIGHTINGS
from railplan.reading.case import Review, Snapshot, review
from railplan.reading.formats.files import label
from railplan.reading.ingest import ingest_alone
from railplan.record.arrivals import Series, keep_file, keep_in_series, read_series
from railplan.record.loadings import Loadings, from_exports, from_waybills
from railplan.record.trips import joined, sightings_of
from railplan.record.workspace import Workspace

_LEAD = timedelta(days=31)  # exports from before the month tell where its first loads began
_SERIES: tuple[tuple[Series, str, str], ...] = (("sightings", "fleet", "reported"), ("waybills", "waybills", "date"))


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
            keep_in_series(workspace, series, day, str(found.tables[table].file), rows)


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
