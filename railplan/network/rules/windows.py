"""Loading windows and the look-ahead.

    x[request, period p, day t] exists only for   first + p·days  ≤  t  ≤  min(last + p·days, H − 1)

Period 0 takes `requests`. Later periods take `forecast` where the case has one, and `requests` again otherwise.
"""

import polars as pl

from railplan.case.model import Case, Settings


def day_number(column: str, settings: Settings) -> pl.Expr:
    """Days from the start to a date."""
    return (pl.col(column) - pl.lit(settings.start)).dt.total_days()


def requests_by_period(case: Case) -> pl.DataFrame:
    """One row a request and period, with `period`, `first_day` and `last_day`, sorted by period and id."""
    settings = case.settings
    month = _with_window(case.requests, settings, pl.lit(0))
    later = month if case.forecast is None else _with_window(case.forecast, settings, _forecast_shift(settings))
    copies = [
        (later if period else month).with_columns(
            pl.col("first_day") + shift,
            (pl.col("last_day") + shift).clip(upper_bound=settings.horizon - 1),
            period=pl.lit(period, pl.Int64),
        )
        for period, shift in enumerate(range(0, settings.horizon, settings.days))
    ]
    return pl.concat(copies).sort("period", "request_id")


def loading_days(demands: pl.DataFrame) -> pl.DataFrame:
    """One row a demand and `day` of its window."""
    window = pl.int_ranges("first_day", pl.col("last_day") + 1)
    return demands.filter(pl.col("first_day") <= pl.col("last_day")).with_columns(day=window).explode("day")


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
