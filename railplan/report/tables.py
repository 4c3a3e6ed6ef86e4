"""The tables that the workbook and the report both show, each worked out once."""

import polars as pl

from railplan.model.plan import Plan, issue_day
from railplan.report import advice, month, orders
from railplan.report.clients import profit_by_client
from railplan.report.headline import Notice, warnings
from railplan.report.names import shown
from railplan.report.wagons import month_orders


class ReportTables:
    """`optional` holds those that only some plans have rows for, by the key of the phrase that names each."""

    def __init__(self, plan: Plan, lang: str) -> None:
        self.warnings: list[Notice] = warnings(plan, lang)
        self.requests = month.month_requests(plan, lang)
        ordered, day = month_orders(plan), issue_day(plan)
        self.today = shown(plan, orders.today_by_station(ordered, day, lang))
        tables = {"coming": shown(plan, orders.coming_orders(ordered, day, lang))}
        tables |= _optional(plan, self.requests, lang)
        self.optional = {key: table for key, table in tables.items() if table.height}
        if plan.changes is not None:  # that nothing changed is worth seeing
            self.optional["changes"] = orders.changed_orders(plan, plan.changes, lang)


def _optional(plan: Plan, requests: pl.DataFrame, lang: str) -> dict[str, pl.DataFrame]:
    tables = {
        "alerts": orders.wagon_alerts(plan, lang),
        "clients": _clients(plan, lang),
        "at_risk": month.requests_at_risk(plan, requests),
        "shortfalls": month.missed_minimums(plan, requests),
        "bottlenecks": advice.bottleneck_table(plan, lang),
    }
    if "pin_costs" in plan.more:
        tables["pins"] = advice.pin_costs(plan, plan.more["pin_costs"], lang)
    if "wagon_changes" in plan.more:
        tables["wagon_changes"] = orders.wagon_changes(plan, plan.more["wagon_changes"], lang)
    if "late_wagons" in plan.more:
        tables["late_wagons"] = orders.late_wagons(plan, plan.more["late_wagons"])
    if "wasted_runs" in plan.more:
        tables["wasted_runs"] = orders.wasted_runs(plan, plan.more["wasted_runs"])
    return tables


def _clients(plan: Plan, lang: str) -> pl.DataFrame:
    if plan.case.requests["client"].is_null().all():
        return pl.DataFrame()
    earlier = ["revenue_loaded"] if plan.summary.replan else []
    money = (*earlier, "revenue", "shared_cost", "penalties", "profit", "profit_per_loaded_day")
    return shown(plan, profit_by_client(plan, lang).select("client", *month.volume_columns(plan), *money))
