"""The short list of lanes that the passes look at, and the scan of all pairs that finds the lanes it lacks."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import product

import numpy as np
import polars as pl

from railplan.network.model import Flags, Floats, Ints
from railplan.solver.kernels.grid import EMPTY, Arcs
from railplan.solver.kernels.pair_scan import BestLanes, scan_lanes
from railplan.solver.model import Instance

_PARTS = 2  # of each layer's origins, whatever the number of threads, so that the result never depends on it
_WORTH_A_THREAD = 100_000  # pairs of stations, over all layers


@dataclass(frozen=True, eq=False)
class Lanes:
    """A lane is a layer, an origin and a destination. `PricedArcs` explains the arrays after `keys`."""

    keys: Ints  # (E,) (layer·N + origin)·N + destination, sorted
    first: Ints
    jump: Ints
    tariff: Floats
    pattern: Ints  # (E,) a row of `scopes`
    scopes: Ints  # (P, W) the rows of `Quotas.scopes` that these lanes have


def lanes_of(instance: Instance, *keys: Ints) -> Lanes:
    empties, size = instance.network.empties, max(instance.stations, 1)
    distinct = np.sort(np.concatenate(keys))
    distinct = distinct[np.diff(distinct, prepend=-1) > 0]
    place, destination = np.divmod(distinct, size)
    layer, origin = np.divmod(place, size)
    days = np.minimum(empties.days[origin, destination], instance.horizon).astype(np.int64)
    patterns, pattern = np.unique(empties.quotas.pattern[origin, destination], return_inverse=True)
    return Lanes(
        keys=distinct,
        first=np.searchsorted(place, np.arange(instance.nodes_a_day + 1)).astype(np.uint32),
        jump=(days * instance.nodes_a_day + destination).astype(np.uint32),
        tariff=empties.tariff[origin, destination] * empties.factor[layer] + empties.fee,
        pattern=pattern.astype(np.uint32),
        scopes=empties.quotas.scopes[patterns],
    )


def keys_of(instance: Instance, arcs: Arcs, among: Flags | bool = True) -> Ints:
    """The lanes of the empty runs `among` the arcs, each once."""
    tail, head, _ = map(pl.Series, arcs.where((arcs.listed == EMPTY) & among))
    return (
        ((tail % instance.nodes_a_day).cast(pl.Int64) * instance.stations + head % instance.stations)
        .unique()
        .to_numpy()
    )


@dataclass(frozen=True, eq=False)
class Scan:
    """What a scan compares: amounts by node number, and the quotas' tolls (S, K, H)."""

    leaving: Floats
    arriving: Floats
    tolls: Floats
    first_day: int = 0


def best_lanes(instance: Instance, scan: Scan, below: float, few: int, threads: int) -> tuple[Ints, Floats]:
    """The keys and slacks of the `few` best lanes out of and into each station, of those with a slack under `below`.

    A lane's slack is the least of leaving[u] + its cost − arriving[v] over its empty runs. A lane can occur twice.
    """
    size, days = instance.stations, np.require(instance.network.empties.days, np.int32, ["C", "W"])

    def scan_part(task: tuple[int, int]) -> BestLanes:
        layer, part = task
        best = BestLanes(np.full((2 * size, few), below), np.full((2 * size, few), -1))
        leaving = instance.by_day(scan.leaving)[scan.first_day : instance.horizon, layer].copy()
        arriving = instance.by_day(scan.arriving)[scan.first_day : instance.horizon + 1, layer].copy()
        tolls = scan.tolls[:, layer, scan.first_day :].copy()
        scan_lanes(instance.flat, days, layer, leaving, arriving, tolls, np.arange(part, size, _PARTS), best)
        return best

    tasks = list(product(range(instance.layers), range(_PARTS)))
    if threads > 1 and instance.layers * size * size > _WORTH_A_THREAD:
        with ThreadPoolExecutor(threads) as pool:
            parts = list(pool.map(scan_part, tasks))
    else:
        parts = list(map(scan_part, tasks))
    found = [_merged(parts[layer * _PARTS : (layer + 1) * _PARTS], layer, few) for layer in range(instance.layers)]
    return np.concatenate([keys for keys, _ in found]), np.concatenate([slack for _, slack in found])


def _merged(parts: list[BestLanes], layer: int, few: int) -> tuple[Ints, Floats]:
    slack, partner = np.hstack([part.slack for part in parts]), np.hstack([part.partner for part in parts])
    order = np.argsort(slack, axis=1, kind="stable")[:, :few]
    slack, partner = np.take_along_axis(slack, order, 1), np.take_along_axis(partner, order, 1)
    size = len(slack) // 2
    row, place = np.nonzero(partner >= 0)
    other = partner[row, place]
    pair = np.where(row < size, row * size + other, other * size + row - size)
    return layer * size * size + pair, slack[row, place]
