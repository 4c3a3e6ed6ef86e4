"""The scan of all pairs of stations: the only work that grows with the square of the network."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from railplan.network.model import Flags, Floats, Ints, Network
from railplan.solve.compiled import kernel
from railplan.solve.passes import FAR

_SIMD_DAYS = 32
_BLOCK = 64  # origins to a thread at a time
_LARGEST = 2.0**57  # amounts are scaled to whole numbers up to this, as only their minimum compiles to SIMD
_NEVER = 1 << 61  # twice this marks a tail without wagons; half of it, a head


def lane_slack(network: Network, leaving: Floats, arriving: Floats, threads: int) -> Floats:
    """(N, N): the least of leaving[u] + tariff − arriving[v] over each pair's empty arcs, banned or not.

    Both are (H + 1, K, N), with day H for all later days. FAR marks a node that no wagon reaches, and −FAR a head to
    leave out. A pair with no route, or with no arc that a wagon can take, gives inf.
    """
    types, horizon, stations = network.supply.shape
    known = np.abs(leaving) < FAR / 2, np.abs(arriving) < FAR / 2
    largest = max(np.abs(leaving).max(where=known[0], initial=1e-30), np.abs(arriving).max(where=known[1], initial=0))
    scale = _LARGEST / largest
    span = -(-horizon // _SIMD_DAYS) * _SIMD_DAYS
    out = np.full((types, stations, span), 2 * _NEVER)
    out[:, :, :horizon] = np.where(known[0], leaving * scale, 2 * _NEVER)[:horizon].transpose(1, 2, 0)
    into = np.empty((types, stations, span + horizon), np.int64)
    into[:, :, : horizon + 1] = np.clip(arriving * scale, -_NEVER / 2, _NEVER / 2).transpose(1, 2, 0)
    into[:, :, horizon:] = into[:, :, horizon, None]
    slack = np.empty((stations, stations), np.float32)

    def scan(first: int) -> None:
        last = min(first + _BLOCK, stations)
        _scan(out, into, 1 / scale, network.empty_days, network.tariff, network.tariff_factor, first, last, slack)

    blocks = range(0, stations, _BLOCK)
    if threads > 1 and len(blocks) > 4:
        with ThreadPoolExecutor(threads) as pool:
            list(pool.map(scan, blocks))
    else:
        list(map(scan, blocks))
    return slack


@kernel
def _scan(
    out: Ints, into: Ints, unit: float, days: Ints, tariff: Floats, factor: Floats, first: int, last: int, slack: Floats
) -> None:
    """Rows first..last of `slack`. Days lie along the rows of `out` (K, N, T) and `into` (K, N, T + H)."""
    span = out.shape[2]
    longest = into.shape[2] - span
    slack[first:last] = np.inf
    for k in range(len(factor)):
        leaving, arriving = out[k], into[k]
        for i in range(first, last):
            for j in range(len(arriving)):
                if days[i, j] == 0:
                    continue
                shift = np.uint64(min(days[i, j], longest))
                lowest = 3 * _NEVER
                for t in range(np.uint64(span)):
                    lowest = min(lowest, leaving[i, t] - arriving[j, t + shift])
                if lowest < _NEVER // 4:
                    slack[i, j] = min(slack[i, j], lowest * unit + tariff[i, j] * factor[k])


@kernel
def mark_best(slack: Floats, below: float, few: int, marks: Flags) -> None:
    """Mark the `few` lowest entries of each row and of each column of `slack` (N, N), of those under `below`."""
    size = len(slack)
    kept, partner = np.full((2 * size, few), below), np.full((2 * size, few), -1)
    worst = np.full(2 * size, below)
    for i in range(size):
        for j in range(size):
            value = slack[i, j]
            if value < worst[i] or value < worst[size + j]:
                for line, other in ((i, j), (size + j, i)):
                    if value < worst[line]:
                        place = few - 1
                        while place > 0 and kept[line, place - 1] > value:
                            kept[line, place], partner[line, place] = kept[line, place - 1], partner[line, place - 1]
                            place -= 1
                        kept[line, place], partner[line, place] = value, other
                        worst[line] = kept[line, few - 1]
    for i in range(size):
        for place in range(few):
            if partner[i, place] >= 0:
                marks[i, partner[i, place]] = True
            if partner[size + i, place] >= 0:
                marks[partner[size + i, place], i] = True
