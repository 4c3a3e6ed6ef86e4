"""Adding what was really done to the record, without making a plan."""

from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

import polars as pl

from railplan.model.messages import say
from railplan.model.problems import InputError, Problem
from railplan.model.tables.inputs import ACTUALS, EXPORT, WAYBILLS, conform
from railplan.reading.formats.files import label
from railplan.reading.settings import check_settings, entries_of
from railplan.reading.table import Table, read_table
from railplan.reading.words import quoted
from railplan.record.arrivals import Series, keep_file, read_alone
from railplan.record.books import books_table
from railplan.record.entries import Entry, system_user
from railplan.record.plan_folder import read_plan
from railplan.record.timeline import Timeline
from railplan.record.workspace import Workspace
from railplan.runs.evidence import Evidence, gap_warnings
from railplan.runs.intake import rest_of, spelling_of
from railplan.runs.standing import Standing

_DATE = pl.col("date")


@dataclass(frozen=True, eq=False)
class Added:
    """`actuals` are the loadings that the file shows. `unmatched` are its loaded wagons that fit no request."""

    entry: Entry
    actuals: pl.DataFrame
    unmatched: pl.DataFrame
    warnings: list[Problem]


def add_actuals(file: Path, workspace: Workspace) -> Added:
    """From a table of actuals, a list of waybills or a location export. Raises `InputError`."""
    workspace.ensure_has_runs()
    timeline, told = workspace.timeline(), Entry(kind="", who=system_user(), file=label(file))
    run = next(workspace.chosen(), None) or workspace.runs()[-1]
    standing = Standing(timeline, run.settings.start, run)
    settings = spelling_of(standing)
    spelling = check_settings(list(entries_of(settings)), "").spelling
    if _is_whole(typed := read_table(file, ACTUALS, spelling)):
        return _as_typed(typed, file, workspace, told)
    series: Series = "export" if _is_whole(read_table(file, EXPORT, spelling)) else "waybills"
    if series == "waybills" and not read_table(file, WAYBILLS, spelling).has("wagon_number"):
        raise InputError(typed.errors)
    entry, found = read_alone(series, file, rest_of(standing, read_plan(run.folder)), settings, workspace.path, told)
    if entry is None or entry.first_date is None or entry.last_date is None:
        raise InputError(found.errors or [Problem(say("trips.no_rows"), label(file))])
    # An export's warnings are about planning with its wagons, which does not happen here.
    warnings = found.tables["waybills"].warnings if series == "waybills" else []
    if not (timeline.of_month(entry.last_date) or timeline.of_month(entry.first_date - timedelta(1))):
        raise InputError([Problem(say("trips.no_plan", day=entry.last_date), label(file))])
    workspace.enter([entry])
    timeline = workspace.timeline()
    loads = books_table(timeline, "ledger").filter(pl.col("basis") != "planned", kind="loaded")
    if series == "export":
        loads = loads.filter(reported=entry.moment)
        warnings = list(gap_warnings(timeline, entry.first_date - timedelta(1)))
    else:
        loads = loads.filter(_DATE.is_between(entry.first_date, entry.last_date), basis="waybill")
        warnings += [
            Problem(say("trips.no_plan", day=day), label(file))
            for day in (entry.first_date, entry.last_date)
            if not timeline.of_month(day)
        ][:1]
    unmatched = loads.filter(pl.col("request_id").is_null()).select("wagon_number", "origin", "destination", "date")
    return Added(entry, conform("actuals", loads.drop_nulls("request_id")), unmatched, warnings)


def _is_whole(table: Table) -> bool:
    return bool(table.source.headers) and not table.source.missing


def _as_typed(table: Table, file: Path, workspace: Workspace, told: Entry) -> Added:
    """Loadings that no plan expected are kept, as they did happen."""
    actuals, evidence = conform("actuals", table.frame), Evidence(workspace.path, told)
    if table.errors or actuals.is_empty():
        raise InputError(table.errors or [Problem(say("trips.no_rows"), table.file)])
    workspace.initialise()
    keep_file(workspace.path, "actuals", file, label(file), table.frame)
    evidence.add_actuals(actuals)
    workspace.enter(evidence.entries)
    _warn_of_unplanned(table, workspace.timeline())
    return Added(evidence.entries[0], actuals, pl.DataFrame(), table.warnings)


def _warn_of_unplanned(table: Table, timeline: Timeline) -> None:
    dates, ids = table.frame["date"], table.frame["request_id"]
    planned = known = pl.repeat(False, len(dates), eager=True)
    for turn in timeline.turns:
        if (within := dates.is_between(turn.month, turn.run.last_date)).any():
            requests = turn.input("requests")["request_id"]
            planned, known = planned | within, known | (within & ids.is_in(requests.to_list()))
    table.warn(~planned, "date", lambda row: say("trips.no_plan", day=row["date"]))
    table.warn(planned & ~known, "request_id", lambda row: say("trips.no_request", request=quoted(row["request_id"])))
