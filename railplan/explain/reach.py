"""Finds the requests that already get every load that the fleet could physically bring them."""

import numpy as np
import polars as pl

from railplan.network.model import Flags, Floats, Ints, Network


def fleet_exhausted(network: Network, loads: pl.DataFrame, served: Ints) -> list[int]:
    """The demands, among those of `loads`, that no plan could give more than their `served` wagons.

    A wagon loads no sooner than the quickest chain of runs brings it, and then once a round trip at most. Chains are
    searched only for the few demands that too few wagons reach by a direct run.
    """
    windows = loads.group_by("demand").agg(
        pl.first("origin", "destination", "days"),
        types=pl.col("type").unique(),
        first=pl.min("day"),
        last=pl.max("day"),
    )
    doubtful = windows.filter(_direct_reach(network, loads)[windows["demand"]] <= served[windows["demand"]])
    if doubtful.is_empty():
        return []
    quickest = _quickest_runs(network)
    days_to = {origin: _days_to(quickest, origin, network.horizon) for origin in doubtful["origin"].unique()}
    day, i, k, wagons = _free_wagons(network)
    exhausted = []
    for demand, origin, destination, days, types, first, last in doubtful.iter_rows():
        spare_days = last - np.maximum(day + days_to[origin][i], first)
        able: Flags = np.isin(k, types) & (spare_days >= 0)
        trips = 1 + spare_days[able] // (days + days_to[origin][destination])
        if wagons[able] @ trips <= served[demand]:
            exhausted.append(demand)
    return exhausted


def _free_wagons(network: Network) -> tuple[Ints, Ints, Ints, Ints]:
    k, day, i = np.nonzero(network.supply)
    return day, i, k, network.supply[k, day, i]


def _direct_reach(network: Network, loads: pl.DataFrame) -> Ints:
    """By demand: the wagons that one empty run, or none, brings by its last day."""
    lanes = loads.group_by("demand", "type").agg(pl.first("origin"), last=pl.max("day"))
    targets = lanes.select("type", "origin", "last").unique().with_row_index("target")
    k, origin, last = (targets[column].to_numpy()[:, None] for column in ("type", "origin", "last"))
    free_by, station = network.supply.cumsum(axis=1), np.arange(len(network.stations))
    reach = np.zeros(targets.height, np.int64)
    for block in np.array_split(np.arange(targets.height), 1 + targets.height // 64):
        away = network.empty_days[station, origin[block]]
        here = station == origin[block]
        leave_by = last[block] - np.where(here, 0, away)
        able = (here | (away > 0)) & (leave_by >= 0)
        reach[block] = (free_by[k[block], leave_by.clip(0), station] * able).sum(axis=1)
    lanes = lanes.join(targets, ["type", "origin", "last"])
    by_demand = np.zeros(network.demands.height, np.int64)
    np.add.at(by_demand, lanes["demand"].to_numpy(), reach[lanes["target"].to_numpy()])
    return by_demand


def _quickest_runs(network: Network) -> Floats:
    """(destination, origin): the days of the quicker of the empty and the loaded run; inf with neither."""
    days = np.where(network.empty_days > 0, network.empty_days, np.inf).T.astype(np.float32, order="C")
    lanes = network.demands.drop_nulls("days")
    np.minimum.at(days, (lanes["destination"].to_numpy(), lanes["origin"].to_numpy()), lanes["days"].to_numpy())
    return days


def _days_to(quickest: Floats, target: int, horizon: int) -> Floats:
    """The days from each station to `target` by any chain of runs; exact below `horizon`."""
    days = np.full(len(quickest), np.inf, np.float32)
    days[target] = 0
    for away in range(horizon):
        days = np.minimum(days, away + quickest[days == away].min(axis=0, initial=np.inf))
    return days
