"""The series of location exports and of waybills in a workspace, and the loadings that they show."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from datetime import date, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import polars as pl

from railplan.case.model import Case
from railplan.learn.loadings import Loadings, from_exports, from_waybills
from railplan.learn.trips import joined
from railplan.plan.model import Plan
from railplan.reading.case import Snapshot, ingest_files
from railplan.store.arrivals import Series, keep_in_series, read_series

_LEAD = timedelta(days=31)  # exports from before the month tell where its first loads began
_CONTEXT = ("stations", "routes", "requests", "wagon_types", "services")  # the tables that reading a fleet looks at


def ingest_alone(table: str, path: Path, case: Case, settings: Mapping[str, Any]) -> Snapshot:
    """One file, among the tables of a case that was valid before. `settings` say how such a file is read."""
    given = {name: value for name, value in asdict(case.settings).items() if value is not None}
    tables = {name: getattr(case, name) for name in {*_CONTEXT, "fleet"} - {table}}
    with TemporaryDirectory(prefix="railplan-") as folder:
        files = {name: Path(folder, f"{name}.parquet") for name, rows in tables.items() if rows.height}
        for name, file in files.items():
            tables[name].select(column.name for column in tables[name] if column.count()).write_parquet(file)
        snapshot = ingest_files(files | {table: path}, {**settings, **given})
    snapshot.files = {table: path}
    return snapshot


def keep_series(workspace: Path, series: Series, name: str, frame: pl.DataFrame) -> None:
    if frame.height:
        days = frame["reported" if series == "sightings" else "date"].cast(pl.Date)
        keep_in_series(workspace, series, days.sort()[-1], name, frame)


def loadings_of(
    series: Series, newest: pl.DataFrame | None, workspace: Path | None, case: Case, old: Plan, as_of: date
) -> Loadings:
    """The month's loadings up to `as_of`, by the kept series and its `newest` member."""
    frames, damaged = read_series(workspace, series, case.settings.start - _LEAD) if workspace else ([], [])
    frames += [] if newest is None else [newest]
    if series == "waybills":
        found = from_waybills(frames, case, old, as_of)
    else:
        found = from_exports(joined(frames), case, old, as_of)
    return replace(found, warnings=(*damaged, *found.warnings))
