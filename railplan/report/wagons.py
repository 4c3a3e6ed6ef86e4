"""The dispatcher's lists, which the desk, the workbook and the report share: what can be issued, what is coming, and
which wagons need a person. They hold codes and no money."""

from datetime import date

import polars as pl

from railplan.model.plan import Plan, last_firm_day
from railplan.model.tables.wagon_tables import ORDERS, WAGON_ALERTS, WAGON_STATES
from railplan.report.names import named

# Where and how the export last saw a wagon.
SIGHTING = ("last_station", "operation", "seen", "load")
CODES = ("state", "load", "no_order", "alert")  # columns whose words are in the catalogue

_RUN = ("depart_date", "origin", "kind", "destination", "wagon_type", "request_id", "client", "cargo")
_SORT = ("depart_date", "origin_name", "origin", "kind", "destination", "request_id", "wagon_type", "wagon_number")


def wagon_numbers(between: str = " ") -> pl.Expr:
    """Of a group of orders, in one cell."""
    return pl.col("wagon_number").str.join(between).replace("", None).alias("wagon_numbers")


def month_orders(plan: Plan) -> pl.DataFrame:
    """By wagon where the fleet has numbers, and otherwise by run.

    An order is `ready` unless its wagon must first end a run, as the export shows it or as the plan orders it.
    """
    runs = plan.moves if plan.orders is None else plan.orders
    runs = ORDERS.conform(runs.filter(period=0)).drop("amount")
    requests = plan.requests.filter(period=0).select("request_id", "client", "cargo")
    sightings = all_wagons(plan).select("wagon_number", "state", *SIGHTING, "last_station_name", "days_standing")
    orders = runs.join(requests, "request_id", "left").join(sightings, "wagon_number", "left")
    orders = orders.with_columns(
        firmness=pl.when(pl.col("depart_date") <= last_firm_day(plan))
        .then(pl.lit("firm"))
        .otherwise(pl.lit("outlook")),
        ready=pl.when(pl.col("state").is_not_null()).then((pl.col("state") == "free") & (pl.col("step") == 1)),
    )
    return named(plan, orders, "origin", "destination").sort(_SORT, nulls_last=True)


def by_station(orders: pl.DataFrame, day: date, between: str = " ") -> pl.DataFrame:
    """The day's `month_orders` that can be issued. Wagons that were last seen alike share a row."""
    issued = orders.filter(pl.col("ready").fill_null(True), depart_date=day)
    names = ("origin_name", "destination_name", "last_station_name")
    return issued.group_by(*_RUN, *SIGHTING, *names, maintain_order=True).agg(pl.sum("wagons"), wagon_numbers(between))


def coming(orders: pl.DataFrame, day: date) -> pl.DataFrame:
    """Of `month_orders` from a day on, the next of each wagon that is not yet free."""
    later = orders.filter(pl.col("depart_date") >= day).unique("wagon_number", keep="first", maintain_order=True)
    return later.filter(~pl.col("ready"))


def all_wagons(plan: Plan) -> pl.DataFrame:
    """`wagon_states`. A plan that was stored without that table still has its fleet."""
    fleet = plan.case.fleet.drop_nulls("wagon_number").rename({"station": "free_station", "date": "free_date"})
    wagons = WAGON_STATES.conform(plan.more.get(WAGON_STATES.name, fleet)).rename({"station": "last_station"})
    loaded = pl.col("loaded")
    wagons = wagons.with_columns(
        load=pl.when(loaded).then(pl.lit("loaded")).when(~loaded).then(pl.lit("empty")),
        cargo=pl.when(loaded).then("cargo"),
        cargo_weight=pl.when(loaded).then("cargo_weight"),
    )
    return named(plan, wagons, "last_station", "origin", "destination", "free_station").sort("wagon_number")


def needing_a_person(plan: Plan) -> pl.DataFrame:
    alerts = WAGON_ALERTS.conform(plan.more.get(WAGON_ALERTS.name)).rename({"date": "alert_date"})
    wagons = all_wagons(plan).unique("wagon_number", keep="first")
    rows = alerts.join(wagons, "wagon_number", maintain_order="left")
    return rows.sort(pl.col("alert") != "ban", "alert", "alert_date", maintain_order=True)
