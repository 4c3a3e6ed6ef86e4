"""The month's profit by client."""

import polars as pl

from railplan.model.messages import words
from railplan.model.plan import Plan
from railplan.report.month import month_volumes

_VOLUMES = ("ordered", "loaded", "left", "planned", "likely", "revenue_loaded", "revenue")


def profit_by_client(plan: Plan, lang: str) -> pl.DataFrame:
    """A row a client, the most profitable first. `profit` adds up to the plan's profit in the month.

    Empty runs, services and idle wagons belong to no one client, so their `shared_cost` is shared by loaded wagon-days,
    as in the shipped query of the same name. After a replan, money but for `revenue_loaded` is that of the days left.
    """
    month, run_days = plan.summary.month, (pl.col("arrive_date") - pl.col("depart_date")).dt.total_days()
    loaded = plan.moves.filter(kind="loaded", period=0)
    days = loaded.group_by("request_id").agg(wagon_days=(run_days * pl.col("wagons")).sum())
    penalties = plan.shortfalls.filter(period=0).select("request_id", penalties="cost")
    requests = month_volumes(plan).join(days, "request_id", "left").join(penalties, "request_id", "left")
    clients = requests.sort("request_id").group_by("client").agg(pl.sum(*_VOLUMES, "wagon_days", "penalties"))
    shared, share = month.revenue - month.penalties - month.profit, pl.col("wagon_days") / pl.sum("wagon_days")
    if loaded.is_empty() and shared:  # with nothing loaded, the cost is nobody's
        nobody = pl.DataFrame({"client": [None]}, {"client": pl.String})
        clients = clients.join(nobody, "client", "full", nulls_equal=True, coalesce=True).fill_null(0)
        share = pl.col("client").is_null().cast(pl.Float64)
    clients = clients.with_columns(shared_cost=(shared * share).fill_nan(0))
    profit = pl.col("revenue") - pl.col("shared_cost") - pl.col("penalties")
    return clients.select(
        pl.col("client").fill_null(words("report.no_client", lang)),
        *(pl.when(name != "likely" or "likely" in plan.more).then(name) for name in _VOLUMES),
        "shared_cost",
        "penalties",
        profit=profit,
        profit_per_loaded_day=pl.when(pl.col("wagon_days") > 0).then(profit / pl.col("wagon_days")),
    ).sort(-pl.col("profit"), "client")
