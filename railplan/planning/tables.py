"""The plan's tables, in codes and dates and in a fixed row order. docs/outputs.md describes their columns.

`runs` are RUNS with the columns of ARCS, and `limits` are the network's with their `used` and `price`.
"""

import numpy as np
import polars as pl

from railplan.model.case import Settings
from railplan.model.lanes import unmet_once
from railplan.model.plan import Figures
from railplan.model.tables.outputs import LIMITS, MOVES, REQUESTS, RUN_KINDS, SERVICE_KINDS, VALUES
from railplan.network.arcs import limit_use, standing_wagons
from railplan.network.limits import limit_costs
from railplan.network.model import NONE, Ints, Network, Solution


def moves_table(settings: Settings, network: Network, runs: pl.DataFrame) -> pl.DataFrame:
    moves = runs.with_columns(distance_km=distances(network, runs))
    moves = moves.sort("day", "origin", "kind", "destination", "layer", "demand").with_columns(
        *_layer(network),
        origin=_named(network.stations, "origin"),
        destination=_named(network.stations, "destination"),
        depart_date=_date(settings, pl.col("day")),
        arrive_date=_date(settings, pl.col("day") + pl.col("days")),
        request_id=_named(network.demands["request_id"], "demand"),
        period=pl.col("day") // settings.days,
        amount=pl.col("margin") * pl.col("wagons"),
    )
    return MOVES.conform(moves)


def distances(network: Network, runs: pl.DataFrame) -> pl.Series:
    """In km; null where the routes give none, and 0 for a service."""
    km = network.empties.km[runs["origin"].to_numpy(), runs["destination"].to_numpy()]
    travels = runs["kind"].is_in(RUN_KINDS).to_numpy()
    return pl.Series(np.where(travels, km, 0.0), dtype=pl.Float64, nan_to_null=True)


def requests_table(settings: Settings, network: Network, limits: pl.DataFrame) -> pl.DataFrame:
    """The reasons and break-even rates are left null."""
    volumes, opens = limits.head(network.demands.height), pl.col("first_day") <= pl.col("last_day")
    requests = network.demands.with_columns(
        served=volumes["used"],
        shadow_price=volumes["price"],
        origin=_named(network.stations, "origin"),
        destination=_named(network.stations, "destination"),
        first_date=pl.when(opens).then(_date(settings, pl.col("first_day"))),
        last_date=pl.when(opens).then(_date(settings, pl.col("last_day"))),
    )
    return REQUESTS.conform(requests).sort("period", "request_id")


def limits_table(settings: Settings, network: Network, limits: pl.DataFrame) -> pl.DataFrame:
    """The limits other than volumes that have a price or are used up."""
    binding = limits.slice(network.demands.height).filter((pl.col("price") != 0) | (pl.col("used") >= pl.col("most")))
    named = binding.with_columns(
        request_id=_named(network.demands["request_id"], "demand"),
        station=_named(network.stations, "station"),
        date=_date(settings, pl.col("day")),
        shadow_price="price",
        max_wagons="most",
        wagons_loaded="used",
    )
    return LIMITS.conform(named).sort("date", "request_id", "station", "kind", "quota_id", "volume_id", nulls_last=True)


def values_table(settings: Settings, network: Network, solution: Solution) -> pl.DataFrame:
    layers, horizon, stations = network.supply.shape
    k, i, day = np.indices((layers, stations, horizon)).reshape(3, -1)
    nodes = {"layer": k, "station": i, "day": day}
    money = {"worth": solution.proof.worth[k, day, i], "fetch_cost": solution.fetch_cost[k, day, i]}
    values = pl.DataFrame(nodes | money).with_columns(
        *_layer(network),
        station=_named(network.stations, "station"),
        date=_date(settings, pl.col("day")),
        fetch_cost=pl.when(pl.col("fetch_cost").is_finite()).then("fetch_cost"),
    )
    return VALUES.conform(values)


