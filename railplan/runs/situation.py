"""What a request has to plan: its files read and kept as they arrived, what has been loaded, and the desk's pins."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from railplan.model.case import Case
from railplan.model.locations import with_missing_wagons
from railplan.model.messages import say
from railplan.model.observer import Observer
from railplan.model.plan import Plan, as_of, first_day, last_day
from railplan.model.problems import InputError
from railplan.model.tables.inputs import conform
from railplan.planning.replan.identity import with_old_ids
from railplan.planning.replan.remainder import refuse_mismatch, whole_case, with_dropped_requests
from railplan.planning.terms import Terms
from railplan.reading.case import review
from railplan.reading.case_files import table_named
from railplan.reading.formats.files import WORKBOOKS, format_of
from railplan.reading.inbox.month import Month
from railplan.reading.inbox.selection import Selection
from railplan.reading.ingest import Snapshot, ingest, ingest_alone, ingest_files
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
from railplan.record.desk.cases import uploaded_cases
from railplan.record.desk.pin_log import PinLog
from railplan.record.loadings import Loadings, unmatched_warnings
from railplan.record.plan_folder import read_plan
from railplan.runs.request import FromInbox, RunRequest


@dataclass(frozen=True, eq=False)
class Situation:
    """The input of `plan`. There are `terms` only for a replan."""

    case: Case
    previous: Plan | None = None
    terms: Terms | None = None


def situation_for(request: RunRequest, observer: Observer) -> Situation:
    """The stages ingest and validate. Raises `InputError` with every error."""
    previous, source = read_plan(request.previous) if request.previous else None, request.case
    workspace = request.destination.workspace
    intake = observer.stage("ingest", lambda: _ingest(request, source, previous, observer)) if source else None

    def validate() -> Situation:
        day: date | None = None
        if intake:
            day = request.as_of or (_day_of(intake, previous) if previous else None)
            case = _with_desk_pins(validate_case(intake, day), workspace)
        elif previous is None:
            raise ValueError("a request needs a case or a previous plan")
        elif request.scenario is None:  # the wagons are where the previous plan found them, so its first day stays
            case, day = _with_desk_pins(whole_case(previous), workspace), first_day(previous)
        else:  # the pins stay those of the plan that is varied, or a comparison would show their cost as well
            case, day = _varied(whole_case(previous), request.scenario), as_of(previous.summary)
        if previous is None or day is None:
            return Situation(case)
        refuse_mismatch(previous, case, day)
        return Situation(case, previous, Terms(day, request.freeze_days, request.change_cost, request.firm_days))

    return observer.stage("validate", validate)


def _varied(case: Case, scenario: dict[str, Any]) -> Case:
    from railplan.analysis.scenarios.reading import scenarios_from  # pydantic is slow to load
    from railplan.analysis.scenarios.variant import vary

    return vary(case, scenarios_from([scenario], case)[-1])


def _ingest(request: RunRequest, source: Path | FromInbox, previous: Plan | None, observer: Observer) -> "Intake":
    workspace = request.destination.workspace
    if isinstance(source, Path):
        return ingest_case(source, workspace, previous, request.confined)
    inbox, today = source.inbox, source.today
    selection = inbox.for_plan(Month(source.month), today) if source.month else inbox.for_replan(today)
    observer.note(say("schedule.reading", files=[path.name for path in selection.files.values()]))
    return ingest_case(selection, workspace, previous)


@dataclass(frozen=True, eq=False)
class Intake:
    """`earlier` has an inbox's older files, by table."""

    snapshot: Snapshot
    workspace: Path | None
    old: Plan | None = None
    earlier: Mapping[str, Sequence[Path]] = field(default_factory=dict)


def ingest_case(
    source: Path | Selection, workspace: Path | None, old: Plan | None = None, confined: bool = False
) -> Intake:
    """With an `old` plan, `source` may be a fleet or an export alone, which is read as the last valid case was."""
    if isinstance(source, Selection):
        intake = Intake(_ingest_selection(source), workspace, old, earlier=source.earlier)
    elif old is not None and is_one_table(source):
        spellings = [kept_settings(workspace), _picked_at_desk(workspace, old.case.settings.start)] if workspace else []
        intake = Intake(ingest_alone("fleet", source, whole_case(old), *spellings), workspace, old)
    else:
        intake = Intake(ingest(source, None, confined), workspace, old)
    if workspace is not None:
        keep_files(intake.snapshot, workspace)
    return intake


def validate_case(intake: Intake, day: date | None = None) -> Case:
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
    if intake.old is None or day is None:
        return case
    return _with_actuals(case, sightings, workspace, intake.old, day)


def _day_of(intake: Intake, previous: Plan) -> date:
    """The day that a location export speaks for. A plain fleet has none, and is taken to be today's."""
    sightings = series_in(review(intake.snapshot), "sightings")
    if sightings is not None and sightings.height:
        return max(*sightings["reported"].dt.date().unique(), first_day(previous))
    if not first_day(previous) <= date.today() <= last_day(previous):
        validate_case(intake)  # a file that is no export at all is told that first
        raise InputError(say("runs.which_day"))
    return date.today()


def _picked_at_desk(workspace: Path, month: date) -> dict[str, Any]:
    """What the planner has picked for the month's files holds for its exports too, even before the next plan."""
    uploaded = (case.settings() for case in uploaded_cases(workspace))
    settings = next((found for found in uploaded if found.get("start") == month), {})
    return {part: settings[part] for part in ("columns", "aliases", "ignore") if part in settings}


def _with_desk_pins(case: Case, workspace: Path) -> Case:
    """The case's own pins stay. Those that it inherited from the desk give way to the ones that stand there now."""
    log = PinLog(workspace)
    if not (ours := log.ids()):
        return case
    own = case.pins.filter(~pl.col("pin_id").is_in(ours).fill_null(False))
    return replace(case, pins=pl.concat([own, conform("pins", log.standing(case.settings.start))]))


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


def _with_actuals(case: Case, sightings: pl.DataFrame | None, workspace: Path | None, old: Plan, day: date) -> Case:
    """Typed actuals come first, then waybills, then trips. With none of them, the replan trusts the old plan."""
    newest = case.waybills if case.waybills.height else sightings
    if case.actuals.height or newest is None or case.settings.start != old.case.settings.start:
        return case
    case = with_old_ids(old, case)
    series: Series = "waybills" if case.waybills.height else "sightings"
    found = loadings_of(series, newest, workspace, with_dropped_requests(case, old), old, day)
    if found.is_blind:
        return case
    warnings = (*case.warnings, *found.warnings, *unmatched_warnings(found.unmatched))
    return replace(case, actuals=_actuals(found, case), warnings=warnings)


def _actuals(found: Loadings, case: Case) -> pl.DataFrame:
    """With no rows at all, a replan would count the planned loadings as made."""
    actuals = pl.concat([found.assumed, found.seen]).group_by("request_id", "date").sum().sort("request_id", "date")
    nothing = case.requests.head(1).select("request_id", date=case.settings.start, wagons=0)
    return actuals if actuals.height else conform("actuals", nothing)
