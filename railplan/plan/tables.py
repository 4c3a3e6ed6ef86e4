"""The plan's tables, in codes and dates and in a fixed row order. docs/plan.md describes their columns."""

import numpy as np
import polars as pl

from railplan.case.model import Settings
from railplan.network.model import NONE, Network, Solution
from railplan.plan.model import MOVES
from railplan.plan.runs import LOADED


def _date(settings: Settings, day: pl.Expr) -> pl.Expr:
    return (pl.lit(settings.start).cast(pl.Int32) + day).cast(pl.Date)


def _named(names: pl.Series, index: str) -> pl.Expr:
    """Null where the index is null or NONE."""
    return pl.lit(names.cast(pl.String)).gather(pl.when(pl.col(index) != NONE).then(index))


def moves_table(settings: Settings, network: Network, runs: pl.DataFrame) -> pl.DataFrame:
    moves = runs.sort("day", "origin", ~LOADED, "destination", "type", "demand").with_columns(
        kind=pl.when(LOADED).then(pl.lit("loaded")).otherwise(pl.lit("empty")),
        origin=_named(network.stations, "origin"),
        destination=_named(network.stations, "destination"),
        depart_date=_date(settings, pl.col("day")),
        arrive_date=_date(settings, pl.col("day") + pl.col("days")),
        request_id=_named(network.demands["request_id"], "demand"),
        period=pl.col("day") // settings.days,
        wagon_type=_named(network.types, "type"),
        distance_km="km",
    )
    return moves.select(MOVES.names()).cast(MOVES)


def requests_table(settings: Settings, network: Network, limits: pl.DataFrame, reasons: pl.DataFrame) -> pl.DataFrame:
    volumes = limits.head(network.demands.height)
    demands = network.demands.with_columns(served=volumes["used"], shadow_price=volumes["price"])
    explained = demands.join(reasons, "demand", "left", maintain_order="left")
    opens = pl.col("first_day") <= pl.col("last_day")
    return explained.select(
        "request_id",
        pl.col("period").cast(pl.Int64),
        _named(network.stations, "origin").alias("origin"),
        _named(network.stations, "destination").alias("destination"),
        "cargo",
        "client",
        pl.when(opens).then(_date(settings, pl.col("first_day"))).alias("first_date"),
        pl.when(opens).then(_date(settings, pl.col("last_day"))).alias("last_date"),
        "wagon_types",
        "max_per_day",
        "min_wagons",
        "shortfall_penalty",
        "rate",
        "wagons",
        "served",
        "shadow_price",
        "reason",
        "break_even_rate",
        "single_load_rate",
        _date(settings, pl.col("best_day")).alias("best_date"),
    ).sort("period", "request_id")


def shortfalls_table(requests: pl.DataFrame) -> pl.DataFrame:
    short = pl.col("min_wagons") - pl.col("served")
    return requests.filter(short > 0).select(
        "request_id",
        "period",
        "min_wagons",
        "served",
        short.alias("short"),
        (short * pl.col("shortfall_penalty").fill_null(0)).alias("cost"),
        "reason",
        "break_even_rate",
    )


def limits_table(settings: Settings, network: Network, limits: pl.DataFrame) -> pl.DataFrame:
    """The daily limits that have a price or are used up."""
    daily = limits.slice(network.demands.height)
    binding = daily.filter((pl.col("price") != 0) | (pl.col("used") >= pl.col("most")))
    return binding.select(
        request_id=_named(network.demands["request_id"], "demand"),
        station=_named(network.stations, "station"),
        date=_date(settings, pl.col("day")),
        shadow_price="price",
        max_wagons=pl.col("most").cast(pl.Int64),
        wagons_loaded="used",
    ).sort("date", "request_id", "station", nulls_last=True)


def values_table(settings: Settings, network: Network, solution: Solution) -> pl.DataFrame:
    types, horizon, stations = network.supply.shape
    k, i, day = np.indices((types, stations, horizon)).reshape(3, -1)
    nodes = {"type": k, "station": i, "day": day}
    money = {"worth": solution.proof.worth[k, day, i], "fetch_cost": solution.fetch_cost[k, day, i]}
    return pl.DataFrame(nodes | money).select(
        wagon_type=_named(network.types, "type"),
        station=_named(network.stations, "station"),
        date=_date(settings, pl.col("day")),
        worth=pl.col("worth").cast(pl.Float64),
        fetch_cost=pl.when(pl.col("fetch_cost").is_finite()).then(pl.col("fetch_cost").cast(pl.Float64)),
    )
