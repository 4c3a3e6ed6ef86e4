"""The whole month by request and by client: ordered, loaded, left, planned and likely.

A replan alone holds only what is left.
"""

from collections.abc import Callable
from dataclasses import dataclass

import polars as pl

from railplan.model.messages import Message, render, words
from railplan.model.plan import Plan, first_day, last_day, loaded_before
from railplan.model.tables.frames_in_sql import frames_in_sql
from railplan.model.tables.outputs import LIKELY
from railplan.planning.reasons.messages import Row, cause_message, condition_message
from railplan.report.labels import LANE, in_month, shown, with_names

_VOLUMES = ("ordered", "loaded", "left", "planned", "likely", "revenue_loaded")
_MONEY = ("revenue", "shared_cost", "penalties", "profit")


@dataclass(frozen=True)
class MonthTotals:
    """In wagons, `ordered` = `loaded` + `left`. Of those left, `planned` are in the plan, and `likely` will load."""

    ordered: int
    loaded: int
    left: int
    planned: int
    likely: float | None  # only under delays
    at_risk: int  # requests
    revenue_loaded: float
    revenue_planned: float

    @property
    def whole_wagons(self) -> int:
        return self.loaded + self.planned

    @property
    def whole_revenue(self) -> float:
        return self.revenue_loaded + self.revenue_planned


def month_volumes(plan: Plan) -> pl.DataFrame:
    """The month's rows of the plan's `requests`, with the columns of `MonthTotals`."""
    before = pl.DataFrame(list(loaded_before(plan.summary).items()), {"request_id": str, "loaded": int}, orient="row")
    likely = LIKELY.conform(plan.more.get("likely")).filter(period=0).select("request_id", "likely", "at_risk")
    rows = plan.requests.filter(period=0).join(before, "request_id", "left").join(likely, "request_id", "left")
    if "likely" in plan.more:
        rows = rows.with_columns(pl.col("likely").fill_null(0), pl.col("at_risk").fill_null(False))
    loaded, declined = pl.col("loaded").fill_null(0), pl.col("wagons") - pl.col("served")
    return rows.sort("request_id").with_columns(
        ordered=pl.col("wagons") + loaded,
        loaded=loaded,
        left="wagons",
        planned="served",
        declined=declined,
        revenue_loaded=loaded * pl.col("rate"),
        revenue=pl.col("served") * pl.col("rate"),
        declined_revenue=declined * pl.col("rate"),
    )


def month_totals(plan: Plan) -> MonthTotals:
    names = ("ordered", "loaded", "left", "planned", "likely", "at_risk", "revenue_loaded")
    totals = month_volumes(plan).select(pl.sum(*names), revenue_planned=pl.sum("revenue")).row(0, named=True)
    if "likely" not in plan.more:
        totals["likely"] = None
    return MonthTotals(**totals)


def month_requests(plan: Plan, lang: str) -> pl.DataFrame:
    """`month_volumes` with station names, the `cause` of a shortfall in words, and the break-even rate's condition."""
    return with_reasons(with_names(plan, month_volumes(plan)), lang)


def with_reasons(requests: pl.DataFrame, lang: str) -> pl.DataFrame:
    """A break-even rate that has no condition to stand beside it is left out."""
    declined = requests.drop_nulls("reason")
    rows, rendered = declined.to_dicts(), dict[str, str]()

    def texts(message_of: Callable[[Row], Message | None]) -> pl.Series:
        messages = [message_of(row) for row in rows]
        rendered.update({message: render(message, lang) for message in set(messages) if message})
        return pl.Series([message and rendered[message] for message in messages], dtype=pl.String)

    reasons = declined.select("request_id", cause=texts(cause_message), break_even_condition=texts(condition_message))
    explained = requests.join(reasons, "request_id", "left", maintain_order="left")
    return explained.with_columns(pl.when(pl.col("break_even_condition").is_not_null()).then("break_even_rate"))


def volume_columns(plan: Plan) -> list[str | pl.Expr]:
    """What to show of a request's or a client's volume."""
    asked: list[str | pl.Expr] = (
        ["ordered", "loaded", "left"] if plan.summary.replan else [pl.col("ordered").alias("asked")]
    )
    return [*asked, pl.col("planned").alias("served"), pl.col("likely").round().cast(pl.Int64)]


def requests_at_risk(plan: Plan, requests: pl.DataFrame) -> pl.DataFrame:
    """Of `month_requests`, those that delays are likely to leave short, the largest loss first."""
    loss = (pl.col("planned") - pl.col("likely")) * pl.col("rate")
    rows = requests.filter("at_risk").with_columns(revenue_at_risk=loss).sort(-pl.col("revenue_at_risk"), "request_id")
    volumes = (*volume_columns(plan)[:-1], pl.col("likely").round(1))  # rounded whole, a small loss would not show
    return shown(plan, rows.select("request_id", "client", *LANE, *volumes, "min_wagons", "revenue_at_risk"))


