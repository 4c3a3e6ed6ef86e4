"""The requests of each period as the checker reads them: their days, their pace, and what their groups allow."""

import polars as pl

from railplan.model.case import Case, Settings

KEY = ["request_id", "period"]
_WHOLE_NOISE = 1e-9  # 1.1 × 50 ÷ 11 is 5, and must not be rounded up to 6


def day_of(column: str, settings: Settings) -> pl.Expr:
    return (pl.col(column) - settings.start).dt.total_days()


def demands_of(case: Case) -> pl.DataFrame:
    """A row for each request and period. Its window is the days `first` to `last`, not yet cut at the horizon."""
    settings, month = case.settings, case.settings.days
    opens = pl.max_horizontal(day_of("first_date", settings) - pl.col("dated_from"), 0)
    closes = pl.min_horizontal(day_of("last_date", settings) - pl.col("dated_from"), month - 1)
    demands = _by_period(case).select(
        *KEY,
        *("origin", "destination", "rate", "cargo", "client", "max_per_day"),
        pl.col("min_wagons", "shortfall_penalty").fill_null(0),
        pl.col("needs_clean", "leaves_dirty").fill_null(False),
        pl.col("min_group").fill_null(1).clip(1),
        pl.col("weekdays").replace("", None).fill_null("1234567"),
        asked=pl.col("wagons"),
        allowed=pl.col("wagon_types").replace("", None).str.split("|"),
        first=opens + pl.col("period") * month,
        last=closes + pl.col("period") * month,
    )
    paced = demands.with_columns(pl.col("max_per_day").fill_null(_pace_limit(settings)))
    return paced.with_columns(usable=_usable()).sort("period", "request_id")


def on_its_weekday(day: pl.Expr, settings: Settings) -> pl.Expr:
    """Whether the `weekdays` of a row of demands allow this day."""
    weekday = (day + settings.start.weekday()) % 7 + 1
    return pl.col("weekdays").str.contains(weekday.cast(pl.String), literal=True)


def takes(wagon_type: pl.Expr) -> pl.Expr:
    """Whether a row of demands may be served with this type."""
    return pl.col("allowed").is_null() | pl.col("allowed").list.contains(wagon_type).fill_null(False)


def _by_period(case: Case) -> pl.DataFrame:
    """A forecast takes the place of the requests after the month. It is dated in the month or in the next one."""
    settings, month = case.settings, case.settings.days
    periods = pl.DataFrame({"period": range(-(-settings.horizon // month))})
    listed = case.requests.with_columns(dated_from=pl.lit(0)).join(periods, how="cross")
    if case.forecast is None:
        return listed
    is_late = (pl.coalesce(day_of("first_date", settings), day_of("last_date", settings)) >= month).fill_null(False)
    ahead = case.forecast.with_columns(dated_from=is_late * month).join(periods[1:], how="cross")
    return pl.concat([listed.filter(period=0), ahead], how="vertical_relaxed")


def _pace_limit(settings: Settings) -> pl.Expr:
    """max(min_group, ⌈max_pace × wagons ÷ open days⌉). Each of a window's first seven days comes again every week."""
    if not settings.max_pace:
        return pl.lit(None, pl.Int64)
    week = [pl.col("first") + offset for offset in range(7)]
    times = [((pl.col("last") - day) // 7 + 1).clip(0) * on_its_weekday(day, settings) for day in week]
    even = settings.max_pace * pl.col("asked") / pl.sum_horizontal(times).clip(1)
    return pl.max_horizontal("min_group", (even - _WHOLE_NOISE).ceil().cast(pl.Int64))


def _usable() -> pl.Expr:
    """The most that a request can get: its volume fills only so many groups, and each loads on a day of its own."""
    groups = pl.col("asked") // pl.col("min_group")
    most = pl.min_horizontal("asked", groups * pl.col("max_per_day").fill_null(pl.col("asked")))
    return pl.when(pl.col("min_group") > 1).then(most).otherwise("asked")
