"""Taking a request's files in: they are kept as they arrived, read, and given to the month's terms."""

from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from railplan.model.case import Case
from railplan.model.messages import say
from railplan.model.observer import Observer
from railplan.model.plan import Plan, locations_of
from railplan.model.problems import InputError, Problem
from railplan.model.tables.inputs import conform
from railplan.planning.replan.identity import with_old_ids
from railplan.reading.case import Review, review
from railplan.reading.case_files import REQUIRED, TableFile, table_named
from railplan.reading.clean.matching import as_typed
from railplan.reading.demand_files import rates_sheet
from railplan.reading.formats.files import WORKBOOKS, format_of, label
from railplan.reading.inbox.month import Month
from railplan.reading.inbox.selection import Selection
from railplan.reading.ingest import Snapshot, ingest, ingest_alone, ingest_files
from railplan.reading.routes.from_exports import NETWORK_TABLES
from railplan.reading.settings import entries_of, overlaid, setting_named
from railplan.record.arrivals import Series, enter_alone, is_kept, keep_files, series_entry
from railplan.record.desk.cases import uploaded_cases
from railplan.record.entries import Entry
from railplan.record.run_folder import Run
from railplan.record.shown import shown_in
from railplan.record.snapshots import fingerprint
from railplan.record.timeline import Timeline
from railplan.record.workspace import Workspace
from railplan.runs.network import shown_to
from railplan.runs.request import FromInbox
from railplan.runs.standing import TERMS_OF_A_CASE, Standing

_LASTING = (*REQUIRED, *NETWORK_TABLES, "rates")  # the inbox may lack these, and does not take them away by that
_KEPT = (*_LASTING, "pools", "volumes")  # nor these, which its other files can be read without
_SERIES: dict[str, Series] = {"fleet": "export", "waybills": "waybills"}


@dataclass(frozen=True, eq=False)
class Intake:
    """`told` is the entry of whoever gave the files. A `selection` is the inbox's.

    Files that cannot be read by themselves were read with the month's `standing`.
    """

    snapshot: Snapshot
    told: Entry
    standing: Standing | None = None
    selection: Selection | None = None


def is_one_table(path: Path) -> bool:
    """As against a case: a folder, its settings file, or a workbook with a sheet a table."""
    if not path.is_file() or path.suffix.lower() == ".toml":
        return False
    if format_of(path) not in WORKBOOKS:
        return True
    from railplan.reading.formats.workbook import Workbook

    return not {"settings", "requests"} & set(map(table_named, Workbook(path).sheets))


def take_files(source: Path, timeline: Timeline, base: Run | None, who: str | None, confined: bool) -> Intake:
    keep_files(snapshot := ingest(source, None, confined), timeline.workspace)
    snapshot.shown = partial(shown_in, timeline, base)
    return Intake(snapshot, Entry(kind="", who=who))


def take_export(source: Path, standing: Standing, old: Plan, who: str | None) -> Intake:
    """A fleet or an export alone, which is read as the month's last files were."""
    keep_files(
        snapshot := ingest_alone("fleet", source, rest_of(standing, old), spelling_of(standing)), standing.workspace
    )
    snapshot.shown = partial(shown_to, standing)
    return Intake(snapshot, Entry(kind="", who=who), standing)


def take_inbox(source: FromInbox, standing: Standing, old: Plan | None, who: str | None, observer: Observer) -> Intake:
    """The record has the stations, routes and requests that the inbox lacks, and the settings that it does not give."""
    if not standing.entries:
        standing.inherit_reference()
    known = {table: file for table in _LASTING if table != "fleet" and (file := standing.file_of(table))}
    inbox, today, told = source.inbox, source.today, Entry(kind="", source="inbox", who=who)
    selection = inbox.for_plan(Month(source.month), today, known) if source.month else inbox.for_replan(today, known)
    if "requests" in selection.files and rates_sheet(TableFile(selection.files["requests"])):
        known.pop("rates", None)
    observer.note(say("schedule.reading", files=[path.name for path in selection.files.values()]))
    standing.give_settings(told, selection.settings)
    # How one source names the columns of a sheet says nothing of another's sheets. Exports are all alike.
    shared = {key: value for key, value in spelling_of(standing).items() if not _is_of_a_sheet(key)}
    own = {
        key: value
        for key, value in selection.settings.items()
        if key in ("start", "days") or key not in standing.settings() or _is_of_a_sheet(key)
    }
    settings = {entry.key: entry.value for entry in overlaid(list(entries_of(shared)), list(entries_of(own)))}
    if old:  # whatever days the planner gave the month
        settings |= {"start": old.case.settings.start, "days": old.case.settings.days}
    try:
        snapshot = ingest_files(known | selection.files, settings)
    finally:
        selection.ensure_unchanged()
    snapshot.warnings += selection.warnings
    snapshot.shown = partial(shown_to, standing)
    missed = selection.earlier.get("fleet", ()) if snapshot.builds_network else ()
    snapshot.earlier = [path for path in missed if path.is_file() and not is_kept(standing.workspace, "fleet", path)]
    keep_files(snapshot, standing.workspace)
    return Intake(snapshot, told, standing, selection)


