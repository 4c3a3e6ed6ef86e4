"""Adding what was really loaded to the workspace, without making a plan."""

from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path

import polars as pl

from railplan.model.messages import say
from railplan.model.problems import InputError, Problem
from railplan.model.tables.inputs import ACTUALS, EXPORT, WAYBILLS, conform
from railplan.planning.replan.remainder import whole_case
from railplan.reading.formats.files import label
from railplan.reading.settings import check_settings, entries_of
from railplan.reading.table import Table, read_table
from railplan.reading.words import quoted
from railplan.record.arrivals import Series, keep_file, kept_settings, loadings_of, review_alone, series_in
from railplan.record.files import read_table as read_stored
from railplan.record.loadings import UNMATCHED, Loadings
from railplan.record.plan_folder import read_plan
from railplan.record.run_folder import Run
from railplan.record.workspace import Workspace


@dataclass(frozen=True, eq=False)
class Added:
    """`actuals` is by request and date. `unmatched` has a row for each loaded wagon that fits no request."""

    actuals: pl.DataFrame
    unmatched: pl.DataFrame
    warnings: list[Problem]


def add_actuals(file: Path, workspace: Workspace) -> Added:
    """From a table of actuals, a list of waybills or a location export. Raises `InputError`."""
    workspace.ensure_has_runs()
    spelling = check_settings(list(entries_of(kept_settings(workspace.path))), "").spelling
    typed = read_table(file, ACTUALS, spelling)
    if _is_whole(typed):
        added = _as_typed(typed, file, workspace)
    elif _is_whole(read_table(file, EXPORT, spelling)):
        added = _derived("sightings", file, workspace)
    elif read_table(file, WAYBILLS, spelling).has("wagon_number"):
        added = _derived("waybills", file, workspace)
    else:
        raise InputError(typed.errors)
    if added.actuals.height:
        workspace.add_actuals(added.actuals)
    return added


def _is_whole(table: Table) -> bool:
    return bool(table.source.headers) and not table.source.missing


def _as_typed(table: Table, file: Path, workspace: Workspace) -> Added:
    """Loadings that no plan expected are kept, as they did happen."""
    actuals = conform("actuals", table.frame)
    if table.errors or actuals.is_empty():
        raise InputError(table.errors or [Problem(say("trips.no_rows"), table.file)])
    workspace.initialise()
    keep_file(workspace.path, "actuals", file, label(file), table.frame)
    _warn_of_unplanned(table, list(workspace.chosen()))
    return Added(actuals, UNMATCHED.to_frame(), table.warnings)


def _warn_of_unplanned(table: Table, runs: list[Run]) -> None:
    dates, ids = table.frame["date"], table.frame["request_id"]
    planned = known = pl.repeat(False, len(dates), eager=True)
    for run in runs:
        if (within := dates.is_between(run.settings.start, run.last_date)).any():
            requests = read_stored(run.input_files()["requests"])["request_id"]
            planned, known = planned | within, known | (within & ids.is_in(requests.to_list()))
    table.warn(~planned, "date", lambda row: say("trips.no_plan", day=row["date"]))
    table.warn(planned & ~known, "request_id", lambda row: say("trips.no_request", request=quoted(row["request_id"])))


def _derived(series: Series, file: Path, workspace: Workspace) -> Added:
    """For each month that the file touches. The export of the 1st closes the month before."""
    rows, warnings = _read(series, file, workspace)
    days = (rows["date"] if series == "waybills" else rows["reported"].dt.date()).unique().sort().to_list()
    days += [days[0] - timedelta(1)] if series == "sightings" else []
    runs = {day: workspace.latest(day) for day in days}
    if not any(runs.values()):
        raise InputError([Problem(say("trips.no_plan", day=max(days)), label(file))])
    if series == "waybills":
        warnings += [Problem(say("trips.no_plan", day=day), label(file)) for day, run in runs.items() if not run][:1]
    months: list[Loadings] = []
    for folder in sorted({run.folder for run in runs.values() if run}):
        plan = read_plan(folder)
        months.append(loadings_of(series, rows, workspace.path, whole_case(plan), plan, max(days)))
    warnings += [warning for month in months for warning in month.warnings if warning.code != "trips.assumed"]
    return Added(pl.concat(month.seen for month in months), pl.concat(month.unmatched for month in months), warnings)


def _read(series: Series, file: Path, workspace: Workspace) -> tuple[pl.DataFrame, list[Problem]]:
    """With the stations of the newest plan."""
    case = whole_case(read_plan((next(iter(workspace.chosen()), None) or workspace.runs()[-1]).folder))
    table = "waybills" if series == "waybills" else "fleet"
    found = review_alone(table, file, case, kept_settings(workspace.path), workspace.path)
    rows = series_in(found, series)
    if rows is None or rows.is_empty():
        raise InputError(found.errors or [Problem(say("trips.no_rows"), label(file))])
    # An export's warnings are about planning with its wagons, which does not happen here.
    return rows, found.tables[table].warnings if series == "waybills" else []
