"""Runs that are fixed before a solve, and the problem that they leave."""

from dataclasses import replace

import numpy as np
import polars as pl

from railplan.network.arcs import limit_use, standing_runs, standing_wagons, summed, with_arcs
from railplan.network.model import Network


def frozen_before(network: Network, runs: pl.DataFrame, day: int) -> pl.DataFrame:
    """Fixed RUNS that say: of `runs`, those that leave before `day`, and nothing else leaves before it."""
    early = runs.filter(pl.col("day") < day)
    standing = standing_wagons(network, early)
    standing[:, day:] = 0
    return summed(early, standing_runs(standing))


def network_left(network: Network, fixed: pl.DataFrame) -> Network:
    """The network without the wagons and the room in limits that `fixed` takes. `fixed` must be possible by itself."""
    fixed = with_arcs(network, fixed)
    standing = standing_wagons(network, fixed)
    spare = np.minimum.accumulate(standing[:, ::-1], axis=1)[:, ::-1]  # not wanted by a fixed run on any later day
    used = pl.Series(limit_use(network, fixed, standing - spare))
    limits = network.limits.with_columns(
        (pl.col("most", "least") - used).clip(lower_bound=0), group=pl.when(used > 0).then(1).otherwise("group")
    )
    return replace(network, supply=np.diff(spare, axis=1, prepend=0), limits=limits)