def rest_of(standing: Standing, old: Plan) -> Case:
    """The month's case as it stands, with the old plan's fleet."""
    empty: dict[str, Any] = {name: conform(name) for name in ("actuals", "waybills", "used")}
    return standing.in_case(replace(old.case, warnings=(), locations=locations_of(old), **empty))


def spelling_of(standing: Standing) -> dict[str, Any]:
    """What the planner has picked for the month's files holds for its exports too, even before the next plan."""
    uploaded = (case.settings() for case in uploaded_cases(standing.workspace))
    at_desk = next((found for found in uploaded if found.get("start") == standing.month), {})
    picked: dict[str, Any] = {part: at_desk[part] for part in ("columns", "aliases", "ignore") if part in at_desk}
    settings: dict[str, Any] = {}
    for entry in overlaid(list(entries_of(standing.settings())), list(entries_of(picked))):
        earlier = settings.get(entry.key, [])
        settings[entry.key] = [*earlier, *entry.value] if isinstance(entry.value, list) else entry.value
    return settings


def reviewed(intake: Intake, workspace: Path) -> tuple[Case, Review]:
    """Raises `InputError` with every error. The inbox's export has been seen even if no plan can follow it."""
    found = review(intake.snapshot)
    if found.case is None:
        sound = [series_entry(found, one, workspace, intake.told) for one in _SERIES.values() if intake.selection]
        timeline = Workspace(workspace).timeline()
        known = {entry.entry_id for entry in timeline.every_entry}
        if new := [entry for entry in sound if entry and entry.entry_id not in known]:
            Workspace(workspace).enter(new)
        raise InputError(found.errors)
    return found.case, found


def with_files_given(case: Case, found: Review, intake: Intake, standing: Standing, old: Plan | None) -> Case:
    """The case that stands once a whole case's tables have been given. Requests with no id take theirs from `old`."""
    snapshot, selection, case = intake.snapshot, intake.selection, as_typed(case, found.tables)
    came = {kind for kind, path in snapshot.files.items() if selection is None or path in selection.files.values()}
    given = [kind for kind in TERMS_OF_A_CASE if selection is None or kind not in _KEPT or kind in came]
    # The same sheet may get other ids.
    as_read: dict[str, Any] = {"as_read": fingerprint(case.requests)} if case.made_ids else {}
    case = with_old_ids(old, case) if old and "requests" in given else case
    tables = {kind: getattr(case, kind) for kind in given}
    tables["delays"] = conform("delays", found.tables["delays"].frame if "delays" in found.tables else None)
    if found.network:  # the record keeps what was given, and the network follows from that
        own = {"stations": conform("stations", found.tables["stations"].frame)} if "stations" in found.tables else {}
        tables |= {kind: own.get(kind) for kind in ("stations", "routes") if kind in tables}
    elif case.tariffs.height and "routes" in tables:  # a plan's own case: they tell what its exports showed
        standing.give(replace(intake.told, source="stored"), {"routes": tables.pop("routes")})
    named = snapshot.rows("requests").get_column("request_id", default=pl.Series(dtype=pl.String)).cast(pl.String)
    cancelled = sorted(set(named.drop_nulls()) - set(case.requests["request_id"]))
    told = replace(intake.told, details=as_read | ({"cancelled": cancelled} if cancelled else {}))
    standing.give(told, tables, {kind: label(path) for kind, path in snapshot.files.items()})
    if selection is None:
        standing.give_settings(intake.told, snapshot.settings)
        return standing.over_files(case)
    case = standing.over_files(case)
    return replace(case, warnings=(*case.warnings, *_from_the_inbox(selection, case, found, intake, standing)))


def _from_the_inbox(
    selection: Selection, case: Case, found: Review, intake: Intake, standing: Standing
) -> list[Problem]:
    """Takes in the lists of later months, and the exports and waybills that no run has seen."""
    workspace, settings, warnings = standing.workspace, intake.snapshot.settings, []
    new_rates = [entry for entry in standing.terms.added if (entry.kind, entry.source) == ("rates", "inbox")]
    if new_rates and "requests" not in selection.files:
        warnings.append(Problem(say("rates.not_applied"), new_rates[0].file))
    for table, paths in selection.earlier.items():
        if table != "fleet" or found.locations is not None:  # plain fleets tell of no trips
            missed = [path for path in paths if path.is_file() and not is_kept(workspace, table, path)]
            warnings += enter_alone(_SERIES[table], missed, case, settings, workspace, intake.told)
    for month, path in selection.ahead.items():
        later = replace(case, settings=replace(case.settings, start=month.first, days=month.days))
        keep_files(snapshot := ingest_alone("requests", path, later, settings), workspace)
        if (ahead := review(snapshot)).case:
            standing.give(
                replace(intake.told, month=month.first), {"requests": ahead.case.requests}, {"requests": label(path)}
            )
        else:
            warnings.append(replace(fault := ahead.errors[0], cause=say("record.list_unread", cause=fault.cause)))
    return warnings


def _is_of_a_sheet(key: str) -> bool:
    name = setting_named(key) or key
    return name.startswith(("columns.", "files.")) and not name.startswith("columns.export.")
