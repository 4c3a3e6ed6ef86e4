"""The smoothed bound and its gradient.

Each wagon takes a chain with probability in proportion to exp(chain's margin / τ). With z[u] the sum of that weight
over the chains from node u,

    F(prices) = τ · Σ supply[u] · log z[u]  +  the limits' part of the bound

is smooth and convex, and its gradient is each limit's size less its expected use. Weights are scaled so that z = 1
at the starting prices; after that a pass only multiplies and adds.
"""

from typing import NamedTuple

import numpy as np

from railplan.network.model import Floats, Ints
from railplan.solve.compiled import kernel


class SoftFlow(NamedTuple):
    """A graph's arcs with their weights, and room for the passes. Prices are shifts from the start, in units of τ."""

    tail: Ints  # (A,)
    head: Ints  # (A,)
    weight: Floats  # (A,) at the prices last evaluated
    loaded: Ints  # (B,) the arcs whose weight depends on the prices
    rows: Ints  # (C, B) their limits among the R prices searched; R for none
    start_weight: Floats  # (B,)
    source: Ints  # (S,)
    wagons: Floats  # (S,)
    z: Floats  # (V + 1,)
    y: Floats  # (V + 1,) the flow through a node over its z


@kernel
def choice_shares(tail: Ints, head: Ints, margin: Floats, nodes: int) -> Floats:
    """(A,): the share of its tail's wagons that each arc takes. `margin` is in units of τ."""
    value = np.zeros(nodes + 1)
    share = np.empty(len(tail))
    stop = len(tail)
    while stop > 0:
        start, best = stop, -np.inf
        while start > 0 and tail[start - 1] == tail[stop - 1]:
            start -= 1
            share[start] = margin[start] + value[head[start]]
            best = max(best, share[start])
        total = 0.0
        for a in range(start, stop):
            share[a] = np.exp(share[a] - best)
            total += share[a]
        for a in range(start, stop):
            share[a] /= total
        value[tail[start]] = best + np.log(total)
        stop = start
    return share


@kernel
def evaluate(flow: SoftFlow, shift: Floats, used: Floats) -> float:
    """Σ supply · log z at the shifted prices. Writes each limit's expected use into `used` (R + 1,)."""
    tail, head, weight, loaded, rows, start_weight, source, wagons, z, y = flow
    scale = np.ones(len(shift) + 1)
    for r in range(len(shift)):
        if shift[r] != 0.0:
            scale[r] = np.exp(-shift[r])
    load_weight = start_weight.copy()
    for counted in rows:
        for b in range(len(loaded)):
            load_weight[b] *= scale[counted[b]]
    for b in range(len(loaded)):
        weight[loaded[b]] = load_weight[b]
    z[:] = 0.0
    z[-1] = 1.0
    for back in range(len(tail)):
        arc = np.uint64(len(tail) - 1 - back)
        z[tail[arc]] += weight[arc] * z[head[arc]]
    y[:] = 0.0
    total = 0.0
    for s in range(len(source)):
        total += wagons[s] * np.log(z[source[s]])
        y[source[s]] = wagons[s] / z[source[s]]
    for a in range(len(tail)):
        y[head[a]] += weight[a] * y[tail[a]]
    for b in range(len(loaded)):
        load_weight[b] *= y[tail[loaded[b]]] * z[head[loaded[b]]]
    used[:] = 0.0
    for counted in rows:
        for b in range(len(loaded)):
            used[counted[b]] += load_weight[b]
    return total
