"""The day on which each wagon of an export comes free. docs/replanning.md gives the method.

    days until free = what it will still stand + what is left of its run + unloading

They are counted from the export's day, and stand in the fleet as a run of that length, which `delays` then spreads.
This is the forecast by the norms. analysis/learn/under_way.py corrects it by what the workspace has seen.
"""

from datetime import date

import polars as pl

from railplan.model.tables import limits
from railplan.reading.cells import LATEST
from railplan.reading.export.states import ELSEWHERE, LOADED, STATE
from railplan.reading.settings import Defaults

# A wagon that has stood for n days beyond its norm is expected to stand for `first` + _LONGER × n more.
# This is a rough fit to five congested days of 1,900 wagons. Of those that had stood on the way for 1 to 6 days, two in
# five moved within three days; after 7 to 13 days one in five, and later one in nine. At a border it was one in five.
_FIRST_WAIT = {"standing": 3, "border": 8, "loading": 1, "unloading": 1, "out_of_service": 1}
_LONGER = 0.7
_USUAL_PACE = 330  # km a day, where no route gives a norm
_NEARLY = 0.2  # of a day: a run that is so little over whole days is not given another

_KM, _STOOD, _OVER = pl.col("km_left"), pl.col("days_standing"), pl.col("days_over")
_TODAY = pl.max_horizontal("reported", "seen").dt.date()
_SINCE_LEAVING = (_TODAY - pl.col("departed").dt.date()).dt.total_days()
_NORM = ("loaded_days", "empty_days", "distance_km")


def with_dates(wagons: pl.DataFrame, routes: pl.DataFrame | None, defaults: Defaults) -> pl.DataFrame:
    """Adds the `days` until free, the `moving_days` of them, `date`, its `basis`, the run, and more of LOCATIONS."""
    unloading = defaults.unloading_days
    wagons = _with_norms(wagons, routes, unloading)
    ways = _days_on_the_way(defaults.km_per_day, unloading)
    loading = (pl.coalesce("lane_loading", "rest_loading", 0)).clip(lower_bound=0)
    norm = pl.when(STATE == "loading").then(loading).when(STATE == "unloading").then(unloading).otherwise(0)
    overdue = (_TODAY - pl.col("repair_end")).dt.total_days()
    wagons = wagons.with_columns(
        norm=norm,
        days_over=pl.when(STATE == "out_of_service").then(overdue).otherwise(_STOOD - norm).clip(lower_bound=0),
        basis=pl.coalesce(pl.when(ELSEWHERE & days.is_not_null()).then(pl.lit(name)) for name, days in ways.items()),
    )
    on_the_way = pl.when(ELSEWHERE).then(pl.coalesce(ways.values()).clip(lower_bound=1)).otherwise(0)
    is_to_unload = LOADED.fill_null(False) & (ELSEWHERE | (STATE == "out_of_service"))
    days = (_wait() + on_the_way + unloading * is_to_unload).clip(1, limits.RUN_DAYS)
    wagons = wagons.with_columns(days=pl.when(STATE != "free").then(days), moving_days=on_the_way)
    has_run = pl.col("days").is_not_null() & ((STATE != "out_of_service") | ELSEWHERE)
    free_since = pl.max_horizontal(pl.col("seen").dt.date(), "repair_end")
    return wagons.with_columns(
        date=pl.when(STATE == "free").then(free_since).otherwise(_later(_TODAY, pl.col("days"))),
        run_kind=pl.when(has_run).then(pl.when(LOADED).then(pl.lit("loaded")).otherwise(pl.lit("empty"))),
        run_days=pl.when(has_run).then("days"),
        norm_days=pl.when(has_run).then("days"),
        left_date=pl.when(has_run).then(_TODAY),
        arrival_date=pl.when(ELSEWHERE).then(_later(_TODAY, _wait() + on_the_way)),
        booked_date=pl.when(LOADED).then(_later(pl.col("departed").dt.date(), pl.col("lane_whole"))),
    )


