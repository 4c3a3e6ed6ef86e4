"""The whole month by request and by client: ordered, loaded, left, planned and likely.

A replan alone holds only what is left, and the days before it are its `past`. A function that takes a `ledger` uses
that in place of the plan's own: the month's rows of the workspace's, which may know more by now.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import polars as pl

from railplan.model.earnings import earnings_of
from railplan.model.lanes import unmet_once
from railplan.model.messages import Message, render, words
from railplan.model.plan import Plan, Summary, first_day, last_day, loaded_before
from railplan.model.tables.frames_in_sql import frames_in_sql
from railplan.model.tables.outputs import EMPTY_KINDS, LIKELY, PAST, SERVICE_KINDS
from railplan.planning.reasons.messages import Row, cause_message, condition_message
from railplan.report.labels import LANE, in_month, shown, with_names

_VOLUMES = ("ordered", "loaded", "assumed", "only_ordered", "left", "planned", "likely", "revenue_loaded")
_MONEY = ("revenue", "shared_cost", "penalties", "profit")
_KIND, _BASIS, _WAGONS, _AMOUNT = (pl.col(name) for name in ("kind", "basis", "wagons", "amount"))
_STILL_LIKELY = pl.col("likely") - pl.col("loaded")


@dataclass(frozen=True, kw_only=True)
class MonthTotals:
    """In wagons, `ordered` = `loaded` + `left`. Of those left, `planned` are in the plan.

    Under delays the month is `likely` to load so many, with those loaded. `whole_profit` is then the schedule's, and
    `earned_profit` and `earned_revenue` allow for delays on the days that are left.

    Of those loaded, some may be `assumed` from a later sighting, or `only_ordered` for a day before the plan's first.
    The costs are those of the days from `costs_from`. Of the `empty_tariffs`, the `unseen_tariffs` are of runs before
    the plan that are assumed or only ordered.
    """

    ordered: int
    loaded: int
    assumed: int
    only_ordered: int
    left: int
    planned: int
    likely: float | None  # only under delays
    at_risk: int  # requests
    revenue_loaded: float
    revenue_planned: float
    earned_revenue: float
    empty_tariffs: float
    unseen_tariffs: float
    service_cost: float
    idle_cost: float
    penalties: float
    whole_profit: float | None  # unless costs are missing
    earned_profit: float | None

    @property
    def earned_wagons(self) -> int:
        """Those that go with `earned_profit`."""
        return self.whole_wagons if self.likely is None else round(self.likely)

    @property
    def whole_wagons(self) -> int:
        return self.loaded + self.planned

    @property
    def whole_revenue(self) -> float:
        return self.revenue_loaded + self.revenue_planned


def has_begun(plan: Plan) -> bool:
    """Whether the month has more to it than this plan."""
    return plan.summary.replan is not None or "past" in plan.more


def costs_from(plan: Plan) -> date:
    """The month's start, unless the plan has no `past`, as those of formats 1 and 2 have none."""
    return plan.case.settings.start if "past" in plan.more else first_day(plan)


def month_ledger(plan: Plan) -> pl.DataFrame:
    """PAST, and the plan's own runs and standing as `planned`. With no `past`, it has only the totals loaded."""
    requests = plan.requests.filter(period=0).select("request_id", "client", "rate")
    if (past := plan.more.get("past")) is None:
        past = _loaded_before(plan).join(requests, "request_id")
        past = past.select("request_id", "client", wagons="before", amount=pl.col("before") * pl.col("rate"))
        past = past.with_columns(kind=pl.lit("loaded"))
    days = (pl.col("arrive_date") - pl.col("depart_date")).dt.total_days()
    runs = plan.moves.filter(period=0).join(requests, "request_id", "left").with_columns(date="depart_date", days=days)
    month = plan.summary.month
    standing = {"date": first_day(plan), "kind": "standing", "wagons": month.idle_wagon_days}
    ahead = (runs, pl.DataFrame([standing | {"amount": -month.idle_cost}]))
    return pl.concat(map(PAST.conform, (past, *(rows.with_columns(basis=pl.lit("planned")) for rows in ahead))))


def _loaded_before(plan: Plan) -> pl.DataFrame:
    return pl.DataFrame(list(loaded_before(plan.summary).items()), {"request_id": str, "before": int}, orient="row")


def is_ahead(plan: Plan) -> pl.Expr:
    """Whether a row of a ledger is still this plan's to do."""
    return ((_BASIS == "planned") & (pl.col("date") >= first_day(plan))).fill_null(False)


