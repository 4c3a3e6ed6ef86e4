"""Every way to carry one more wagon of a request: on which day and in which wagon, at what cost, past what obstacle.

A demand is a request in one period, or an enquiry: a row of `DEMAND`. One more load that leaves on day t costs the plan

    fetch_cost[origin, t] + the prices of its daily limits − worth[destination, t + days]

That is by the dual prices alone. It tells which obstacle matters, and `planning/prices/` gives the price itself.
"""

import polars as pl

from railplan.model.plan import Plan, first_day
from railplan.planning.reasons.prices import Prices
from railplan.planning.reasons.runs import ENDS, routes_for, with_bans

DEMAND = (
    *("demand", "request_id", "origin", "destination", "cargo", "client", "first_date", "last_date", "wagon_types"),
    *("max_per_day", "weekdays", "min_group", "needs_clean", "leaves_dirty"),
    "wanted",  # wagons that it could still take
)

# The daily limits of a load, by the reason that each gives: its kind, and the load's columns that say whose and when.
LIMITS = {
    "request_limit": ("request_day", "request_id", "date"),
    "station_limit": ("loading", "origin", "date"),
    "unloading_limit": ("unloading", "destination", "arrive_date"),
}

ALLOWED = pl.col("working") & ~pl.col("banned") & pl.col("fit")


def with_routes(plan: Plan, demands: pl.DataFrame) -> pl.DataFrame:
    """Adds `days` and `distance_km`, which are null where there is no route."""
    routes = routes_for(plan.case, demands).select(*ENDS, "distance_km", days="loaded_days")
    return demands.join(routes, ENDS, "left", maintain_order="left")


def loading_days(plan: Plan, demands: pl.DataFrame) -> pl.DataFrame:
    """A row for each `date` of each window that is still to come, and whether `weekdays` makes it a `working` day."""
    first = pl.col("first_date").clip(lower_bound=first_day(plan))
    days = demands.filter(first <= pl.col("last_date")).with_columns(date=pl.date_ranges(first, "last_date"))
    weekday = pl.col("date").dt.weekday().cast(pl.String)
    return days.explode("date").with_columns(
        working=pl.col("weekdays").str.contains(weekday, literal=True).fill_null(True)
    )


def possible_loads(plan: Plan, prices: Prices, demands: pl.DataFrame) -> pl.DataFrame:
    """A row for each demand, day of its window and layer of an allowed type. `demands` come from `with_routes`.

    `bare` is the load's cost without its limits, whose prices add up to `slots`; it is infinite where no wagon gets
    there. `working`, `banned` and `fit` say whether weekdays, bans and the wagon's condition allow it. `blocker` names
    the dearest limit that is full.
    """
    demands = demands.drop_nulls("days").select(*DEMAND, "days", "distance_km")
    days = _with_limits(plan, loading_days(plan, demands))
    allowed = pl.col("wagon_types").is_null() | pl.col("wagon_types").str.split("|").list.contains(pl.col("wagon_type"))
    types = demands.select("demand", "wagon_types").join(prices.layers.select("wagon_type").unique(), how="cross")
    typed = with_bans(plan.case, "loaded", days.join(types.filter(allowed).drop("wagon_types"), "demand"))
    condition = pl.col("condition")
    loads = typed.join(prices.layers, "wagon_type", nulls_equal=True).with_columns(
        fit=(condition == "clean") | ((condition == "dirty") & ~pl.col("needs_clean").fill_null(False)),
        layer_after=pl.when("leaves_dirty").then("soiled").otherwise("layer"),
    )
    loads = loads.with_columns(fetch=prices.fetch(loads), after=prices.after_load(loads))
    return loads.with_columns(bare=pl.col("fetch") - pl.col("after"))


def _with_limits(plan: Plan, days: pl.DataFrame) -> pl.DataFrame:
    """On a day when a request loads nothing yet, a load `needs` room for a whole group."""
    loaded = plan.moves.filter(kind="loaded").rename({"depart_date": "date"})
    stations = plan.case.stations
    days = _joined(days, loaded, ["request_id", "date"], own=pl.sum("wagons")).with_columns(
        arrive_date=pl.col("date") + pl.duration(days="days"),
        needs=pl.when(pl.col("own") > 0).then(1).otherwise(pl.col("min_group").fill_null(1).clip(lower_bound=1)),
        request_limit="max_per_day",
    )
    for limits in (
        stations.select(origin="station", station_limit="max_loadings_per_day"),
        stations.select(destination="station", unloading_limit="max_unloadings_per_day"),
    ):
        days = days.join(limits, limits.columns[0], "left")
    small = pl.col("needs") > pl.col("wanted")
    days = days.with_columns(slots=0.0, blocker=pl.when(small).then(pl.lit("group")), dearest=-1.0)
    for reason in LIMITS:
        if days[reason].count():
            days = _with_limit(plan, days, loaded, reason)
    return days.drop("own", "dearest", "arrive_date", *LIMITS)


def _with_limit(plan: Plan, days: pl.DataFrame, loaded: pl.DataFrame, reason: str) -> pl.DataFrame:
    kind, *key = LIMITS[reason]
    names = dict(zip(("request_id" if kind == "request_day" else "station", "date"), key, strict=True))
    days = _joined(days, loaded, key, planned=pl.sum("wagons"))
    days = _joined(days, plan.case.used.filter(kind=kind).rename(names), key, used=pl.sum("wagons"))
    days = _joined(days, plan.limits.filter(kind=kind).rename(names), key, price=pl.max("shadow_price"))
    room = pl.col(reason) - pl.col("used")
    blocks = (room - pl.col("planned") < pl.col("needs")) & (pl.col("price") > pl.col("dearest"))
    return days.with_columns(
        slots=pl.col("slots") + pl.col("price"),
        blocker=pl.when(blocks).then(pl.lit(reason)).otherwise("blocker"),
        dearest=pl.when(blocks).then("price").otherwise("dearest"),
    ).drop("planned", "used", "price")


def _joined(days: pl.DataFrame, rows: pl.DataFrame, key: list[str], **total: pl.Expr) -> pl.DataFrame:
    return days.join(rows.group_by(key).agg(**total), key, "left").with_columns(pl.col(*total).fill_null(0))