def missed_minimums(plan: Plan, requests: pl.DataFrame) -> pl.DataFrame:
    """The minimum and the wagons served are the whole month's."""
    missed = plan.shortfalls.filter(period=0).select("request_id", "short", "cost").join(requests, "request_id")
    rows = missed.with_columns(pl.col("min_wagons", "served") + pl.col("loaded")).sort(-pl.col("cost"), "request_id")
    return shown(plan, rows, "request_id", "client", *LANE, "min_wagons", "served", "short", "cost", "cause")


def calendar_days(plan: Plan, lang: str) -> pl.DataFrame:
    """Each `date` with orders, and the name of its column, its `day`."""
    # A day and month fit a narrow column, but name two days of a period longer than a year.
    pattern = words("report.day_format" if plan.case.settings.days <= 365 else "report.date_format", lang)
    dates = pl.date_range(first_day(plan), last_day(plan), eager=True)
    return pl.DataFrame({"date": dates, "day": dates.dt.strftime(pattern)})


def loading_calendar(plan: Plan, lang: str) -> pl.DataFrame:
    """One row a served request, and one column a day."""
    calendar = calendar_days(plan, lang)
    days = calendar["day"].to_list()
    loaded = in_month(plan, plan.moves).filter(kind="loaded").join(calendar, left_on="depart_date", right_on="date")
    daily = loaded.group_by("request_id", "day").agg(pl.sum("wagons"))
    by_day = daily.pivot("day", on_columns=days, index="request_id", values="wagons")
    rows = plan.case.requests.join(by_day, on="request_id").with_columns(total=pl.sum_horizontal(0, *days))
    rows = with_names(plan, rows).sort("origin_name", "origin", "request_id")
    return shown(plan, rows, "request_id", "client", *LANE, "cargo", "total", *days)


def profit_by_client(plan: Plan, lang: str) -> pl.DataFrame:
    """A row a client, the most profitable first. `profit` adds up to the plan's profit in the month.

    The money is that of the analysts' query of the same name. After a replan it is that of the days left, but for
    `revenue_loaded`.
    """
    run_days = (pl.col("arrive_date") - pl.col("depart_date")).dt.total_days()
    loaded = plan.moves.filter(kind="loaded", period=0)
    days = loaded.group_by("request_id").agg(wagon_days=(run_days * pl.col("wagons")).sum())
    requests = month_volumes(plan).join(days, "request_id", "left", maintain_order="left")
    volumes = requests.group_by("client").agg(pl.sum(*_VOLUMES, "wagon_days"))
    with frames_in_sql() as ask:
        money = ask("queries/profit_by_client", **_as_only_run(plan))
    money = money.select("client", pl.col(_MONEY).cast(pl.Float64).round(6))  # DuckDB adds up in no fixed order
    clients = volumes.join(money, "client", "full", nulls_equal=True, coalesce=True).fill_null(0)
    return clients.select(
        pl.col("client").fill_null(words("report.no_client", lang)),
        *(pl.when(name != "likely" or "likely" in plan.more).then(name) for name in _VOLUMES),
        *_MONEY,
        profit_per_loaded_day=pl.when(pl.col("wagon_days") > 0).then(pl.col("profit") / pl.col("wagon_days")),
    ).sort(-pl.col("profit"), "client")


def _as_only_run(plan: Plan) -> dict[str, pl.DataFrame]:
    """The views of a workspace that would hold this plan alone, with no actuals."""
    case, first, last = plan.case, first_day(plan), last_day(plan)
    run = {"decision_id": "", "kind": "plan", "first_date": first, "last_date": last}
    costs = {
        "idle_cost": plan.summary.month.idle_cost,
        "idle_cost_per_day": case.settings.idle_cost_per_day,
        "overflow_cost_per_day": case.settings.overflow_cost_per_day,
    }
    month = pl.lit(case.settings.start)
    views = {
        "chosen_runs": pl.DataFrame([run | costs], schema_overrides=dict.fromkeys(costs, pl.Float64)),
        "days_in_force": pl.date_range(first, last, eager=True).to_frame("date"),
        "months": pl.DataFrame({"plan_run_id": [""], "last_run_id": [""]}),
    }
    views = {name: rows.with_columns(month=month) for name, rows in views.items()}
    views |= {"moves": plan.moves, "requests": plan.requests, "shortfalls": plan.shortfalls}
    views |= {"input_fleet": case.fleet, "input_stations": case.stations, "input_actuals": case.actuals.clear()}
    return {name: rows if name == "months" else rows.with_columns(run_id=pl.lit("")) for name, rows in views.items()}
