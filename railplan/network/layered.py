"""Widens a network by layers for wagons that have choices of their own. The layers that it has keep their numbers."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from railplan.network.model import ARCS, Network


def with_layers_like(network: Network, like: Sequence[int], wagons: pl.DataFrame, runs_empty: bool = True) -> Network:
    """The new layers have the `wagons`, by layer, day and station, and the empty runs of those that they are `like`."""
    order, empties = [*range(network.layers.height), *like], network.empties
    supply = np.pad(network.supply, ((0, len(like)), (0, 0), (0, 0)))
    np.add.at(supply, tuple(wagons["layer", "day", "station"].to_numpy().T), wagons["wagons"].to_numpy())
    quotas = empties.quotas._replace(closed=np.ascontiguousarray(empties.quotas.closed[:, order]))
    quotas.closed[:, network.layers.height :] |= not runs_empty
    return replace(
        network,
        layers=network.layers[order].with_columns(layer=pl.int_range(pl.len())),
        supply=supply,
        empties=empties._replace(factor=empties.factor[order], quotas=quotas),
    )


def with_arcs_added(network: Network, arcs: Sequence[pl.DataFrame], constant: float = 0.0) -> Network:
    added = pl.concat([network.arcs, *(part.select(ARCS.names()).cast(ARCS) for part in arcs)])
    return replace(
        network, arcs=added.sort("day", "layer", "origin", maintain_order=True), constant=network.constant + constant
    )
