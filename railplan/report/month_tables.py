"""The month's orders and requests as people read them: with station names, reasons in words and no look-ahead."""

import polars as pl

from railplan.explain.wording import cause_text, reason_text
from railplan.plan.model import Plan, first_day
from railplan.report.headline import last_day
from railplan.report.words import Words

LANE = ("origin_name", "origin", "destination_name", "destination")
# A case may have none of these, and then they are not shown.
_OPTIONAL = ("client", "cargo", "wagon_type", "distance_km", "railway")


def station_name(plan: Plan, column: str) -> pl.Expr:
    """The name of the station whose code is in `column`, or the code where it has no name."""
    stations = plan.case.stations
    return pl.col(column).replace(stations["station"], stations["name"].fill_null(stations["station"]))


def with_names(plan: Plan, frame: pl.DataFrame) -> pl.DataFrame:
    return frame.with_columns(station_name(plan, end).alias(f"{end}_name") for end in ("origin", "destination"))


def shown(plan: Plan, frame: pl.DataFrame, *columns: str) -> pl.DataFrame:
    """These columns, less those that the case has nothing for."""
    blank = {name for name in _OPTIONAL if name in columns and frame[name].is_null().all()}
    repeated = {"origin", "destination", "station"} if plan.case.stations["name"].is_null().all() else set()
    return frame.select(name for name in columns if name not in blank | repeated)


def in_month(plan: Plan, runs: pl.DataFrame) -> pl.DataFrame:
    return runs.filter(pl.col("depart_date") <= last_day(plan))


def kind_in(words: Words) -> pl.Expr:
    return pl.col("kind").replace({kind: words(kind) for kind in ("loaded", "empty")})


def requests(plan: Plan, words: Words) -> pl.DataFrame:
    """Every request of the month, with all the columns that the sheet and the report choose from.

    `cause` is the reason in short, without its sentence on the break-even rate.
    """
    month = plan.requests.filter(period=0).sort("request_id")
    rows = month.to_dicts()
    cause, reason = ([text(row, words.lang) or None for row in rows] for text in (cause_text, reason_text))
    declined = pl.col("wagons") - pl.col("served")
    return with_names(plan, month).with_columns(
        asked="wagons",
        declined=declined,
        revenue=pl.col("served") * pl.col("rate"),
        declined_revenue=declined * pl.col("rate"),
        cause=pl.Series(cause, dtype=pl.String),
        reason=pl.Series(reason, dtype=pl.String),
    )


def loading_calendar(plan: Plan, words: Words) -> pl.DataFrame:
    """One row a served request, and one column a day, named by its date."""
    loaded = in_month(plan, plan.moves).filter(kind="loaded")
    # A day and month fit a narrow column, but name two days of a period longer than a year.
    pattern = words.day_pattern if plan.case.settings.days <= 365 else words.date_pattern
    days = pl.date_range(first_day(plan), last_day(plan), eager=True).dt.strftime(pattern).to_list()
    wagons = pl.col("wagons").sum()
    daily = loaded.group_by("request_id", day=pl.col("depart_date").dt.strftime(pattern)).agg(wagons)
    calendar = daily.pivot("day", on_columns=days, index="request_id", values="wagons")
    rows = plan.case.requests.join(calendar, on="request_id").with_columns(total=pl.sum_horizontal(0, *days))
    rows = with_names(plan, rows).sort("origin_name", "origin", "request_id")
    return shown(plan, rows, "request_id", *LANE, "cargo", "total", *days)


def empty_runs(plan: Plan) -> pl.DataFrame:
    runs = with_names(plan, in_month(plan, plan.moves).filter(kind="empty"))
    runs = runs.with_columns(cost=pl.col("amount").abs(), tariff=pl.col("amount").abs() / pl.col("wagons"))
    runs = runs.sort("depart_date", *LANE, "wagon_type")
    return shown(
        plan, runs, "depart_date", *LANE, "wagon_type", "wagons", "arrive_date", "distance_km", "tariff", "cost"
    )


def wagon_orders(plan: Plan, orders: pl.DataFrame, words: Words) -> pl.DataFrame:
    """Only wagons without numbers share a row, so only they need a count.

    After a replan, a wagon whose orders were all withdrawn has a row that says so.
    """
    cargoes = plan.case.requests.select("request_id", "cargo")
    runs = with_names(plan, in_month(plan, orders)).join(cargoes, on="request_id", how="left", maintain_order="left")
    mark = ["changed"] if plan.summary.replan else []
    if plan.summary.replan:
        runs = _with_changes_marked(runs, plan.summary.replan.get("wagons_released", []), words)
    count = ["wagons"] if runs["wagon_number"].has_nulls() else []
    runs = runs.with_columns(kind_in(words), pl.col("wagon_number").fill_null(words("no_number")))
    wagon = ("wagon_number", *mark, *count, "wagon_type", "step", "kind")
    return shown(plan, runs, *wagon, "depart_date", *LANE, "arrive_date", "request_id", "cargo", "amount")


def _with_changes_marked(runs: pl.DataFrame, released: list[str], words: Words) -> pl.DataFrame:
    idle = pl.Series("wagon_number", released, pl.String).to_frame()
    idle = idle.with_columns(changed=True, kind=pl.lit(words("no_orders")))
    rows = pl.concat([runs, idle], how="diagonal").sort("wagon_number", nulls_last=True, maintain_order=True)
    return rows.with_columns(changed=pl.when("changed").then(pl.lit(words("yes"))))


def missed_minimums(plan: Plan, month_requests: pl.DataFrame) -> pl.DataFrame:
    missed = plan.shortfalls.filter(period=0).select("request_id", "min_wagons", "served", "short", "cost")
    rows = missed.join(month_requests.select("request_id", "client", *LANE, "cause"), on="request_id")
    rows = rows.sort("cost", "request_id", descending=[True, False])
    return shown(plan, rows, "request_id", "client", *LANE, "min_wagons", "served", "short", "cost", "cause")


def changed_orders(plan: Plan, changes: pl.DataFrame, words: Words) -> pl.DataFrame:
    """Each run, followed by all that the replan says of it."""
    run = ("depart_date", "kind", *LANE, "request_id", "wagon_type")
    rows = with_names(plan, in_month(plan, changes)).with_columns(kind_in(words))
    return shown(plan, rows, *run, *(name for name in changes.columns if name not in (*run, "period")))
