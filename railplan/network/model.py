"""The planning problem as data, and what a solver takes and gives back.

Stations, layers and days are indices. A layer holds wagons that are alike: of one type, in one condition, and of pools
that may load the same. A node is (layer, day, station). Shapes are written with K layers, H days and N stations.
Nothing here is changed once it is built.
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
FAR = 1e100  # the cost of what cannot be done; finite, so that differences stay numbers

KIND = pl.Enum(["loaded", "empty", "wash", "repair", "standing", "redirect"])
_LAW_BLOCKS = {"loaded": 1, "empty": 2, "redirect": 2}  # standing and services take the days that they are given

# What tells one arc from another. `demand` is NONE unless the arc is loaded. A wagon that is served or stands has its
# station as both `origin` and `destination`, and a standing arc lasts one day.
ARC_KEY = ["kind", "layer", "day", "origin", "destination", "demand"]
_KEY_TYPES = {"kind": KIND} | dict.fromkeys(ARC_KEY[1:], pl.Int64())

# Whole wagons on arcs. In a plan, the wagons that are on no run stand, and standing is not listed.
RUNS = pl.Schema(_KEY_TYPES | {"wagons": pl.Int64()})

# An arc frees its wagons `days` later in `to_layer`, earns `margin` for each, and counts against rows of `limits`.
ARCS = pl.Schema(
    _KEY_TYPES | {"days": pl.Int64(), "to_layer": pl.Int64(), "margin": pl.Float64(), "limits": pl.List(pl.Int32)}
)

# A limit counts the wagons on some arcs. `demand`, `station`, `day` and the two ids say whose it is, or are null.
LIMITS = pl.Schema(
    {
        "kind": pl.String(),  # volume, shared_volume, request_day, loading, unloading, standing, wash, repair or quota
        "demand": pl.Int64(),
        "station": pl.Int64(),
        "day": pl.Int64(),
        "quota_id": pl.String(),
        "volume_id": pl.String(),  # a shared volume's `day` is the first of its period
        "most": pl.Int64(),
        "overflow": pl.Float64(),  # paid for each wagon above `most`; inf where none may be
        "least": pl.Int64(),
        "penalty": pl.Float64(),  # paid for each wagon short of `least`
        "group": pl.Int64(),  # the count is 0 or at least this
    }
)


class Quotas(NamedTuple):
    """The quotas on empty runs. A ban is a quota of 0, which needs no price and so no row among the limits.

    A scope is the set of lanes that a quota names. Scope 0 has no quota, and fills up the rows of `scopes`.
    """

    pattern: Ints  # (N, N) each lane's row of `scopes`; 0 where no quota names the lane
    scopes: Ints  # (P, W)
    closed: Flags  # (S, K, H) whether the scope is banned for a layer on a day of leaving
    limits: Ints  # (S, H, Q) the limits that a run of the scope counts against, or NONE


class Empties(NamedTuple):
    """Empty runs are matrices, since there is one for every lane, layer and day. One costs tariff × factor + fee."""

    days: Ints  # (N, N), 0 with no route
    tariff: Floats  # (N, N), inf with no route
    km: Floats  # (N, N), NaN where unknown
    factor: Floats  # (K,)
    fee: float
    quotas: Quotas


class Standing(NamedTuple):
    """From each node an arc leads to the same station on the next day."""

    cost: Floats  # (N,) for a wagon and day
    limit: Ints  # (H, N) the limit that the wagons of all layers count against, or NONE


class RunTimeLaws(NamedTuple):
    """A law is a kind of run and its planned days. A run of law l takes k days with the chance share[l, k].

    Only first[l] ≤ k < stop[l] can happen within the horizon. A wagon that comes later is worth nothing.
    """

    share: Floats  # (3·D, H), for certain, loaded and empty runs of 0 to D − 1 planned days
    first: Ints  # (3·D,)
    stop: Ints  # (3·D,)

    @property
    def first_empty_law(self) -> int:
        return 2 * len(self.share) // 3

    def laws(self, kind: pl.Series, days: pl.Series) -> Ints:
        block = kind.cast(pl.String).replace_strict(_LAW_BLOCKS, default=0, return_dtype=pl.Int64)
        laws: Ints = block.to_numpy() * (len(self.share) // 3) + days.to_numpy()
        return laws

    def chances(self) -> Floats:
        """(3·D, W): each law's shares from its `first` day on. W is 1 where no run is late."""
        width = max(1, int((self.stop - self.first).max()))
        return np.take_along_axis(np.pad(self.share, ((0, 0), (0, width))), self.first[:, None] + np.arange(width), 1)


@dataclass(frozen=True, eq=False)
class Network:
    """Where wagons come free, the arcs that they can take, and the limits that tie them together.

    demands: one row a request and period. It has the request's own columns, with `origin` and `destination` as
        indices and `max_per_day` after the pace, and also `demand` (the row number), `period`, `first_day`, `last_day`
        (cut at the horizon), `days` (of the loaded run; null with no route) and `open_to` (`pools` that may load it).
    arcs: the listed arcs, as ARCS, sorted by day, layer and origin. They are the loaded runs and services that the
        rules allow. An arc of any kind may be listed, or listed twice, to give it a margin or limits of its own.
    limits: as LIMITS. The first rows are the demands' volumes, in their order. One that can never bind has no row.
    """

    stations: pl.Series  # (N,) codes, sorted
    layers: pl.DataFrame  # (K,) `layer`, `wagon_type`, `pools` (both may be null) and `condition`
    supply: Ints  # (K, H, N) wagons that come free
    empties: Empties
    standing: Standing
    demands: pl.DataFrame
    arcs: pl.DataFrame
    limits: pl.DataFrame
    constant: float = 0.0  # part of every plan's profit

    @property
    def horizon(self) -> int:
        return int(self.supply.shape[1])


@dataclass(frozen=True, eq=False)
class Start:
    """What is known before a solve: prices that are roughly right, one for each limit, and a plan to improve on."""

    prices: Floats | None = None
    runs: pl.DataFrame | None = None  # RUNS; those that cannot be carried out are dropped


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
