"""Arcs as a table: the form in which any part of the network becomes an LP."""

import numpy as np
import polars as pl

from railplan.network.model import LIMIT_COLUMNS, NONE, Network
from railplan.network.rules.bans import without_banned
from railplan.network.rules.idle import standing_arcs

# What an arc is, in its `load` column, when it is no row of `Network.loads`.
EMPTY, STANDING = -1, -2

_COLUMNS = ("type", "day", "origin", "destination", "days", "margin", "load", "demand", *LIMIT_COLUMNS)


def count_arcs(network: Network) -> int:
    """The size of the published model, before bans on empty runs."""
    types, days, stations = network.supply.shape
    return types * days * (int(np.count_nonzero(network.empty_days)) + stations) + network.loads.height


def all_arcs(network: Network) -> pl.DataFrame:
    """Every empty and standing arc, and the demanded loaded ones."""
    types, horizon, stations = network.supply.shape
    layers = pl.select(type=pl.int_range(types)).join(pl.select(day=pl.int_range(horizon)), how="cross")
    layers = layers.with_columns(factor=network.tariff_factor[layers["type"].to_numpy()])
    origin, destination = np.nonzero(network.empty_days)
    routes = pl.DataFrame(
        {
            "origin": origin,
            "destination": destination,
            "days": network.empty_days[origin, destination].astype(np.int64),
            "tariff": network.tariff[origin, destination],
        }
    )
    empty = without_banned(layers.join(routes, how="cross"), network.empty_bans, horizon)
    nodes = layers.join(pl.select(origin=pl.int_range(stations)), how="cross")
    parts = [
        network.loads.with_columns(margin="rate", load=pl.int_range(pl.len())),
        empty.with_columns(margin=-pl.col("tariff") * pl.col("factor"), load=pl.lit(EMPTY, pl.Int64)),
        standing_arcs(nodes, network.idle_cost).with_columns(load=pl.lit(STANDING, pl.Int64)),
    ]
    arcs = pl.concat(parts, how="diagonal").select(_COLUMNS).fill_null(NONE)
    return arcs.sort("day", "type", "origin", "load", "destination")
