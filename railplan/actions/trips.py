"""What a workspace keeps of the files that arrive, and the loadings that its exports and waybills show."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl

from railplan.case.model import Case
from railplan.case.problems import Problem
from railplan.learn.loadings import Loadings, from_exports, from_waybills
from railplan.learn.trips import joined, sightings_of
from railplan.plan.model import Plan
from railplan.reading.case import Snapshot, ingest_files
from railplan.reading.formats.files import label
from railplan.reading.review import Review, review
from railplan.store.arrivals import Series, keep_file, keep_in_series, read_series
from railplan.store.workspace import Workspace
from railplan.tables import limits
from railplan.text.catalogue import say

_LEAD = timedelta(days=31)  # exports from before the month tell where its first loads began
_CONTEXT = ("stations", "routes", "requests", "fleet", "wagon_types", "services")  # what reading one table looks at
# These make tables of their own, or belong to one month. A file that comes alone finds them in the old plan.
_NOT_FOR_READING = ("files", "spread", "start", "days", "lookahead_days")


def reading_settings(snapshot: Snapshot) -> dict[str, Any]:
    """The settings that say how the case's files are read, under keys such as "columns.export.station"."""
    return {e.key: e.value for e in snapshot.given.entries if e.key.split(".")[0] not in _NOT_FOR_READING}


def ingest_alone(table: str, path: Path, case: Case, settings: Mapping[str, Any]) -> Snapshot:
    """One file, among the tables of a case that was valid before. `settings` say how such a file is read."""
    given = {name: value for name, value in asdict(case.settings).items() if value is not None}
    tables = {name: getattr(case, name) for name in _CONTEXT if name != table}
    with TemporaryDirectory(prefix="railplan-") as folder:
        files = {name: Path(folder, f"{name}.parquet") for name, rows in tables.items() if rows.height or name in _CONTEXT[:4]}
        for name, file in files.items():
            rows = tables[name]
            rows.select(column.name for column in rows if column.count() or rows.is_empty()).write_parquet(file)
        snapshot = ingest_files(files | {table: path}, {**settings, **given})
    snapshot.files = {table: path}
    return snapshot


def review_alone(table: str, path: Path, case: Case, settings: Mapping[str, Any], workspace: Path) -> Review:
    """Keeps a file that comes with no run. Only its stations matter then, so the millions of routes are not read."""
    snapshot = ingest_alone(table, path, replace(case, routes=case.routes.head(1)), settings)
    keep_files(snapshot, workspace)
    found = review(snapshot)
    keep_series(found, workspace)
    return found


def keep_exports(paths: Sequence[Path], case: Case, settings: Mapping[str, Any], workspace: Path) -> list[Problem]:
    """Adds exports to the series. Returns a warning for each file that could not be added."""
    warnings = []
    for path in paths:
        found = review_alone("fleet", path, case, settings, workspace)
        if sightings_in(found) is None:
            cause = found.errors[0].cause if found.errors else say("trips.not_an_export")
            place = found.errors[0] if found.errors else Problem(cause)
            warnings.append(replace(place, cause=say("trips.not_kept", cause=cause), file=label(path)))
    return warnings


def keep_files(snapshot: Snapshot, workspace: Path) -> None:
    """Millions of routes are kept as their file only."""
    Workspace(workspace).furnish()
    for table, path in snapshot.files.items():
        if path.is_file() and path.stat().st_size <= limits.FILE_BYTES:
            rows = snapshot.rows(table) if table in snapshot.sources and table != "routes" else None
            keep_file(workspace, table, path, label(path), rows)


def sightings_in(found: Review) -> pl.DataFrame | None:
    """Of a sound location export, whatever is wrong with the requests beside it."""
    return sightings_of(found.observations) if found.observations is not None and _is_sound(found, "fleet") else None


def keep_series(found: Review, workspace: Path) -> None:
    if (sightings := sightings_in(found)) is not None and sightings.height:
        day = sightings["reported"].dt.date().sort()[-1]
        keep_in_series(workspace, "sightings", day, str(found.tables["fleet"].file), sightings)
    if found.case is not None and (waybills := found.case.waybills).height:
        keep_in_series(workspace, "waybills", waybills["date"].sort()[-1], str(found.tables["waybills"].file), waybills)


def _is_sound(found: Review, table: str) -> bool:
    return all(name in found.tables and not found.tables[name].errors for name in (table, "stations"))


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
