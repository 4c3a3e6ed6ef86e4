"""A plan's prices and moves in the indices of another network, for a solve to start from."""

import numpy as np
import polars as pl

from railplan.model.case import Settings
from railplan.model.plan import Plan
from railplan.model.tables.outputs import LIMITS, MOVES
from railplan.network.arcs import station_indices, summed, with_arcs
from railplan.network.model import KIND, NONE, Floats, Network, Start
from railplan.network.rules.layers import with_layer
from railplan.network.rules.windows import day_number


def start_from(plan: Plan | None, network: Network) -> Start:
    """The network must start on the plan's own first date."""
    if plan is None:
        return Start()
    return Start(prices_from(plan, network), runs_from_moves(plan.moves, network, plan.case.settings))


def runs_from_moves(moves: pl.DataFrame, network: Network, settings: Settings) -> pl.DataFrame:
    """RUNS: the moves that the network's rules allow, whether or not there are wagons for them."""
    return summed(arcs_from_moves(MOVES.conform(moves), network, settings))


def arcs_from_moves(moves: pl.DataFrame, network: Network, settings: Settings) -> pl.DataFrame:
    """The same with a row for each move or order. A turn is no arc, since it changes where a wagon comes free."""
    runs = (
        with_layer(moves.filter(pl.col("kind") != "redirect"), network.layers)
        .with_columns(station_indices(network.stations, "origin", "destination", strict=False))
        .drop_nulls(["origin", "destination"])
        .join(network.demands.select("request_id", "period", "demand"), ["request_id", "period"], "left")
        .with_columns(
            pl.col("kind").cast(KIND), pl.col("demand").fill_null(NONE), day=day_number("depart_date", settings)
        )
    )
    return with_arcs(network, runs)


def prices_from(plan: Plan, network: Network) -> Floats:
    """One price a limit. A new request starts at its rate, from which the search lowers it until wagons come.

    If nothing has changed, they prove the rest of the plan as well as they proved all of it.
    """
    demands, key = network.demands, ["request_id", "period"]
    volumes = demands.join(plan.requests.select(*key, "shadow_price"), key, "left", maintain_order="left")
    rows = network.limits.with_row_index("row").with_columns(
        request_id=demands["request_id"].gather(network.limits["demand"])
    )
    whose = ["kind", "request_id", "station", "quota_id", "volume_id", "day"]
    old = _old_limits(plan, network).join(rows.select(*whose, "row"), whose, "left", nulls_equal=True)
    kept, prices = old.drop_nulls("row"), np.zeros(network.limits.height)
    prices[kept["row"].to_numpy()] = kept["shadow_price"].to_numpy()
    prices[: demands.height] = volumes.select(pl.coalesce("shadow_price", "rate")).to_series().to_numpy()
    return prices + _handed_on(old.filter(pl.col("row").is_null()), network)


def _old_limits(plan: Plan, network: Network) -> pl.DataFrame:
    return LIMITS.conform(plan.limits).with_columns(
        station_indices(network.stations, "station", strict=False), day=day_number("date", plan.case.settings)
    )


def _handed_on(lost: pl.DataFrame, network: Network) -> Floats:
    """A daily limit that what is left to load cannot reach has no row now. Its price goes to the loads' own limits."""
    handed, first_day = np.zeros(network.limits.height), int(np.argmax(network.supply.any(axis=(0, 2))))
    if lost.is_empty():
        return handed
    loads = network.arcs.filter(pl.col("day") >= first_day, kind="loaded").unique(["demand", "day"])
    loads = loads.with_columns(request_id=network.demands["request_id"].gather(loads["demand"]))
    keys = {
        "request_day": {"request_id": pl.col("request_id"), "day": pl.col("day")},
        "loading": {"station": pl.col("origin"), "day": pl.col("day")},
        "unloading": {"station": pl.col("destination"), "day": pl.col("day") + pl.col("days")},
    }
    paid = pl.concat(
        loads.select("demand", leaves="day", **key)
        .join(lost.filter(kind=kind), list(key))
        .select("demand", "shadow_price", day="leaves")
        for kind, key in keys.items()
    )
    own = network.limits.with_row_index("row").filter(kind="request_day").select("demand", "day", "row")
    by_day = paid.sort(paid.columns).group_by("demand", "day").agg(pl.sum("shadow_price"))
    row, price = by_day.join(own, ["demand", "day"], "left").select(pl.coalesce("row", "demand"), "shadow_price")
    np.maximum.at(handed, row.to_numpy(), price.to_numpy())
    return handed
