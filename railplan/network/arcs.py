"""The arcs of the published model."""

import numpy as np
import polars as pl

from railplan.network.model import Network
from railplan.network.rules.bans import without_banned

# What an arc is, in its `load` column, when it is no row of `Network.loads`.
EMPTY, STANDING = -1, -2

_COLUMNS = ("type", "day", "origin", "destination", "days", "load")


def count_arcs(network: Network) -> int:
    """The size of the published model, before bans on empty runs."""
    types, days, stations = network.supply.shape
    return types * days * (int(np.count_nonzero(network.empty_days)) + stations) + network.loads.height


def all_arcs(network: Network) -> pl.DataFrame:
    """Every empty and standing arc, and the demanded loaded ones."""
    types, horizon, stations = network.supply.shape
    layers = pl.select(type=pl.int_range(types)).join(pl.select(day=pl.int_range(horizon)), how="cross")
    origin, destination = np.nonzero(network.empty_days)
    days = network.empty_days[origin, destination].astype(np.int64)
    routes = pl.DataFrame({"origin": origin, "destination": destination, "days": days, "load": EMPTY})
    stays = pl.select(origin=pl.int_range(stations)).with_columns(destination="origin", days=1, load=STANDING)
    parts = [
        network.loads.with_columns(load=pl.int_range(pl.len())),
        without_banned(layers.join(routes, how="cross"), network.empty_bans, horizon),
        layers.join(stays, how="cross"),
    ]
    arcs = pl.concat(part.select(_COLUMNS).cast(pl.Int64) for part in parts)
    return arcs.sort("day", "type", "origin", "load", "destination")
