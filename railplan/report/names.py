"""Station names beside their codes, and tables cut to the month and to the columns that a case has."""

import polars as pl

from railplan.model.period import last_day
from railplan.model.plan import Plan

LANE = ("origin_name", "origin", "destination_name", "destination")
# A case may have none of these, and then they are not shown.
_OPTIONAL = {
    "client",
    "cargo",
    "wagon_type",
    "distance_km",
    "railway",
    "condition",
    "wagon_numbers",
    "likely",
    "at_risk",
    *("state", "last_station_name", "operation", "seen", "load", "cargo_weight", "days_standing", "km_left"),
}


def station_name(plan: Plan, column: str) -> pl.Expr:
    """The name of the station whose code is in `column`, or the code where it has no name."""
    stations = plan.case.stations
    return pl.col(column).replace(stations["station"], stations["name"].fill_null(stations["station"]))


def named(plan: Plan, frame: pl.DataFrame, *columns: str) -> pl.DataFrame:
    """The frame with a `_name` column beside each of these columns of station codes."""
    return frame.with_columns(station_name(plan, column).alias(f"{column}_name") for column in columns)


def with_names(plan: Plan, frame: pl.DataFrame) -> pl.DataFrame:
    return named(plan, frame, "origin", "destination")


def shown(plan: Plan, frame: pl.DataFrame, *columns: str) -> pl.DataFrame:
    """These columns, or all, less those that the case has nothing for."""
    columns = columns or tuple(frame.columns)
    blank = {name for name in _OPTIONAL.intersection(columns) if frame[name].is_null().all()}
    repeated = {"origin", "destination", "station"} if plan.case.stations["name"].is_null().all() else set()
    return frame.select(name for name in columns if name not in blank | repeated)


def in_month(plan: Plan, runs: pl.DataFrame) -> pl.DataFrame:
    return runs.filter(pl.col("depart_date") <= last_day(plan))