def _loads(plan: Plan, ledger: pl.DataFrame) -> pl.DataFrame:
    ahead = is_ahead(plan)
    loads = ledger.filter(kind="loaded").drop_nulls("request_id")
    return loads.select(
        "request_id",
        "client",
        loaded=_WAGONS * ~ahead,
        assumed=_WAGONS * _BASIS.eq_missing("assumed"),
        only_ordered=_WAGONS * (_BASIS.eq_missing("planned") & ~ahead),
        planned=_WAGONS * ahead,
        revenue_loaded=_AMOUNT * ~ahead,
        revenue_planned=_AMOUNT * ahead,
        wagon_days=_WAGONS * pl.col("days"),
    )


def month_volumes(plan: Plan, ledger: pl.DataFrame | None = None) -> pl.DataFrame:
    """The month's rows of the plan's `requests`, with the volumes and revenues of `MonthTotals`, and their sum."""
    loads = _loads(plan, month_ledger(plan) if ledger is None else ledger).drop("client").group_by("request_id").sum()
    likely = LIKELY.conform(plan.more.get("likely")).filter(period=0).select("request_id", "likely", "at_risk")
    rows = plan.requests.filter(period=0)
    for part in (_loaded_before(plan), loads, likely):
        rows = rows.join(part, "request_id", "left")
    if "likely" in plan.more:
        rows = rows.with_columns(pl.col("likely").fill_null(0), pl.col("at_risk").fill_null(False))
    rows = rows.with_columns(pl.col("before", *loads.columns[1:]).fill_null(0))
    since = pl.col("loaded") - pl.col("before")
    left = (_WAGONS - since).clip(0)
    unmet = unmet_once(rows, left + pl.col("loaded"), pl.col("loaded") + pl.col("planned"))
    rows, declined = rows.with_columns(declined=unmet), pl.col("declined")
    left = pl.min_horizontal(left, pl.col("planned") + declined)
    # A load whose day has gone by without it is no longer likely.
    planned, served = pl.col("planned"), pl.col("served")
    ahead = pl.when(served > 0).then(planned / served).otherwise(planned.sum() / served.sum()).fill_nan(1).clip(0, 1)
    still_likely = (pl.col("likely") - since).clip(0, left).clip(upper_bound=pl.col("likely") * ahead)
    return rows.sort("request_id").with_columns(
        ordered=left + pl.col("loaded"),
        left=left,
        likely=pl.col("loaded") + still_likely,
        short=(pl.col("min_wagons") - since - pl.col("planned")).clip(0),
        revenue=pl.col("revenue_loaded") + pl.col("revenue_planned"),
        declined_revenue=declined * pl.col("rate"),
    )


def month_totals(plan: Plan, ledger: pl.DataFrame | None = None) -> MonthTotals:
    """Loads count even where their request has left the month."""
    is_whole = ledger is not None or costs_from(plan) == plan.case.settings.start
    ledger = month_ledger(plan) if ledger is None else ledger

    def cost(*tests: pl.Expr) -> pl.Expr:
        return 0.0 - _AMOUNT.filter(*tests).sum()

    penalties = (pl.col("short") * pl.col("shortfall_penalty")).sum()
    parts = (
        month_volumes(plan, ledger).select(
            pl.sum("left", "at_risk"),
            _STILL_LIKELY.sum(),
            penalties=penalties,
            earned_revenue=(_STILL_LIKELY * pl.col("rate")).sum().round(),
        ),
        _loads(plan, ledger).drop("request_id", "client", "wagon_days").sum(),
        ledger.select(
            empty_tariffs=cost(_KIND.is_in(EMPTY_KINDS)),
            unseen_tariffs=cost(_KIND.is_in(EMPTY_KINDS), _BASIS.is_in(["assumed", "planned"]), ~is_ahead(plan)),
            service_cost=cost(_KIND.is_in(SERVICE_KINDS)),
            idle_cost=cost(_KIND == "standing"),
        ),
    )
    totals = {name: value for part in parts for name, value in part.row(0, named=True).items()}
    totals["likely"] = totals["loaded"] + totals["likely"] if "likely" in plan.more else None
    to_earn = totals["earned_revenue" if "likely" in plan.more else "revenue_planned"]
    totals["earned_revenue"] = totals["revenue_loaded"] + to_earn
    profit = float(ledger["amount"].sum()) - totals["penalties"] if is_whole else None
    earned = None if profit is None else profit - _lost_to_delays(plan.summary, totals["planned"])
    return MonthTotals(**totals, ordered=totals["loaded"] + totals["left"], whole_profit=profit, earned_profit=earned)


