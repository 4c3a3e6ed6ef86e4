"""The pricing kernels: longest paths through the days.

With a price on every limit, wagons no longer compete, and for an arc a from node u to node v

    worth[u]      = max over arcs out of u of (margin[a] + worth[v])
    fetch_cost[v] = min over arcs into v of (fetch_cost[u] − margin[a]), and worth[v] where wagons come free
    slack[a]      = fetch_cost[u] − margin[a] − worth[v]

Margins here are net of prices. The slack is the arc's reduced cost: the least that any wagon loses against its best
chain by taking the arc.
"""

from typing import NamedTuple

import numpy as np

from railplan.network.model import Floats, Ints
from railplan.solver.compiled import plain_kernel
from railplan.solver.kernels.grid import EMPTY, FAR, STANDING


class PricedArcs(NamedTuple):
    """The arcs that a pass looks at, with what they earn at some prices."""

    first: Ints  # (H·K·N + 1,) the listed arcs from node u are first[u]..first[u + 1]
    head: Ints  # (L,)
    margin: Floats  # (L,)
    stay: Floats  # (H, N) what a day of standing costs
    first_lane: Ints  # (K·N + 1,) the lanes of layer k from station i start at first_lane[k·N + i]
    jump: Ints  # (E,) from the number of station 0 on the day of leaving to that of the node of arrival
    tariff: Floats  # (E,) with the layer's factor and the fee
    pattern: Ints  # (E,) a column of `toll`
    toll: Floats  # (H·K, P) the prices of quotas, or FAR where a ban forbids leaving


@plain_kernel
def backward_pass(arcs: PricedArcs, first_day: int, worth: Floats) -> None:
    """Fill `worth`, which comes in as zeros."""
    first, head, margin, stay, first_lane, jump, tariff, pattern, tolls = arcs
    horizon, stations = stay.shape
    layers = len(tolls) // horizon
    for row in range(len(tolls) - 1, first_day * layers - 1, -1):
        toll, base, day, lanes = tolls[row], np.uint64(row * stations), row // layers, row % layers * stations
        for i in range(stations):
            node = row * stations + i
            best = worth[node + layers * stations] - stay[day, i]
            for a in range(first[node], first[node + 1]):
                best = max(best, margin[a] + worth[head[a]])
            for a in range(first_lane[lanes + i], first_lane[lanes + i + 1]):
                there = worth[base + jump[a]] - tariff[a] - toll[pattern[a]]
                best = there if there > best else best
            worth[node] = best


@plain_kernel
def forward_pass(arcs: PricedArcs, first_day: int, cost: Floats) -> None:
    """Complete `cost`, which comes in as the worth where wagons come free and FAR elsewhere."""
    first, head, margin, stay, first_lane, jump, tariff, pattern, tolls = arcs
    horizon, stations = stay.shape
    layers = len(tolls) // horizon
    for row in range(first_day * layers, len(tolls)):
        toll, base, day, lanes = tolls[row], np.uint64(row * stations), row // layers, row % layers * stations
        for i in range(stations):
            node = row * stations + i
            here = cost[node]
            if here >= FAR / 2:
                continue
            cost[node + layers * stations] = min(cost[node + layers * stations], here + stay[day, i])
            for a in range(first[node], first[node + 1]):
                cost[head[a]] = min(cost[head[a]], here - margin[a])
            for a in range(first_lane[lanes + i], first_lane[lanes + i + 1]):
                to, there = base + jump[a], here + tariff[a] + toll[pattern[a]]
                cost[to] = there if there < cost[to] else cost[to]


@plain_kernel
def collect_arcs(arcs: PricedArcs, first_day: int, worth: Floats, cost: Floats, reach: float, found: Ints) -> int:
    """Write the arcs with slack up to `reach` into `found` (3, room), as the rows of `Arcs` and sorted by tail.

    Returns how many there are, which may be more than fit. A node that an arc leads to always gets its best arc.
    """
    first, head, margin, stay, first_lane, jump, tariff, pattern, tolls = arcs
    horizon, stations = stay.shape
    layers = len(tolls) // horizon
    tails, heads, listed = found[0], found[1], found[2]
    entered = np.zeros(len(worth), np.bool_)
    count, last = 0, found.shape[1] - 1
    for row in range(first_day * layers, len(tolls)):
        toll, base, day, lanes = tolls[row], np.uint64(row * stations), row // layers, row % layers * stations
        for i in range(stations):
            node = row * stations + i
            needed = cost[node] - reach
            if needed > worth[node] and not entered[node]:
                continue
            needed, before = min(needed, worth[node]), count
            place = np.uint64(min(count, last))
            heads[place], listed[place] = node + layers * stations, STANDING
            count += worth[node + layers * stations] - stay[day, i] >= needed
            for a in range(first[node], first[node + 1]):
                place = np.uint64(min(count, last))
                heads[place], listed[place] = head[a], a
                count += margin[a] + worth[head[a]] >= needed
            for a in range(first_lane[lanes + i], first_lane[lanes + i + 1]):
                place = np.uint64(min(count, last))
                heads[place], listed[place] = base + jump[a], EMPTY
                count += worth[base + jump[a]] - tariff[a] - toll[pattern[a]] >= needed
            for arc in range(before, min(count, last)):
                tails[arc] = node
                entered[heads[arc]] = True
    return count
