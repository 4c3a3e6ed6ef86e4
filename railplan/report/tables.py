"""The tables that the workbook and the report both show, among them what the plan's prices advise."""

import polars as pl

from railplan.model.messages import render, shown_as
from railplan.model.place_lists import places_of
from railplan.model.plan import Plan, issue_day
from railplan.planning.reasons import prices as priced_limits
from railplan.report import orders
from railplan.report.headline import Notice, warnings
from railplan.report.labels import LANE, in_words, request_titles, shown, station_name, with_headers, with_names
from railplan.report.month import (
    missed_minimums,
    month_requests,
    month_volumes,
    profit_by_client,
    requests_at_risk,
    volume_columns,
    with_reasons,
)
from railplan.report.orders import month_orders

REQUEST = ("request_id", "client", "cargo", "origin_name", "destination_name")
BREAK_EVEN = ("break_even_rate", "break_even_condition")  # never one without the other


class ReportTables:
    """`optional` holds those that only some plans have rows for, by the key of the phrase that names each."""

    def __init__(self, plan: Plan, lang: str) -> None:
        self.warnings: list[Notice] = warnings(plan, lang)
        self.requests = month_requests(plan, lang)
        ordered, day = month_orders(plan), issue_day(plan)
        self.today = shown(plan, orders.today_by_station(ordered, day, lang))
        tables = {"coming": shown(plan, orders.coming_orders(ordered, day, lang))}
        tables |= _optional(plan, self.requests, lang)
        self.optional = {key: table for key, table in tables.items() if table.height}
        if plan.changes is not None:  # that nothing changed is worth seeing
            self.optional["changes"] = orders.changed_orders(plan, plan.changes, lang)


def _optional(plan: Plan, requests: pl.DataFrame, lang: str) -> dict[str, pl.DataFrame]:
    late = ("wagon_number", "station_name", "station", "planned_date", "expected_date", "days_late")
    tables = {
        "alerts": orders.wagon_alerts(plan, lang),
        "clients": _clients(plan, lang),
        "at_risk": requests_at_risk(plan, requests),
        "shortfalls": missed_minimums(plan, requests),
        "bottlenecks": bottlenecks(plan, lang).drop("kind"),
    }
    if "pin_costs" in plan.more:
        tables["pins"] = pin_costs(plan, plan.more["pin_costs"], lang)
    if "wagon_changes" in plan.more:
        tables["wagon_changes"] = orders.wagon_changes(plan, plan.more["wagon_changes"], lang)
    tables["late_wagons"] = shown(plan, orders.late_wagons(plan), *late)
    tables["wasted_runs"] = shown(plan, orders.wasted_runs(plan), "depart_date", *LANE, "wagon_type", "wagons", "waste")
    return tables


def _clients(plan: Plan, lang: str) -> pl.DataFrame:
    if plan.case.requests["client"].is_null().all():
        return pl.DataFrame()
    earlier = ["revenue_loaded"] if plan.summary.replan else []
    money = ("revenue", *earlier, "shared_cost", "penalties", "profit", "profit_per_loaded_day")
    return shown(plan, profit_by_client(plan, lang).select("client", *volume_columns(plan), *money))


def bottlenecks(plan: Plan, lang: str) -> pl.DataFrame:
    """Best first: the `limit` in words, its `place`, and its worth over the days on which it has a price."""
    rows = plan.more["bottlenecks"] if "bottlenecks" in plan.more else priced_limits.bottlenecks(plan)
    quotas = plan.case.quotas.select(
        "quota_id",
        quota=pl.format("{}: {} → {}", "quota_id", *(_place_names(plan, end) for end in ("origin", "destination"))),
    )
    request = pl.col("request_id").replace(request_titles(rows["request_id"], lang))
    return rows.join(quotas, "quota_id", "left", maintain_order="left").select(
        limit=in_words("kind", "advice", lang),
        place=pl.coalesce(station_name(plan, "station"), "quota", request, "volume_id"),
        limit_worth="worth",
        priced_days=pl.when(~pl.col("kind").is_in(["quota", "shared_volume"])).then("days"),
        kind="kind",
    )


def _place_names(plan: Plan, end: str) -> pl.Expr:
    """A quota's end may list several places. The first few are shown."""
    places = places_of(pl.col(end))
    names = places.list.head(4).list.eval(station_name(plan, "")).list.join(", ")
    return pl.when(places.list.len() > 4).then(names + ", …").otherwise(names).fill_null("…")


def declined_requests(plan: Plan, requests: pl.DataFrame) -> pl.DataFrame:
    """Of `month_requests`, the most revenue left behind first."""
    rows = _most_declined(requests).with_columns(asked="ordered")
    return shown(plan, rows, *REQUEST, "asked", "declined", "rate", *BREAK_EVEN, "cause")


def top_declined(plan: Plan, lang: str, count: int) -> pl.DataFrame:
    """`declined_requests`, ready for a face that formats nothing."""
    top = with_reasons(with_names(plan, _most_declined(month_volumes(plan)).head(count)), lang)
    return with_headers(declined_requests(plan, top).with_columns(map(_rounded, ("rate", "break_even_rate"))), lang)


def pin_causes(plan: Plan, lang: str) -> dict[str, str]:
    """Why a pin is not kept whole, by its id. `pin_costs` has that in English, but its warning has it as a message."""
    told = (one.values for one in plan.case.warnings if one.code in ("pins.partly", "pins.impossible"))
    return {values["pin"]: render(values["cause"], lang) for values in told}


def pin_costs(plan: Plan, pins: pl.DataFrame, lang: str) -> pl.DataFrame:
    """The dearest first."""
    causes = pin_causes(plan, lang)
    cause = pl.col("pin_id").replace_strict(causes, default=pl.col("cause")) if causes else pl.col("cause")
    rows = pins.sort(-pl.col("cost"), "pin_id", nulls_last=True).select(
        "pin_id",
        in_words("action", "pins", lang, "action_"),
        "wagon_number",
        "request_id",
        station_name(plan, "station").alias("station_name"),
        "until",
        pl.when(pl.col("wagons_pinned") > 0).then("wagons_pinned").alias("wagons"),
        in_words("status", "pins", lang, "status_"),
        pl.col("cost").alias("pin_cost"),
        cause.alias("cause"),
    )
    if any(shown_as("pin", one, lang) != one for one in rows["pin_id"]):  # the other columns say what it is
        rows = rows.drop("pin_id")
    return rows.select(column for column in rows if column.count())


def _most_declined(requests: pl.DataFrame) -> pl.DataFrame:
    return requests.filter(pl.col("declined") > 0).sort(-pl.col("declined_revenue"), "request_id")


def _rounded(name: str) -> pl.Expr:
    money = pl.col(name)
    return pl.when(money.abs() < 1000).then(money.round(2)).otherwise(money.round())