def expected_revenue(plan: Plan) -> float:
    """From the plan's first day, as it was foreseen then. Under delays it is that of the likely loads."""
    if "likely" not in plan.more:
        return plan.summary.month.revenue
    loads = plan.more["likely"].filter(period=0).select("request_id", "likely")
    rates = plan.requests.filter(period=0).join(loads, "request_id")
    return float(round((rates["likely"] * rates["rate"]).sum()))


def _lost_to_delays(summary: Summary, planned: int) -> float:
    """A ledger may know by now what became of some of the plan's loads. Only the `planned` ones are still in doubt."""
    scheduled = summary.month
    in_doubt = min(planned / scheduled.wagons_loaded, 1.0) if scheduled.wagons_loaded else 1.0
    return in_doubt * (scheduled.profit - earnings_of(summary).month)


def month_requests(plan: Plan, lang: str, ledger: pl.DataFrame | None = None) -> pl.DataFrame:
    """`month_volumes` with station names, the `cause` of a shortfall in words, and the break-even rate's condition."""
    return with_reasons(with_names(plan, month_volumes(plan, ledger)), lang)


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
    bases = set(PAST.conform(plan.more.get("past")).filter(kind="loaded")["basis"])
    unseen = [name for name, basis in (("assumed", "assumed"), ("only_ordered", "planned")) if basis in bases]
    asked: list[str | pl.Expr] = (
        ["ordered", "loaded", *unseen, "left"] if plan.summary.replan else [pl.col("ordered").alias("asked")]
    )
    return [*asked, pl.col("planned").alias("served"), pl.col("likely").round().cast(pl.Int64)]


def requests_at_risk(plan: Plan, requests: pl.DataFrame) -> pl.DataFrame:
    """Of `month_requests`, those that delays are likely to leave short, the largest loss first."""
    loss = (pl.col("planned") - _STILL_LIKELY) * pl.col("rate")
    rows = requests.filter("at_risk").with_columns(revenue_at_risk=loss).sort(-pl.col("revenue_at_risk"), "request_id")
    volumes = (*volume_columns(plan)[:-1], pl.col("likely").round(1))  # rounded whole, a small loss would not show
    return shown(plan, rows.select("request_id", "client", *LANE, *volumes, "min_wagons", "revenue_at_risk"))


def missed_minimums(plan: Plan, requests: pl.DataFrame) -> pl.DataFrame:
    """The minimum and the wagons served are the whole month's."""
    missed = plan.shortfalls.filter(period=0).select("request_id", "cost").join(requests, "request_id")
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


def profit_by_client(plan: Plan, lang: str, ledger: pl.DataFrame | None = None) -> pl.DataFrame:
    """A row a client, the most profitable first. The money is that of the analysts' query of the same name.

    It is that of the days from `costs_from`, but for `revenue_loaded`.
    """
    ledger = month_ledger(plan) if ledger is None else ledger
    requests, month = month_volumes(plan, ledger), pl.lit(plan.case.settings.start).alias("month")
    volumes = pl.concat([_loads(plan, ledger), requests.select("client", "left", _STILL_LIKELY)], how="diagonal")
    volumes = volumes.drop("request_id").group_by("client").sum()
    volumes = volumes.with_columns(pl.col("likely") + pl.col("loaded"), ordered=pl.col("loaded") + pl.col("left"))
    served = pl.col("min_wagons") - pl.col("short")
    with frames_in_sql() as ask:
        money = ask(
            "queries/profit_by_client",
            ledger=ledger.drop_nulls("date").with_columns(month),
            requests_in_force=requests.select(month, "client", "min_wagons", "shortfall_penalty", served=served),
        )
    money = money.select("client", pl.col(_MONEY).cast(pl.Float64).round(6))  # DuckDB adds up in no fixed order
    clients = volumes.join(money, "client", "full", nulls_equal=True, coalesce=True).fill_null(0)
    return clients.select(
        pl.col("client").fill_null(words("report.no_client", lang)),
        *(pl.when(name != "likely" or "likely" in plan.more).then(name) for name in _VOLUMES),
        *_MONEY,
        profit_per_loaded_day=pl.when(pl.col("wagon_days") > 0).then(pl.col("profit") / pl.col("wagon_days")),
    ).sort(-pl.col("profit"), "client")
