"""The network as the solver sees it, and what the solver gives back.

Stations, wagon types and days are indices. A node is (type, day, station). K types, H days, N stations.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]

NONE = -1  # in an index column: no demand, no limit

# Whole wagons on runs. `demand` is NONE on an empty run.
RUNS = pl.Schema(dict.fromkeys(["type", "day", "origin", "destination", "demand", "wagons"], pl.Int64))


class Bans(NamedTuple):
    """Ban b forbids runs that leave on days first[b]..last[b] from origins[b] to destinations[b]."""

    first: Ints  # (B,)
    last: Ints  # (B,)
    origins: Flags  # (B, N)
    destinations: Flags  # (B, N)


@dataclass(frozen=True, eq=False)
class Network:
    """Empty runs are matrices, since there is one for every pair and day. Loaded runs are listed.

    demands: one row a request and period. The request's own columns, with `origin` and `destination` as indices,
        and `demand` (the row number), `period`, `first_day`, `last_day` (cut at the horizon) and `days` (of the
        loaded run; null with no route).
    loads: one row a loaded run that the rules allow: `demand`, `type`, `day`, `origin`, `destination`, `days`,
        `rate`, and the limits that it counts against, each a row number of `limits` or NONE (see `LIMIT_COLUMNS`).
    limits: everything that ties wagons together. Row r allows at most `most` wagons, and charges `penalty` for each
        one short of `least`. The first rows are the demands' volumes, in their order. Then come daily limits, which
        have a `day` and either a `demand` or a `station`. A daily limit that can never bind has no row.
    """

    stations: pl.Series  # (N,) codes, sorted
    types: pl.Series  # (K,) names, sorted; null for wagons without a type
    supply: Ints  # (K, H, N) wagons that come free
    empty_days: Ints  # (N, N), 0 with no route
    tariff: Floats  # (N, N), inf with no route
    km: Floats  # (N, N), NaN where unknown
    tariff_factor: Floats  # (K,)
    idle_cost: float
    empty_bans: Bans
    demands: pl.DataFrame
    loads: pl.DataFrame
    limits: pl.DataFrame

    @property
    def horizon(self) -> int:
        return int(self.supply.shape[1])


LIMIT_COLUMNS = ("volume_limit", "request_limit", "station_limit")


@dataclass(frozen=True, eq=False)
class Proof:
    """Prices, and what one exact pass over all arcs makes of them."""

    prices: Floats  # one a row of `limits`
    worth: Floats  # (K, H + 1, N) the most that one more wagon at a node earns; 0 on day H
    bound: float


@dataclass(frozen=True, eq=False)
class Solution:
    """Whole wagons on runs, with the proof of how good they are."""

    runs: pl.DataFrame  # RUNS
    profit: float
    proof: Proof
    # (K, H, N) the least that is given up to have a wagon at a node: at least `worth`; inf where none can get to.
    fetch_cost: Floats
    timed_out: bool
