"""A plan's orders for the month as the pages and the API give them. They carry no money, so anyone may have them."""

import polars as pl

from railplan.desk.shelf import named
from railplan.plan.model import Plan, last_firm_day
from railplan.tables.wagon_tables import ORDERS

COLUMNS = (
    *("wagon_number", "depart_date", "kind", "origin", "destination", "arrive_date", "wagons", "wagon_type"),
    *("request_id", "client", "cargo", "firmness", "changed"),
)
# Of a group of orders, in one cell.
WAGON_NUMBERS = pl.col("wagon_number").str.join(" ").replace("", None).alias("wagon_numbers")

_SORT = ("depart_date", "origin_name", "origin", "kind", "destination", "request_id", "wagon_type", "wagon_number")


def month_orders(plan: Plan) -> pl.DataFrame:
    """By wagon where the fleet has numbers, and otherwise by run."""
    runs = plan.moves if plan.orders is None else plan.orders
    runs = ORDERS.conform(runs.filter(period=0)).drop("amount")
    requests = plan.requests.filter(period=0).select("request_id", "client", "cargo")
    is_firm = pl.col("depart_date") <= last_firm_day(plan)
    orders = runs.join(requests, on="request_id", how="left").with_columns(
        firmness=pl.when(is_firm).then(pl.lit("firm")).otherwise(pl.lit("outlook"))
    )
    return named(plan, orders, "origin", "destination").sort(_SORT, nulls_last=True)
