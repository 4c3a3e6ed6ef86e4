"""The smoothed bound and its gradient, on a working set of arcs.

With z[u] the sum of exp(chain's margin / τ) over the chains from node u,

    F(prices) = τ · Σ supply[u] · log z[u]  +  the limits' part of the bound

is smooth and convex, and its gradient is each limit's size less its expected use. Weights are scaled so that z = 1
at the starting prices; after that a pass only multiplies and adds. Prices are shifts from the start, in units of τ.
"""

from typing import NamedTuple

import numpy as np

from railplan.network.model import Floats, Ints
from railplan.solver.compiled import kernel
from railplan.solver.kernels.soft_flow import Graph
from railplan.solver.kernels.strip import WIDTH, move_strip
from railplan.solver.kernels.sweep import Sweep
from railplan.solver.kernels.vectors import exp, log, total


class Sources(NamedTuple):
    """Where wagons come free. None does before `first_day`."""

    slot: Ints  # (S,) one may occur twice
    wagons: Floats  # (S,)
    first_day: int


class Sums(NamedTuple):
    """Room for the passes."""

    z: Floats  # (slots,)
    y: Floats  # (slots,) the flow through a node over its z
    scale: Floats  # (tolls,) exp(−shifts)
    use: Floats  # (tolls,)


def sources_of(sweep: Sweep, supply: Floats, first_day: int) -> Sources:
    """From the wagons (V,) at the graph's nodes."""
    free = np.flatnonzero(supply > 0)
    return Sources(sweep.slot[free], supply[free], int(first_day))


def sums_for(sweep: Sweep, prices: int) -> Sums:
    slots, tolls = int(sweep.slot[-1]) + WIDTH, prices + 1 + len(sweep.parent)
    return Sums(np.ones(slots), np.zeros(slots), np.ones(tolls), np.zeros(tolls))


@kernel
def evaluate(sweep: Sweep, sources: Sources, shift: Floats, sums: Sums) -> float:
    """Σ supply · log z at the shifted prices. Leaves each limit's expected use in the first places of `sums.use`."""
    source, wagons, first_day = sources
    z, y, scale, use = sums
    parent, price = sweep.parent, sweep.price
    made_scale, made_use = scale[len(shift) + 1 :], use[len(shift) + 1 :]
    for r in range(len(shift)):
        scale[r] = exp(-shift[r])
    for c in range(len(parent)):
        made_scale[c] = scale[parent[c]] * scale[price[c]]
    for zeros in (z, y, use):
        for i in range(len(zeros)):
            zeros[i] = 0.0
    z[-WIDTH:] = 1.0
    _backward(sweep, first_day, sums)
    value = np.empty(len(source))
    for s in range(len(source)):
        value[s] = z[source[s]]
        y[source[s]] += wagons[s] / value[s]
    for s in range(len(source)):
        value[s] = wagons[s] * log(value[s])
    _forward(sweep, first_day, sums)
    for back in range(len(parent)):
        c = np.uint64(len(parent) - 1 - back)
        use[parent[c]] += made_use[c]
        use[price[c]] += made_use[c]
    return total(value)


@kernel
def _backward(sweep: Sweep, first_day: int, sums: Sums) -> None:
    tail, head, toll, share, edge = sweep.narrow
    tails, heads, tolls, shares, edges = sweep.wide
    z, _, scale, _ = sums
    for part in range(len(edge) - 3, 2 * first_day - 1, -2):
        for a in range(np.uint64(edge[part]), np.uint64(edge[part + 1])):
            z[tail[a]] += share[a] * z[head[a]]
        for a in range(np.uint64(edge[part + 1]), np.uint64(edge[part + 2])):
            z[tail[a]] += share[a] * scale[toll[a]] * z[head[a]]
        for a in range(np.uint64(edges[part]), np.uint64(edges[part + 1])):
            move_strip(z, tails[a], z, heads[a], shares, a * np.uint64(WIDTH), 1.0, z)
        for a in range(np.uint64(edges[part + 1]), np.uint64(edges[part + 2])):
            move_strip(z, tails[a], z, heads[a], shares, a * np.uint64(WIDTH), scale[tolls[a]], z)


@kernel
def _forward(sweep: Sweep, first_day: int, sums: Sums) -> None:
    tail, head, toll, share, edge = sweep.narrow
    tails, heads, tolls, shares, edges = sweep.wide
    z, y, scale, use = sums
    for part in range(2 * first_day, len(edge) - 1, 2):
        for a in range(np.uint64(edge[part]), np.uint64(edge[part + 1])):
            y[head[a]] += share[a] * y[tail[a]]
        for a in range(np.uint64(edge[part + 1]), np.uint64(edge[part + 2])):
            to, paid = head[a], toll[a]
            going = share[a] * scale[paid] * y[tail[a]]
            y[to] += going
            use[paid] += going * z[to]
        for a in range(np.uint64(edges[part]), np.uint64(edges[part + 1])):
            move_strip(y, heads[a], y, tails[a], shares, a * np.uint64(WIDTH), 1.0, z)
        for a in range(np.uint64(edges[part + 1]), np.uint64(edges[part + 2])):
            paid = tolls[a]
            use[paid] += move_strip(y, heads[a], y, tails[a], shares, a * np.uint64(WIDTH), scale[paid], z)


@kernel
def shifted_flow(graph: Graph, share: Floats, sweep: Sweep, sums: Sums, supply: Floats, first_arc: int) -> Floats:
    """(A,): the wagons on each arc at the prices last evaluated. None of `supply` (V,) can take an earlier arc."""
    (_, tail, head), slot, toll, (z, _, scale, _) = graph, sweep.slot, sweep.arc_toll, sums
    through, flow = np.zeros(len(supply) + 1), np.zeros(len(share))
    for a in range(np.uint64(first_arc), np.uint64(len(share))):
        wagons, here = through[tail[a]] + supply[tail[a]], z[slot[tail[a]]]
        flow[a] = wagons * (share[a] * scale[toll[a]] * z[slot[head[a]]] / here) if wagons > 0 and here > 0 else 0.0
        through[head[a]] += flow[a]
    return flow
