"""Even pace. With the setting `max_pace`, a request that has no daily limit of its own gets

    max_per_day = max(min_group, ceil(max_pace × wagons / open days))

Open days are those of its window in that period that `weekdays` allows, counted before the cut at the horizon.
"""

import polars as pl

from railplan.model.case import Settings

_ROUNDING = 1e-9  # 1.1 × 10 / 11 must not round up to 2


def daily_limit(settings: Settings, open_days: pl.Expr) -> pl.Expr:
    """The `max_per_day` in force."""
    if not settings.max_pace:
        return pl.col("max_per_day")
    even = (settings.max_pace * pl.col("wagons") / open_days.clip(lower_bound=1) - _ROUNDING).ceil().cast(pl.Int64)
    return pl.coalesce("max_per_day", pl.max_horizontal(pl.col("min_group").fill_null(1), even))
