"""Taking in a case for planning: read its files, keep them as they arrived, and work out a replan's actuals.

There are two steps, `ingest_case` and `validate_case`, so that a flow can show each as a task.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from railplan.model.case import Case
from railplan.model.locations import with_missing_wagons
from railplan.model.plan import Plan
from railplan.model.problems import InputError
from railplan.model.tables.inputs import conform
from railplan.planning.replan.identity import with_old_ids
from railplan.planning.replan.remainder import whole_case, with_dropped_requests
from railplan.reading.case import Snapshot, ingest, ingest_files, review
from railplan.reading.case_files import table_named
from railplan.reading.formats.files import WORKBOOKS, format_of
from railplan.reading.inbox.selection import Selection
from railplan.reading.ingest import ingest_alone
from railplan.record.arrivals import (
    Series,
    is_kept,
    keep_alone,
    keep_files,
    keep_series,
    keep_settings,
    kept_settings,
    last_export,
    loadings_of,
    series_in,
)
from railplan.record.loadings import Loadings, unmatched_warnings


@dataclass(frozen=True, eq=False)
class Intake:
    """`earlier` has an inbox's older files, by table."""

    snapshot: Snapshot
    workspace: Path | None
    old: Plan | None = None
    earlier: Mapping[str, Sequence[Path]] = field(default_factory=dict)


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
    """With an `old` plan, `source` may be a fleet or an export alone, which is read as the last valid case was.

    `settings` lie over the case's own. A `confined` case may use no file outside its folder.
    """
    if isinstance(source, Selection):
        intake = Intake(_ingest_selection(source), workspace, old, earlier=source.earlier)
    elif old is not None and is_one_table(source):
        rest, known = whole_case(old), kept_settings(workspace) if workspace else {}
        intake = Intake(ingest_alone("fleet", source, rest, known, settings or {}), workspace, old)
    else:
        intake = Intake(ingest(source, settings, confined), workspace, old)
    if workspace is not None:
        keep_files(intake.snapshot, workspace)
    return intake


def validate_case(intake: Intake, as_of: date | None = None) -> Case:
    """Raises `InputError` with every error. A replan's case with no actuals gets them from its waybills or exports."""
    found, workspace = review(intake.snapshot), intake.workspace
    if workspace is not None:
        keep_series(found, workspace)
    if (case := found.case) is None:
        raise InputError(found.errors)
    sightings, settings = series_in(found, "sightings"), intake.snapshot.settings
    if workspace is not None:
        keep_settings(workspace, settings)
        for table, paths in intake.earlier.items():
            if table != "fleet" or sightings is not None:  # plain fleets tell of no trips
                missed = [path for path in paths if path.is_file() and not is_kept(workspace, table, path)]
                case = replace(case, warnings=(*case.warnings, *keep_alone(table, missed, case, settings, workspace)))
    if sightings is not None:
        case = with_missing_wagons(case, last_export(sightings, workspace, intake.old), found.tables["fleet"].file)
    if intake.old is None or as_of is None:
        return case
    return _with_actuals(case, sightings, workspace, intake.old, as_of)


def report_day(intake: Intake) -> date | None:
    """The day that a location export speaks for. A plain fleet has none."""
    sightings = series_in(review(intake.snapshot), "sightings")
    return None if sightings is None else max(sightings["reported"].dt.date(), default=None)


def is_one_table(path: Path) -> bool:
    """As against a case: a folder, its settings file, or a workbook with a sheet a table."""
    if not path.is_file() or path.suffix.lower() == ".toml":
        return False
    if format_of(path) not in WORKBOOKS:
        return True
    from railplan.reading.formats.workbook import Workbook

    return not {"settings", "requests"} & set(map(table_named, Workbook(path).sheets))


def _ingest_selection(selection: Selection) -> Snapshot:
    try:
        snapshot = ingest_files(selection.files, selection.settings)
    finally:
        selection.ensure_unchanged()
    snapshot.warnings += selection.warnings
    return snapshot


def _with_actuals(case: Case, sightings: pl.DataFrame | None, workspace: Path | None, old: Plan, as_of: date) -> Case:
    """Typed actuals come first, then waybills, then trips. With none of them, the replan trusts the old plan."""
    newest = case.waybills if case.waybills.height else sightings
    if case.actuals.height or newest is None or case.settings.start != old.case.settings.start:
        return case
    case = with_old_ids(old, case)
    series: Series = "waybills" if case.waybills.height else "sightings"
    found = loadings_of(series, newest, workspace, with_dropped_requests(case, old), old, as_of)
    if found.is_blind:
        return case
    warnings = (*case.warnings, *found.warnings, *unmatched_warnings(found.unmatched))
    return replace(case, actuals=_actuals(found, case), warnings=warnings)


def _actuals(found: Loadings, case: Case) -> pl.DataFrame:
    """With no rows at all, a replan would count the planned loadings as made."""
    actuals = pl.concat([found.assumed, found.seen]).group_by("request_id", "date").sum().sort("request_id", "date")
    nothing = case.requests.head(1).select("request_id", date=case.settings.start, wagons=0)
    return actuals if actuals.height else conform("actuals", nothing)
