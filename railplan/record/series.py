"""What a workspace keeps of the files that arrive, and the loadings that its exports and waybills show."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, replace
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl

from railplan.model.case import Case
from railplan.model.messages import say
from railplan.model.plan import Plan, locations_of
from railplan.model.problems import Problem
from railplan.model.tables import limits
from railplan.model.tables.inputs import SHAPES, conform
from railplan.model.tables.trip_tables import SIGHTINGS
from railplan.reading.case import Snapshot, ingest_files
from railplan.reading.case_files import REQUIRED
from railplan.reading.formats.files import label
from railplan.reading.review import Review, review
from railplan.reading.settings import Entry, entries_of, overlaid
from railplan.record.arrivals import Series, keep_file, keep_in_series, read_series
from railplan.record.loadings import Loadings, from_exports, from_waybills
from railplan.record.trips import joined, sightings_of
from railplan.record.workspace import Workspace

_LEAD = timedelta(days=31)  # exports from before the month tell where its first loads began
_SERIES: tuple[tuple[Series, str, str], ...] = (("sightings", "fleet", "reported"), ("waybills", "waybills", "date"))
# The tables that the reading of a fleet, or of waybills, looks at.
_CONTEXT = ("stations", "routes", "requests", "fleet", "wagon_types", "services", "cargoes")


def ingest_alone(table: str, path: Path, case: Case, *layers: Mapping[str, Any]) -> Snapshot:
    """One file, among the tables of a case that was valid before. The layers of settings say how it is read."""
    own = {name: value for name, value in asdict(case.settings).items() if value is not None}
    entries = overlaid(*(list(entries_of(layer)) for layer in (*layers, own)))
    # The fleet's types keep their spelling, and stay known though the file has no wagon of them.
    unlisted = case.fleet.select("wagon_type").drop_nulls().unique().join(case.wagon_types, "wagon_type", "anti")
    case = replace(case, wagon_types=pl.concat([case.wagon_types, unlisted.with_columns(tariff_factor=1.0)]))
    others = [name for name in _CONTEXT if name != table and (name in REQUIRED or getattr(case, name).height)]
    # The stored tables have Railplan's own headers.
    of_others = tuple(f"columns.{spec.name}." for name in others for spec in SHAPES[name])
    settings = _merged(entry for entry in entries if not entry.key.startswith(of_others))
    with TemporaryDirectory(prefix="railplan-") as folder:
        files = {name: Path(folder, f"{name}.parquet") for name in others}
        for name, file in files.items():
            rows = getattr(case, name)
            rows.select(column.name for column in rows if column.count() or rows.is_empty()).write_parquet(file)
        snapshot = ingest_files(files | {table: path}, settings)
    snapshot.files = {table: path}
    return snapshot


def _merged(entries: Iterable[Entry]) -> dict[str, Any]:
    """Two layers may each have a list of things to ignore."""
    settings: dict[str, Any] = {}
    for entry in entries:
        values = [settings[entry.key], entry.value] if entry.key in settings else []
        both = [item for value in values for item in (value if isinstance(value, list) else [value])]
        settings[entry.key] = both or entry.value
    return settings


def review_alone(table: str, path: Path, case: Case, settings: Mapping[str, Any], workspace: Path) -> Review:
    """Keeps a file that comes with no run. Only its stations matter then, so the millions of routes are not read."""
    snapshot = ingest_alone(table, path, replace(case, routes=case.routes.head(1)), settings)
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
    Workspace(workspace).furnish()
    for table, path in snapshot.files.items():
        if path.is_file() and path.stat().st_size <= limits.FILE_BYTES:
            rows = snapshot.rows(table) if table in snapshot.sources and table != "routes" else None
            keep_file(workspace, table, path, label(path), rows)


def series_in(found: Review, series: Series) -> pl.DataFrame | None:
    """The rows of a sound export or list of waybills, whatever is wrong with the requests beside it."""
    needed = ("stations", "fleet" if series == "sightings" else "waybills")
    if any(name not in found.tables or found.tables[name].errors for name in needed):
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
