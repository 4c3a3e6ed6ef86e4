"""Loading windows, weekdays and the look-ahead.

    x[request, period p, day t] exists only for   first + p·days  ≤  t  ≤  min(last + p·days, H − 1),  on its weekdays

Period 0 takes `requests`, and so do later periods where the case has no `forecast`. A row of a forecast belongs to the
period in which it is dated, or to period 1 if that is the month or none. A period with no rows repeats the one before.
"""

import polars as pl

from railplan.model.case import Case, Settings
from railplan.network.rules.pace import daily_limit

_HOME = pl.col("home")
_SLOT = ["demand", "origin", "destination", "days", "rate", "wagons", "max_per_day", "min_group"]


def day_number(column: str, settings: Settings) -> pl.Expr:
    """Days from the start to a date."""
    return (pl.col(column) - pl.lit(settings.start)).dt.total_days()


def requests_by_period(case: Case) -> pl.DataFrame:
    """One row a request and period, sorted by period and id, with `period`, `first_day`, `last_day` and its pace."""
    settings = case.settings
    month = _with_window(case.requests, settings, pl.lit(0))
    later = month.with_columns(home=1) if case.forecast is None else _forecast(case.forecast, settings)
    copies = [
        (later.filter(_HOME.eq(_HOME.filter(_HOME.le(period)).max())).drop("home") if period else month).with_columns(
            pl.col("first_day", "last_day") + shift, period=pl.lit(period, pl.Int64)
        )
        for period, shift in enumerate(range(0, settings.horizon, settings.days))
    ]
    return (
        pl.concat(copies)
        .with_columns(max_per_day=daily_limit(settings, _open_days(settings)))
        .with_columns(pl.col("last_day").clip(upper_bound=settings.horizon - 1))
        .sort("period", "request_id")
    )


def as_dated(requests: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """As `requests_by_period`, for rows that hold once, on their own dates within the horizon."""
    rows = requests.with_columns(
        first_day=day_number("first_date", settings), last_day=day_number("last_date", settings)
    )
    return rows.with_columns(
        period=pl.col("first_day") // settings.days, max_per_day=daily_limit(settings, _open_days(settings))
    )


def loading_days(demands: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """The slots: one row a demand and `day` on which it may load."""
    weekdays = pl.sum_horizontal(_loads_on(day, settings).cast(pl.Int64) * 2**day for day in range(7))
    windows = demands.filter(pl.col("first_day") <= pl.col("last_day"))
    slots = windows.select(*_SLOT, open=weekdays, day=pl.int_ranges("first_day", pl.col("last_day") + 1)).explode("day")
    return slots.filter(pl.col("open") // pl.lit(2, pl.Int64).pow(pl.col("day") % 7) % 2 == 1).drop("open")


def _loads_on(day: int, settings: Settings) -> pl.Expr:
    """Whether a request's `weekdays` allow that day of the plan, and so every seventh after it."""
    weekday = (settings.start.weekday() + day) % 7 + 1
    return pl.col("weekdays").str.contains(str(weekday), literal=True).fill_null(True)


def _open_days(settings: Settings) -> pl.Expr:
    def times(day: int) -> pl.Expr:
        return (pl.col("last_day") - day) // 7 - (pl.col("first_day") - 1 - day) // 7

    return pl.sum_horizontal(times(day) * _loads_on(day, settings).cast(pl.Int64) for day in range(7))


def _forecast(forecast: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    dated = pl.coalesce(day_number("first_date", settings), day_number("last_date", settings), 0)
    period = dated.clip(lower_bound=0) // settings.days
    return _with_window(forecast, settings, period * settings.days).with_columns(home=period.clip(lower_bound=1))


def _with_window(requests: pl.DataFrame, settings: Settings, shift: pl.Expr) -> pl.DataFrame:
    last = settings.days - 1
    return requests.with_columns(
        first_day=(day_number("first_date", settings) - shift).fill_null(0).clip(lower_bound=0),
        last_day=(day_number("last_date", settings) - shift).fill_null(last).clip(upper_bound=last),
    )