def _layer(network: Network) -> list[pl.Expr]:
    """A clean wagon's condition is null, so that a case with no conditions shows none."""
    names = network.layers.select("wagon_type", "pools", pl.col("condition").replace("clean", None))
    return [_named(column, "layer").alias(column.name) for column in names]


def _date(settings: Settings, day: pl.Expr) -> pl.Expr:
    return (pl.lit(settings.start).cast(pl.Int32) + day).cast(pl.Date)


def _named(names: pl.Series, index: str) -> pl.Expr:
    """Null where the index is null or NONE."""
    return pl.lit(names.cast(pl.String)).gather(pl.when(pl.col(index) != NONE).then(index))


def figures_of(
    settings: Settings, network: Network, runs: pl.DataFrame, turns: pl.DataFrame | None = None
) -> tuple[Figures, Figures]:
    """For the month and for the look-ahead. `runs` are RUNS with the columns of ARCS, and so are `turns`.

    Turns count as empty runs. The network has their wagons where they end.
    """
    standing = standing_wagons(network, runs)
    costs = limit_costs(network.limits, limit_use(network, runs, standing).astype(np.float64))
    limits = network.limits.with_columns(cost=costs)
    runs = runs if turns is None else pl.concat([runs, turns], how="diagonal_relaxed")
    runs = runs.with_columns(amount=pl.col("margin") * pl.col("wagons"), km=distances(network, runs))
    demands = network.demands.with_columns(penalties=costs[: network.demands.height])
    month, ahead = range(settings.days), range(settings.days, settings.horizon)
    return (
        _figures(network, runs, demands.filter(pl.col("period") == 0), limits, standing, month),
        _figures(network, runs, demands.filter(pl.col("period") > 0), limits, standing, ahead),
    )


def _figures(
    network: Network, runs: pl.DataFrame, demands: pl.DataFrame, limits: pl.DataFrame, standing: Ints, days: range
) -> Figures:
    within = pl.col("day").is_between(days.start, days.stop, closed="left")
    wagon_days = int(network.supply.sum(axis=(0, 2)).cumsum()[days.start : days.stop].sum())
    idle = standing[:, days.start : days.stop].sum(axis=(0, 1))
    leaving = runs.filter(within)
    loaded, empty = leaving.filter(kind="loaded"), leaving.filter(kind="empty")
    revenue, tariffs = _total(loaded["amount"]), abs(_total(empty["amount"]))
    services = abs(_total(leaving.filter(pl.col("kind").is_in(SERVICE_KINDS))["amount"]))
    idle_cost = float((idle * network.standing.cost).sum()) + _total(limits.filter(within, kind="standing")["cost"])
    penalties = _total(demands["penalties"])
    profit = revenue - tariffs - services - idle_cost - penalties
    periods = demands.filter(pl.col("first_day") <= pl.col("last_day")).partition_by("period")
    asked = sum(int(unmet_once(rows, pl.col("wagons"), pl.col("wagons") * 0).sum()) for rows in periods)
    carried = int(loaded["wagons"].sum())
    return Figures(
        profit=profit,
        revenue=revenue,
        empty_tariffs=tariffs,
        service_cost=services,
        idle_cost=idle_cost,
        penalties=penalties,
        wagons_asked=asked,
        wagons_loaded=carried,
        idle_wagon_days=int(idle.sum()),
        profit_per_wagon_day=_ratio(profit, wagon_days),
        empty_km_share=None if leaving["km"].has_nulls() else _ratio(_wagon_km(empty), _wagon_km(leaving)),
        turnover_days=_ratio(wagon_days, carried),
        served_share=_ratio(carried, asked),
    )


def _wagon_km(runs: pl.DataFrame) -> float:
    return _total(runs["km"] * runs["wagons"])


def _total(values: pl.Series) -> float:
    """Summed by NumPy, whose last digit does not depend on threads or chunks."""
    return float(values.fill_null(0).to_numpy().sum())


def _ratio(above: float, below: float) -> float | None:
    return above / below if below else None
