"""Taking in a case for planning: read its files, keep them as they arrived, and work out a replan's actuals.

There are two steps, `ingest_case` and `validate_case`, so that a flow can show each as a task.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from railplan.actions.trips import ingest_alone, keep_series, loadings_of
from railplan.case.model import Case
from railplan.case.problems import InputError
from railplan.inbox.selection import Selection
from railplan.learn.loadings import unmatched_warnings
from railplan.learn.trips import sightings_of
from railplan.plan.model import Plan
from railplan.reading.case import Snapshot, ingest, ingest_files
from railplan.reading.case_files import table_named
from railplan.reading.formats.files import WORKBOOKS, format_of, label
from railplan.reading.review import review
from railplan.reading.settings import entries_of
from railplan.replan.identity import with_old_ids
from railplan.replan.remainder import whole_case
from railplan.store.arrivals import keep_file, keep_settings, kept_settings
from railplan.store.workspace import Workspace
from railplan.tables import limits
from railplan.tables.inputs import TABLES, conform

# Settings that make tables of their own. A file that comes alone finds those tables in the old plan.
_NOT_KEPT = ("files", "spread", "start", "days", "lookahead_days")


@dataclass(frozen=True, eq=False)
class Intake:
    """`rest` is the case that gives the other tables, where a fleet came alone."""

    snapshot: Snapshot
    workspace: Path | None
    old: Plan | None = None
    rest: Case | None = None


def take_case(
    source: Path | Selection,
    workspace: Path | None,
    old: Plan | None = None,
    as_of: date | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Case:
    return validate_case(ingest_case(source, workspace, old, settings), as_of)


def ingest_case(
    source: Path | Selection,
    workspace: Path | None,
    old: Plan | None = None,
    settings: Mapping[str, Any] | None = None,
    confined: bool = False,
) -> Intake:
    """With an `old` plan, `source` may be a fleet or an export alone. `settings` then add to those last used."""
    rest = None
    if isinstance(source, Selection):
        snapshot = _ingest_selection(source)
    elif old is not None and is_one_table(source):
        rest, known = whole_case(old), kept_settings(workspace) if workspace else {}
        given = {entry.key: entry.value for entry in entries_of(settings or {})}
        snapshot = ingest_alone("fleet", source, rest, known | given)
    else:
        snapshot = ingest(source, confined=True) if confined else ingest(source)
    if workspace is not None:
        keep_files(snapshot, workspace)
    return Intake(snapshot, workspace, old, rest)


def validate_case(intake: Intake, as_of: date | None = None) -> Case:
    """Raises `InputError` with every error. A replan's case with no actuals gets them from its waybills or exports."""
    found = review(intake.snapshot)
    if found.case is None:
        raise InputError(found.errors)
    case = found.case if intake.rest is None else _with_rest(found.case, intake.rest, intake.snapshot)
    sightings = None if getattr(found, "observations", None) is None else sightings_of(found.observations)
    if intake.workspace is not None:
        _keep_valid(intake.snapshot, intake.workspace, case, sightings)
    if (
        intake.old is None
        or as_of is None
        or case.actuals.height
        or case.settings.start != intake.old.case.settings.start
    ):
        return case
    if sightings is None and case.waybills.is_empty() and intake.rest is None:
        return case
    return _with_actuals(with_old_ids(intake.old, case), sightings, intake.workspace, intake.old, as_of)


def report_day(intake: Intake) -> date | None:
    """The day that a location export speaks for. A plain fleet has none."""
    observations = getattr(review(intake.snapshot), "observations", None)
    days = [] if observations is None else sightings_of(observations)["reported"].dt.date()
    return max(days, default=None)


def keep_files(snapshot: Snapshot, workspace: Path) -> None:
    """Millions of routes are kept as their file only."""
    Workspace(workspace).furnish()
    for table, path in snapshot.files.items():
        if path.is_file() and path.stat().st_size <= limits.FILE_BYTES:
            rows = snapshot.rows(table) if table in snapshot.sources and table != "routes" else None
            keep_file(workspace, table, path, label(path), rows)


def _ingest_selection(selection: Selection) -> Snapshot:
    try:
        snapshot = ingest_files(selection.files, selection.settings)
    finally:
        selection.ensure_unchanged()
    snapshot.warnings += selection.warnings
    return snapshot


def is_one_table(path: Path) -> bool:
    """As against a case: a folder, its settings file, or a workbook with a sheet a table."""
    if not path.is_file() or path.suffix.lower() == ".toml":
        return False
    if format_of(path) not in WORKBOOKS:
        return True
    from railplan.reading.formats.workbook import Workbook

    return not {"settings", "requests"} & set(map(table_named, Workbook(path).sheets))


def _with_rest(fresh: Case, rest: Case, snapshot: Snapshot) -> Case:
    """The fresh fleet with the old plan's other tables. Their warnings were told when they were new."""
    others = {name: getattr(rest, name) for name in TABLES if name not in ("fleet", "actuals", "waybills")}
    told = {source.file for name, source in snapshot.sources.items() if name != "fleet"} | {snapshot.given.file}
    warnings = tuple(warning for warning in fresh.warnings if warning.file not in told)
    return replace(fresh, settings=rest.settings, warnings=warnings, **others)


def _keep_valid(snapshot: Snapshot, workspace: Path, case: Case, sightings: pl.DataFrame | None) -> None:
    entries = {entry.key: entry.value for entry in getattr(snapshot.given, "entries", ())}
    keep_settings(workspace, {key: value for key, value in entries.items() if key.split(".")[0] not in _NOT_KEPT})
    if sightings is not None:
        keep_series(workspace, "sightings", str(snapshot.sources["fleet"].file), sightings)
    if case.waybills.height:
        keep_series(workspace, "waybills", str(snapshot.sources["waybills"].file), case.waybills)


def _with_actuals(case: Case, sightings: pl.DataFrame | None, workspace: Path | None, old: Plan, as_of: date) -> Case:
    if case.waybills.height:
        found = loadings_of("waybills", case.waybills, workspace, case, old, as_of)
    else:  # a plain fleet says nothing of trips, so the series is of no use
        found = loadings_of("sightings", sightings, None if sightings is None else workspace, case, old, as_of)
    # No rows would mean that nothing is known, and a replan would count the planned loadings as made.
    nothing = conform("actuals", case.requests.head(1).select("request_id", date=case.settings.start, wagons=0))
    warnings = (*case.warnings, *found.warnings, *unmatched_warnings(found.unmatched))
    return replace(case, actuals=found.actuals if found.actuals.height else nothing, warnings=warnings)