def _wait() -> pl.Expr:
    """The days that a wagon will still spend where it is. Null for one that is out of service with no date."""
    first = STATE.replace_strict(_FIRST_WAIT, default=0, return_dtype=pl.Int64)
    longer = first + (_LONGER * _OVER).round().cast(pl.Int64)
    to_return = (pl.col("repair_end") - _TODAY).dt.total_days()
    return (
        pl.when(STATE == "running")
        .then(0)
        .when((STATE == "out_of_service") & (to_return >= 0))
        .then(to_return)
        .when((STATE == "loading") & (_OVER == 0))
        .then((pl.col("norm") - pl.max_horizontal(_STOOD, _SINCE_LEAVING)).clip(lower_bound=0))
        .when((STATE == "unloading") & (_OVER == 0))
        .then(pl.col("norm") - _STOOD)
        .otherwise(longer)
    )


def _days_on_the_way(pace: float | None, unloading: int) -> dict[str, pl.Expr]:
    """The days of moving that are left, by each thing that can tell them, the surest first."""
    km = pl.when(_KM > 0).then(_KM)  # 0 away from the destination is a distance that nobody worked out

    def by_norm(route: str) -> pl.Expr:
        return (pl.col(f"{route}_days") * km / pl.col(f"{route}_km") - _NEARLY).ceil().cast(pl.Int64)

    def at_pace(km_a_day: float) -> pl.Expr:
        return (km / km_a_day).ceil().cast(pl.Int64)

    unmeasured = pl.when(km.is_not_null()).then("rest_days")
    by_routes = pl.coalesce(by_norm("lane"), by_norm("rest"), unmeasured, by_norm("like"), at_pace(_USUAL_PACE))
    gone = _SINCE_LEAVING - _STOOD
    return {
        "distance": at_pace(pace) if pace else by_routes,
        "due_date": (pl.col("due_date") - _TODAY).dt.total_days(),
        "route": pl.col("rest_days"),
        "departure": pl.col("lane_whole") - unloading * LOADED - gone,
    }


def _with_norms(wagons: pl.DataFrame, routes: pl.DataFrame | None, unloading: int) -> pl.DataFrame:
    """Of three routes to the wagon's destination: its `lane`, the `rest` of it, and one of a `like` length."""
    if routes is None:
        routes = pl.DataFrame(schema={"origin": pl.String, "destination": pl.String} | dict.fromkeys(_NORM, pl.Int64))
    into = routes.lazy().select("origin", *_NORM, there="destination").with_columns(pl.col("distance_km").cast(float))
    bound = wagons.lazy().with_row_index("wagon").filter(LOADED | ELSEWHERE).drop_nulls("there")
    found = {
        "lane": bound.select("wagon", "there", origin="start").join(into, ["origin", "there"]),
        "rest": bound.select("wagon", "there", origin="here").join(into, ["origin", "there"]),
    }
    unplaced = bound.select("wagon", "there", "km_left").filter(_KM > 0)
    unplaced = unplaced.join(found["lane"].filter(pl.col("distance_km") > 0), "wagon", "anti").sort("km_left")
    measured = into.filter(pl.col("distance_km") > 0).join(unplaced, "there", "semi").sort("distance_km", "origin")
    found["like"] = unplaced.join_asof(
        measured, left_on="km_left", right_on="distance_km", by="there", strategy="nearest", check_sortedness=False
    )
    # A loaded run's norm has loading and unloading in it. Between them it moves no faster than an empty one.
    whole, empty = pl.col("loaded_days"), pl.col("empty_days")
    laden = pl.max_horizontal(whole - 2 * unloading, pl.min_horizontal(empty, whole - unloading)).clip(lower_bound=1)
    wagons = wagons.with_row_index("wagon")
    for name, norms in found.items():
        own = norms.select("wagon", *_NORM).unique("wagon").collect(engine="streaming")  # of millions of routes
        parts = {
            "whole": pl.when(LOADED).then(whole).otherwise(empty),
            "days": pl.when(LOADED).then(laden).otherwise(empty),
            "loading": whole - laden - unloading,
            "km": pl.when(pl.col("distance_km") > 0).then("distance_km"),
        }
        wagons = wagons.join(own, "wagon", "left", maintain_order="left")
        wagons = wagons.with_columns(value.alias(f"{name}_{part}") for part, value in parts.items()).drop(_NORM)
    return wagons


def _later(day: pl.Expr, days: pl.Expr) -> pl.Expr:
    return (day.cast(pl.Int64) + days).clip(upper_bound=(LATEST.date() - date(1970, 1, 1)).days).cast(pl.Date)
