"""The day on which each wagon of an export comes free, and the run that it is on."""

from datetime import date

import polars as pl

from railplan.reading.cells.dates import LATEST
from railplan.reading.settings import Defaults
from railplan.tables import limits

STATE, SEEN = pl.col("state"), pl.col("seen").dt.date()
UNDER_WAY = STATE.is_in(["running_loaded", "running_empty"])
_LEFT = pl.col("departed").dt.date()


def with_dates(
    wagons: pl.DataFrame, routes: pl.DataFrame | None, defaults: Defaults, reported: date | None
) -> pl.DataFrame:
    """Adds `date`, its `basis`, and the run. `start`, `here` and `there` are the codes of the wagon's stations."""
    # A loaded wagon under way takes the days of an empty run, as `loaded_days` has loading and unloading in it.
    wagons = _with_days(wagons, routes, "here", days_left="empty_days")
    wagons = _with_days(wagons, routes, "start", loaded_days="loaded_days", empty_days="empty_days")
    whole_run = pl.when(STATE == "running_loaded").then("loaded_days").otherwise("empty_days")
    unloading = pl.when(STATE == "running_loaded").then(defaults.unloading_days).otherwise(0)
    arrivals = {
        "distance": _later(SEEN, (pl.col("km_left") / defaults.km_per_day).ceil().cast(pl.Int64)),
        "due_date": pl.col("due_date"),
        "route": _later(SEEN, pl.col("days_left")),
        "departure": _later(_LEFT, whole_run - unloading),
    }

    def not_before(day: pl.Expr) -> pl.Expr:
        """A wagon that the report shows under way has not arrived before the day of the report."""
        return pl.when(day.is_not_null()).then(pl.max_horizontal(day, SEEN, pl.lit(reported, pl.Date)))

    free = (
        pl.when(STATE == "under_repair")
        .then(pl.when(pl.col("repair_end") >= SEEN).then(not_before(pl.col("repair_end"))))
        .when(STATE == "unloading")
        .then(not_before(_later(SEEN, defaults.unloading_days)))
        .when(UNDER_WAY)
        .then(_later(not_before(pl.coalesce(arrivals.values())), unloading))
        .otherwise(SEEN)
    )
    basis = pl.coalesce(pl.when(UNDER_WAY & day.is_not_null()).then(pl.lit(name)) for name, day in arrivals.items())
    return _with_run(wagons.with_columns(date=free, basis=basis), whole_run)


def _with_run(wagons: pl.DataFrame, whole_run: pl.Expr) -> pl.DataFrame:
    """Where the export tells how far a wagon has got, only the rest of its run can still be late."""
    is_whole = pl.col("basis") == "departure"
    days = pl.when(is_whole).then(whole_run).otherwise((pl.col("date") - SEEN).dt.total_days())
    is_known = UNDER_WAY & days.is_between(1, limits.RUN_DAYS)
    return wagons.with_columns(
        run_kind=pl.when(is_known).then(STATE.str.strip_prefix("running_")),
        run_days=pl.when(is_known).then(days),
        left_date=pl.when(is_known).then(pl.when(is_whole).then(_LEFT).otherwise(SEEN)),
    )


def _with_days(wagons: pl.DataFrame, routes: pl.DataFrame | None, origin: str, **days: str) -> pl.DataFrame:
    if routes is None:
        return wagons.with_columns(pl.lit(None, pl.Int64).alias(name) for name in days)
    lanes = wagons.lazy().select(origin, "there").unique()
    known = routes.lazy().select(pl.col("origin").alias(origin), there="destination", **days)
    few = known.join(lanes, [origin, "there"], "semi").collect(engine="streaming")  # of millions of routes
    return wagons.join(few, [origin, "there"], "left", maintain_order="left")


def _later(day: pl.Expr, days: pl.Expr | int) -> pl.Expr:
    return (day.cast(pl.Int64) + days).clip(upper_bound=(LATEST.date() - date(1970, 1, 1)).days).cast(pl.Date)
