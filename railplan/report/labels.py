"""How tables are labelled in the reader's language: headers, numbers, station names, and the columns worth showing."""

import polars as pl

from railplan.model.case import lane_of
from railplan.model.messages import phrases, shown_as, words, written
from railplan.model.plan import Plan, last_day

WHOLE_MONEY_FROM = 1000  # smaller sums are shown with two decimals

LANE = ("origin_name", "origin", "destination_name", "destination")
# A case may have none of these, and then they are not shown.
_OPTIONAL = {
    "client",
    "cargo",
    "wagon_type",
    "pool",
    "distance_km",
    "railway",
    "condition",
    "wagon_numbers",
    "likely",
    "at_risk",
    *("state", "last_station_name", "operation", "seen", "load", "cargo_weight", "days_standing", "km_left"),
}


def header(column: str, lang: str) -> str:
    """A column that the catalogue does not know keeps its name."""
    return words(f"columns.{column}", lang) if column in phrases("columns") else column


def with_headers(table: pl.DataFrame, lang: str) -> pl.DataFrame:
    return table.rename(lambda column: header(column, lang))


def in_words(column: str, topic: str, lang: str, prefix: str = "") -> pl.Expr:
    """A column of codes as their phrases. A code that the catalogue does not know stays."""
    keys = [key for key in phrases(topic) if key.startswith(prefix) and "{" not in phrases(topic)[key]["en"]]
    return pl.col(column).replace({key.removeprefix(prefix): words(f"{topic}.{key}", lang) for key in keys})


def decimals_for(values: pl.Series) -> int:
    """How many decimals a column of numbers needs, whatever the unit of money."""
    fractional = values.dtype.is_float() and (values != values.round()).any()
    return 2 if fractional and (values.abs() < WHOLE_MONEY_FROM).all() else 0


def number(value: float | None, lang: str, decimals: int = 0) -> str:
    return "–" if value is None else written(value, lang, f"z,.{decimals}f").replace("-", "−")


def percent(share: float | None, lang: str, decimals: int = 1) -> str:
    return "–" if share is None else number(100 * share, lang, decimals) + "%"


def signed_money(change: float, lang: str) -> str:
    text = written(change, lang, "money")
    return f"+{text}" if change > 0 and text != "0" else text


def station_name(plan: Plan, column: str) -> pl.Expr:
    """The name of the station whose code is in `column`, or the code where it has no name."""
    stations = plan.case.stations
    return pl.col(column).replace(stations["station"], stations["name"].fill_null(stations["station"]))


def request_titles(ids: pl.Series, lang: str, beside_lane: bool = False) -> dict[str, str]:
    """Of the requests that the face does not show by their ids. A row that gives the lane need not give it twice."""
    name = "request_on_lane" if beside_lane else "request"
    titles = {one: shown_as(name, one, lang) for one in ids.drop_nulls().unique()}
    return {one: title for one, title in titles.items() if title != one}


def own_request_ids(plan: Plan) -> pl.Expr:
    """For outsiders: `request_id`, unless Railplan made it up. Such an id counts the other requests on its lane."""
    stations = set(plan.case.stations["station"])
    made = [one for one in plan.requests["request_id"].unique() if lane_of(one, stations)]
    return pl.when(~pl.col("request_id").is_in(made)).then("request_id")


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
