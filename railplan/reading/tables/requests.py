"""Requests, the forecast and the actual loadings."""

from datetime import date, timedelta

import polars as pl

from railplan.case.model import Settings
from railplan.case.problems import Problem
from railplan.case.request_ids import RequestIds
from railplan.reading.table import Table
from railplan.reading.tables.directory import Directory
from railplan.reading.words import quoted

_ID, _FIRST, _LAST = pl.col("request_id"), pl.col("first_date"), pl.col("last_date")


def check_requests(table: Table, directory: Directory, settings: Settings | None) -> None:
    for end in ("origin", "destination"):
        directory.resolve(table, end)
    table.refuse_repeats("request_id")
    _give_ids(table)
    _check_minimums(table)
    refuse_backward_dates(table)
    if settings is not None:
        _check_windows(table, settings)


def made_ids(table: Table) -> frozenset[str]:
    """After `check_requests`: the ids that the file did not give."""
    return frozenset(table.distinct("made_id") if "made_id" in table.frame.columns else ())


def refuse_backward_dates(table: Table) -> None:
    table.error(
        _LAST < _FIRST,
        "last_date",
        lambda row: f"it ends on {row['last_date']}, before it starts on {row['first_date']}.",
    )


def _give_ids(table: Table) -> None:
    """An id made from the lane stays the same when rows are moved, or added on other lanes."""
    if not table.frame["request_id"].has_nulls():
        return
    ids = RequestIds(table.distinct("request_id"))
    order = ["client", "cargo", "first_date", "last_date", "rate", "wagons"]
    nameless = table.frame.filter(_ID.is_null()).sort(*order, pl.exclude("row", *order))
    made = {row: ids.make(*lane) for row, *lane in nameless.select("row", "origin", "destination").iter_rows()}
    if table.has("request_id") and nameless.height < table.frame.height:
        table.warn(_ID.is_null(), "request_id", lambda row: f"no id: the request is called {made[row['row']]}.")
    named = pl.col("row").replace_strict(made, default=None)
    table.frame = table.frame.with_columns(_ID.fill_null(named), made_id=named)
    table.source.notes.append(f"{len(made):,} requests with no id are named origin-destination")


def _check_minimums(table: Table) -> None:
    table.error(
        pl.col("min_wagons") > pl.col("wagons"),
        "min_wagons",
        lambda row: f"the minimum of {row['min_wagons']} is above the request's {row['wagons']} wagons.",
    )
    toothless = (pl.col("min_wagons") > 0) & pl.col("shortfall_penalty").is_null()
    table.warn(toothless, "min_wagons", "a minimum with no shortfall_penalty costs nothing to miss.")


def _check_windows(table: Table, settings: Settings) -> None:
    """A window must meet the month. That of a forecast may meet the period after it instead."""
    is_forecast = table.source.spec.name == "forecast"
    end = settings.start + timedelta(settings.days * (2 if is_forecast else 1) - 1)
    span = f"{'the month and the period after it' if is_forecast else 'the month'}, {settings.start} to {end}"
    forward = (_FIRST <= _LAST).fill_null(True)
    _refuse_outside(table, forward & (end < _FIRST), "first_date", "starts", span)
    _refuse_outside(table, forward & (settings.start > _LAST), "last_date", "ends", span)
    if is_forecast and not settings.lookahead_days:
        table.warnings.append(Problem("the forecast is not used, as lookahead_days is 0.", table.file))


def _refuse_outside(table: Table, outside: pl.Expr, column: str, verb: str, span: str) -> None:
    def cause(row: dict[str, date]) -> str:
        return f"the window {verb} on {row[column]}, so it lies outside {span}."

    table.error(outside, column, cause)


def check_actuals(table: Table, requests: Table) -> None:
    unknown = ~_ID.is_in(requests.frame["request_id"].to_list()) & _ID.is_first_distinct()
    table.warn(unknown, "request_id", lambda row: f"no request {quoted(row['request_id'])} in {requests.file}.")
