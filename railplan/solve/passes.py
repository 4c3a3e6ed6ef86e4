"""The pricing kernels: longest paths through the days, and the scan of all pairs that makes them exact.

With a price on every limit, wagons no longer compete, and for an arc a from node u to node v

    worth[u]      = max over arcs out of u of (margin[a] + worth[v])
    fetch_cost[v] = min over arcs into v of (fetch_cost[u] − margin[a]), and worth[v] where wagons come free
    slack[a]      = fetch_cost[u] − margin[a] − worth[v]

The slack is the least that any wagon loses against its best chain by taking the arc.
Node arrays are (H + 1, K, N); day H stands for everything after the horizon.
"""

from typing import NamedTuple

import numpy as np

from railplan.network.arcs import EMPTY, STANDING
from railplan.network.model import Flags, Floats, Ints
from railplan.solve.compiled import kernel, vector_kernel


class Lanes(NamedTuple):
    """The pairs of stations whose empty runs a pass looks at. Those from station i are first[i]..first[i + 1]."""

    first: Ints  # (N + 1,)
    destination: Ints  # (L,)
    days: Ints  # (L,)
    tariff: Floats  # (L,)
    pattern: Ints  # (L,) a row of `closed`
    closed: Flags  # (P, H) the days on which a ban forbids leaving
    factor: Floats  # (K,)
    idle_cost: float


class Loads(NamedTuple):
    """Loaded runs between flat node numbers. Those from node u are first[u]..first[u + 1]."""

    first: Ints  # (H·K·N + 1,)
    head: Ints  # (A,)


@kernel
def backward_pass(lanes: Lanes, loads: Loads, margin: Floats, worth: Floats) -> None:
    """Fill `worth`. `margin` (A,) is each load's rate less its prices."""
    horizon, types, stations = worth.shape[0] - 1, worth.shape[1], worth.shape[2]
    flat = worth.reshape(-1)
    worth[horizon] = 0.0
    for t in range(horizon - 1, -1, -1):
        for k in range(types):
            for i in range(stations):
                node = (t * types + k) * stations + i
                best = worth[t + 1, k, i] - lanes.idle_cost
                for a in range(loads.first[node], loads.first[node + 1]):
                    best = max(best, margin[a] + flat[loads.head[a]])
                for a in range(lanes.first[i], lanes.first[i + 1]):
                    if not lanes.closed[lanes.pattern[a], t]:
                        there = worth[min(t + lanes.days[a], horizon), k, lanes.destination[a]]
                        best = max(best, there - lanes.tariff[a] * lanes.factor[k])
                flat[node] = best


@kernel
def forward_pass(lanes: Lanes, loads: Loads, margin: Floats, worth: Floats, reach: float, cost: Floats) -> None:
    """Complete `cost`, which comes in as `worth` where wagons come free and inf elsewhere.

    Nodes that cost more than `reach` above their worth are not followed further.
    """
    horizon, types, stations = cost.shape[0] - 1, cost.shape[1], cost.shape[2]
    flat = cost.reshape(-1)
    for t in range(horizon):
        for k in range(types):
            for i in range(stations):
                node = (t * types + k) * stations + i
                here = flat[node]
                if here - worth[t, k, i] >= reach:
                    continue
                cost[t + 1, k, i] = min(cost[t + 1, k, i], here + lanes.idle_cost)
                for a in range(loads.first[node], loads.first[node + 1]):
                    flat[loads.head[a]] = min(flat[loads.head[a]], here - margin[a])
                for a in range(lanes.first[i], lanes.first[i + 1]):
                    if not lanes.closed[lanes.pattern[a], t]:
                        day, j = min(t + lanes.days[a], horizon), lanes.destination[a]
                        cost[day, k, j] = min(cost[day, k, j], here + lanes.tariff[a] * lanes.factor[k])


@kernel
def collect_arcs(
    lanes: Lanes, loads: Loads, margin: Floats, worth: Floats, cost: Floats, reach: float, found: Ints
) -> int:
    """Write (tail, head, load) of the arcs with slack up to `reach` into the rows of `found`, by tail.

    Returns how many there are, which may be more than fit. A node that an arc leads to always gets its best arc.
    """
    horizon, types, stations = cost.shape[0] - 1, cost.shape[1], cost.shape[2]
    flat = worth.reshape(-1)
    entered = np.zeros(flat.size, np.bool_)
    count = 0
    for t in range(horizon):
        for k in range(types):
            for i in range(stations):
                node = (t * types + k) * stations + i
                needed = cost[t, k, i] - reach
                if needed > flat[node] and not entered[node]:
                    continue
                needed = min(needed, flat[node])
                head = node + types * stations
                if flat[head] - lanes.idle_cost >= needed:
                    count = _add_arc(found, count, entered, node, head, STANDING)
                for a in range(loads.first[node], loads.first[node + 1]):
                    if margin[a] + flat[loads.head[a]] >= needed:
                        count = _add_arc(found, count, entered, node, np.int64(loads.head[a]), a)
                for a in range(lanes.first[i], lanes.first[i + 1]):
                    head = (min(t + lanes.days[a], horizon) * types + k) * stations + lanes.destination[a]
                    if (
                        flat[head] - lanes.tariff[a] * lanes.factor[k] >= needed
                        and not lanes.closed[lanes.pattern[a], t]
                    ):
                        count = _add_arc(found, count, entered, node, head, EMPTY)
    return count


@kernel
def _add_arc(found: Ints, count: int, entered: Flags, tail: int, head: int, load: int) -> int:
    if count < found.shape[1]:
        found[0, count], found[1, count], found[2, count] = tail, head, load
    entered[head] = True
    return count + 1


@vector_kernel
def scan_pairs(leaving: Floats, arriving: Floats, days: Ints, least: Floats) -> None:
    """least[i, j] = min over t of (leaving[i, t] − arriving[j, t + days[i, j]]), for a block of origins i.

    Days lie along the rows, `leaving` (I, T) and `arriving` (N, T + H), so that a pair takes a few SIMD steps.
    """
    span = leaving.shape[1]
    longest = arriving.shape[1] - span
    for i in range(leaving.shape[0]):
        for j in range(arriving.shape[0]):
            shift = np.uint64(min(days[i, j], longest))
            lowest = 1e300
            for t in range(span):
                difference = leaving[i, t] - arriving[j, np.uint64(t) + shift]
                lowest = difference if difference < lowest else lowest
            least[i, j] = lowest
