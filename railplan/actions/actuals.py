"""Adding what was really loaded to the workspace, without making a plan."""

from pathlib import Path

import polars as pl

from railplan.case.problems import InputError, Problem
from railplan.reading.table import Table, read_table
from railplan.reading.words import quoted
from railplan.store.files import read_table as read_stored
from railplan.store.run_file import Run
from railplan.store.workspace import Workspace
from railplan.tables.inputs import ACTUALS, conform


def add_actuals(file: Path, workspace: Workspace) -> tuple[pl.DataFrame, list[Problem]]:
    """The rows that were added, and the warnings. Loadings that no plan expected are kept, as they did happen."""
    workspace.ensure_has_runs()
    table = read_table(file, ACTUALS)
    if table.errors or table.frame.is_empty():
        raise InputError(table.errors or [Problem("no rows, so nothing to add.", table.file)])
    _warn_of_unplanned(table, [run for run in workspace.runs() if run.kind != "scenario"])
    actuals = conform("actuals", table.frame)
    workspace.add_actuals(actuals)
    return actuals, table.warnings


def _warn_of_unplanned(table: Table, runs: list[Run]) -> None:
    dates, ids = table.frame["date"], table.frame["request_id"]
    planned = known = pl.repeat(False, len(dates), eager=True)
    for run in runs:
        if (within := dates.is_between(run.settings.start, run.last_date)).any():
            requests = read_stored(run.input_files()["requests"])["request_id"]
            planned, known = planned | within, known | (within & ids.is_in(requests.to_list()))
    table.warn(~planned, "date", lambda row: f"no plan in the workspace covers {row['date']}.")
    table.warn(planned & ~known, "request_id", lambda row: f"no request {quoted(row['request_id'])} in that month.")
