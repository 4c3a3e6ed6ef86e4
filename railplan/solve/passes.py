"""The pricing kernels: longest paths through the days.

With a price on every limit, wagons no longer compete, and for an arc a from node u to node v

    worth[u]      = max over arcs out of u of (margin[a] + worth[v])
    fetch_cost[v] = min over arcs into v of (fetch_cost[u] − margin[a]), and worth[v] where wagons come free
    slack[a]      = fetch_cost[u] − margin[a] − worth[v]

The slack is the least that any wagon loses against its best chain by taking the arc.
Node (day t, type k, station i) has the number (t·K + k)·N + i. Node arrays go on past the horizon, to the last day
on which a run can end, so that no pass needs to test for it.
"""

from typing import NamedTuple

import numpy as np

from railplan.network.arcs import EMPTY, STANDING
from railplan.network.model import Floats, Ints
from railplan.solve.compiled import kernel

FAR = 1e100  # the cost of what cannot be done; finite, so that differences stay numbers


class Lanes(NamedTuple):
    """The pairs of stations whose empty runs a pass looks at. Those from station i are first[i]..first[i + 1]."""

    first: Ints  # (N + 1,)
    jump: Ints  # (L,) from the number of station 0 on the day of leaving to that of the node of arrival
    tariff: Floats  # (L,)
    pattern: Ints  # (L,) a column of `barrier`
    barrier: Floats  # (H, P) FAR on the days on which a ban forbids leaving, else 0
    factor: Floats  # (K,)
    idle_cost: float


class Loads(NamedTuple):
    """Loaded runs. Those from node u are first[u]..first[u + 1]."""

    first: Ints  # (H·K·N + 1,)
    head: Ints  # (A,)


@kernel
def backward_pass(lanes: Lanes, loads: Loads, margin: Floats, first_day: int, worth: Floats) -> None:
    """Fill `worth`, which comes in as zeros. `margin` (A,) is each load's rate less its prices."""
    types, stations = len(lanes.factor), len(lanes.first) - 1
    for layer in range(len(lanes.barrier) * types - 1, first_day * types - 1, -1):
        barrier, factor, base = lanes.barrier[layer // types], lanes.factor[layer % types], np.uint64(layer * stations)
        for i in range(stations):
            node = layer * stations + i
            best = worth[node + types * stations] - lanes.idle_cost
            for a in range(loads.first[node], loads.first[node + 1]):
                best = max(best, margin[a] + worth[loads.head[a]])
            for a in range(lanes.first[i], lanes.first[i + 1]):
                there = worth[base + lanes.jump[a]] - lanes.tariff[a] * factor - barrier[lanes.pattern[a]]
                best = there if there > best else best
            worth[node] = best


@kernel
def forward_pass(lanes: Lanes, loads: Loads, margin: Floats, first_day: int, cost: Floats) -> None:
    """Complete `cost`, which comes in as the worth where wagons come free and FAR elsewhere."""
    types, stations = len(lanes.factor), len(lanes.first) - 1
    for layer in range(first_day * types, len(lanes.barrier) * types):
        barrier, factor, base = lanes.barrier[layer // types], lanes.factor[layer % types], np.uint64(layer * stations)
        for i in range(stations):
            node = layer * stations + i
            here = cost[node]
            if here >= FAR:
                continue
            cost[node + types * stations] = min(cost[node + types * stations], here + lanes.idle_cost)
            for a in range(loads.first[node], loads.first[node + 1]):
                cost[loads.head[a]] = min(cost[loads.head[a]], here - margin[a])
            for a in range(lanes.first[i], lanes.first[i + 1]):
                head, there = base + lanes.jump[a], here + lanes.tariff[a] * factor + barrier[lanes.pattern[a]]
                cost[head] = there if there < cost[head] else cost[head]


@kernel
def collect_arcs(
    lanes: Lanes, loads: Loads, margin: Floats, worth: Floats, cost: Floats, reach: float, found: Ints
) -> int:
    """Write (tail, head, load) of the arcs with slack up to `reach` into the rows of `found`, by tail.

    Returns how many there are, which may be more than fit. A node that an arc leads to always gets its best arc.
    """
    types, stations = len(lanes.factor), len(lanes.first) - 1
    entered = np.zeros(len(worth), np.bool_)
    count, last = 0, found.shape[1] - 1
    for layer in range(len(lanes.barrier) * types):
        barrier, factor, base = lanes.barrier[layer // types], lanes.factor[layer % types], np.uint64(layer * stations)
        for i in range(stations):
            node = layer * stations + i
            needed = cost[node] - reach
            if needed > worth[node] and not entered[node]:
                continue
            needed, before = min(needed, worth[node]), count
            if worth[node + types * stations] - lanes.idle_cost >= needed:
                found[1, min(count, last)], found[2, min(count, last)] = node + types * stations, STANDING
                count += 1
            for a in range(loads.first[node], loads.first[node + 1]):
                found[1, min(count, last)], found[2, min(count, last)] = loads.head[a], a
                count += margin[a] + worth[loads.head[a]] >= needed
            for a in range(lanes.first[i], lanes.first[i + 1]):
                head = base + lanes.jump[a]
                found[1, min(count, last)], found[2, min(count, last)] = head, EMPTY
                count += worth[head] - lanes.tariff[a] * factor - barrier[lanes.pattern[a]] >= needed
            for arc in range(before, min(count, last)):
                found[0, arc] = node
                entered[found[1, arc]] = True
    return count


@kernel
def least_load_slack(
    tail: Ints, head: Ints, limits: Ints, margin: Floats, worth: Floats, cost: Floats, out: Floats
) -> None:
    """Lower `out` (R + 1,) to the least slack of a load that counts against each limit."""
    for a in range(len(tail)):
        slack = cost[tail[a]] - margin[a] - worth[head[a]]
        for c in range(limits.shape[1]):
            if limits[a, c] >= 0 and slack < out[limits[a, c]]:
                out[limits[a, c]] = slack


@kernel
def load_margins(rate: Floats, limits: Ints, prices: Floats) -> Floats:
    """Each load's rate less the prices of its limits."""
    margin = rate.copy()
    for a in range(len(rate)):
        for c in range(limits.shape[1]):
            if limits[a, c] >= 0:
                margin[a] -= prices[limits[a, c]]
    return margin
