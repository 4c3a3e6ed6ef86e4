"""Loading windows, weekdays and the look-ahead.

    x[request, period p, day t] exists only for   first + p·days  ≤  t  ≤  min(last + p·days, H − 1),  on its weekdays

Period 0 takes `requests`. Later periods take `forecast` where the case has one, and `requests` again otherwise.
"""

import polars as pl

from railplan.model.case import Case, Settings
from railplan.network.rules.pace import daily_limit

_SLOT = ["demand", "origin", "destination", "days", "rate", "wagons", "max_per_day", "min_group"]


def day_number(column: str, settings: Settings) -> pl.Expr:
    """Days from the start to a date."""
    return (pl.col(column) - pl.lit(settings.start)).dt.total_days()


def requests_by_period(case: Case) -> pl.DataFrame:
    """One row a request and period, sorted by period and id, with `period`, `first_day`, `last_day` and its pace."""
    settings = case.settings
    month = _with_window(case.requests, settings, pl.lit(0))
    later = month if case.forecast is None else _with_window(case.forecast, settings, _forecast_shift(settings))
    copies = [
        (later if period else month).with_columns(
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


def _forecast_shift(settings: Settings) -> pl.Expr:
    """A forecast may be dated in the month, like the requests, or in the first look-ahead period."""
    dated = pl.coalesce(day_number("first_date", settings), day_number("last_date", settings))
    return pl.when(dated >= settings.days).then(settings.days).otherwise(0)


def _with_window(requests: pl.DataFrame, settings: Settings, shift: pl.Expr) -> pl.DataFrame:
    last = settings.days - 1
    return requests.with_columns(
        first_day=(day_number("first_date", settings) - shift).fill_null(0).clip(lower_bound=0),
        last_day=(day_number("last_date", settings) - shift).fill_null(last).clip(upper_bound=last),
    )
