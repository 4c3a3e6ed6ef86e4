"""Every way to carry one more wagon of a request: on which day and in which wagon, at what cost, past what obstacle.

A demand is a request in one period, or an enquiry: a row of `DEMAND`. One more load that leaves on day t costs the plan

    fetch_cost[origin, t] + the prices of its limits − worth[destination, t + days]

That is by the dual prices alone. It tells which obstacle matters, and `planning/prices/` gives the price itself.
"""

import polars as pl

from railplan.model.place_lists import places_of
from railplan.model.plan import Plan, first_day
from railplan.network.rules.layers import TYPE_FITS
from railplan.network.rules.pools import open_to_pools
from railplan.network.rules.windows import day_number
from railplan.planning.reasons.prices import Prices
from railplan.planning.reasons.runs import ENDS, routes_for, with_bans

DEMAND = (
    *("demand", "request_id", "origin", "destination", "cargo", "client", "first_date", "last_date", "wagon_types"),
    *("max_per_day", "weekdays", "min_group", "needs_clean", "leaves_dirty", "volume_ids"),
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


def possible_loads(plan: Plan, prices: Prices, demands: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """A row for each demand, day of its window and layer that may load it. `demands` come from `with_routes`.

    `bare` is the load's cost without its limits, whose prices add up to `slots`; it is infinite where no wagon gets
    there. `working`, `banned` and `fit` say whether weekdays, bans and the wagon's condition allow it. `blocker` names
    a shared volume that is used up, or else the dearest limit that is full.

    With it comes a row for each demand that wagons of other pools could reach, and the `pool_cost` of their best load.
    """
    demands = demands.drop_nulls("days").select(*DEMAND, "days", "distance_km")
    days = _with_limits(plan, loading_days(plan, demands))
    types = demands.select("demand", "wagon_types").join(prices.layers.select("wagon_type").unique(), how="cross")
    typed = with_bans(plan.case, "loaded", days.join(types.filter(TYPE_FITS).drop("wagon_types"), "demand"))
    pairs = open_to_pools(demands, plan.case)
    layers = pairs.join(prices.layers, "pools", nulls_equal=True)
    loads = _costed(prices, typed.join(layers, ["demand", "wagon_type"], nulls_equal=True))
    return loads, _in_other_pools(prices, typed, pairs)


def _with_volumes(plan: Plan, days: pl.DataFrame) -> pl.DataFrame:
    """Adds the `volume_price` of a load on each `date`, and the `full_volumes` that lack the room that it `needs`."""
    settings, key = plan.case.settings, ["volume_id", "period"]
    period = (day_number("date", settings) // settings.days).alias("period")
    named, load = places_of(pl.col("volume_ids")).list.unique(), ["volume_ids", "period", "needs"]
    served = plan.requests.select("period", "served", volume_id=named).explode("volume_id")
    days = days.with_columns(period)
    rows = days.select(load).unique().with_columns(volume_id=named).explode("volume_id")
    rows = _joined(rows.join(plan.case.volumes, "volume_id"), served, key, served=pl.sum("served"))
    rows = _joined(rows, plan.case.used.filter(kind="shared_volume").with_columns(period=0), key, used=pl.sum("wagons"))
    rows = _joined(
        rows, plan.limits.filter(kind="shared_volume").with_columns(period), key, price=pl.max("shadow_price")
    )
    is_full = pl.col("wagons") - pl.col("used") - pl.col("served") < pl.col("needs")
    found = rows.group_by(load).agg(
        volume_price=pl.col("price").sort().sum(),
        full_volumes=pl.col("volume_id").filter(is_full).sort().str.join("|").replace("", None),
    )
    return days.join(found, load, "left").with_columns(pl.col("volume_price").fill_null(0)).drop("period")


def _in_other_pools(prices: Prices, typed: pl.DataFrame, pairs: pl.DataFrame) -> pl.DataFrame:
    """One layer at a time, since there may be dozens. The cost is inf where a full limit would stop them too."""
    terms = ("demand", "origin", "destination", "date", "days", "wagon_type", "needs_clean", "leaves_dirty")
    slots = pl.when(pl.col("blocker").is_null()).then("slots").otherwise(float("inf"))
    days = (
        typed.filter("working", ~pl.col("banned"))
        .select(*terms, slots=slots)
        .with_columns(pl.col("origin", "destination").cast(prices.stations))
    )
    found = [days.select("demand", pool_cost="slots").clear()]
    for layers in prices.layers.drop_nulls("pools").partition_by("pools"):
        barred = days.join(pairs.filter(pools=layers["pools"][0]), "demand", "anti")
        loads = _costed(prices, barred.join(layers, "wagon_type", nulls_equal=True))
        loads = loads.filter("fit", pl.col("bare").is_finite())
        found.append(loads.group_by("demand").agg(pool_cost=(pl.col("bare") + pl.col("slots")).min()))
    return pl.concat(found).group_by("demand").min()


def _costed(prices: Prices, loads: pl.DataFrame) -> pl.DataFrame:
    condition = pl.col("condition")
    loads = loads.with_columns(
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
    days = _with_volumes(plan, days).with_columns(
        slots=pl.col("slots") + pl.col("volume_price"),
        blocker=pl.when(~small, pl.col("full_volumes").is_not_null())
        .then(pl.lit("shared_volume"))
        .otherwise("blocker"),
    )
    return days.drop("own", "dearest", "arrive_date", "volume_ids", "volume_price", *LIMITS)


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
