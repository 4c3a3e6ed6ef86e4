"""The soft flow on a working set of arcs: a wagon takes a chain with probability in proportion to exp(margin / τ)."""

from typing import NamedTuple

import numpy as np

from railplan.network.model import Floats, Ints
from railplan.solver.compiled import kernel
from railplan.solver.kernels.arcs import Arcs
from railplan.solver.kernels.simd import exp, log


class Graph(NamedTuple):
    """Arcs sorted by tail, on nodes numbered from 0 in the order of days. Node V is all that lies after the horizon."""

    node: Ints  # (V,) the network's number of each node
    tail: Ints  # (A,)
    head: Ints  # (A,)


@kernel
def graph_of(arcs: Arcs, nodes: int) -> Graph:
    node, number = np.empty(len(arcs.tail), np.int64), np.full(nodes, -1, np.int32)
    tail, head = np.empty(len(arcs.tail), np.uint32), np.empty(len(arcs.tail), np.uint32)
    count = 0
    for a in range(len(tail)):
        count += a == 0 or arcs.tail[a] != arcs.tail[a - 1]
        node[count - 1], number[arcs.tail[a]], tail[a] = arcs.tail[a], count - 1, count - 1
    for a in range(len(tail)):
        head[a] = count if number[arcs.head[a]] < 0 else number[arcs.head[a]]
    return Graph(node[:count].copy(), tail, head)


@kernel
def choice_shares(graph: Graph, margin: Floats) -> Floats:
    """(A,): the share of its tail's wagons that each arc takes. `margin` is in units of τ."""
    node, tail, head = graph
    value, weight, share = np.zeros(len(node) + 1), np.zeros(len(node)), np.empty(len(tail))
    value[:-1] = -np.inf
    stop = len(tail)
    while stop > 0:  # by runs of nodes that do not lead to each other, which makes the loops long enough for SIMD
        start, last = stop, tail[stop - 1]
        while start > 0 and head[start - 1] > last:
            start -= 1
        while start > 0 and tail[start - 1] == tail[start]:
            start += 1
        tails, heads, margins, shares = tail[start:stop], head[start:stop], margin[start:stop], share[start:stop]
        for a in range(len(shares)):
            shares[a] = margins[a] + value[heads[a]]
            value[tails[a]] = shares[a] if shares[a] > value[tails[a]] else value[tails[a]]
        for a in range(len(shares)):
            shares[a] -= value[tails[a]]
        for a in range(len(shares)):
            shares[a] = exp(shares[a])
        for a in range(len(shares)):
            weight[tails[a]] += shares[a]
        values, weights = value[tails[0] : last + 1], weight[tails[0] : last + 1]
        for v in range(len(values)):
            values[v] += log(weights[v])
            weights[v] = 1.0 / weights[v]
        for a in range(len(shares)):
            shares[a] *= weight[tails[a]]
        stop = start
    return share


@kernel
def best_chains(graph: Graph, margin: Floats) -> Floats:
    """(V,): what the best chain from each node earns."""
    worth = np.full(len(graph.node) + 1, -np.inf)
    worth[-1] = 0.0
    for a in range(len(margin) - 1, -1, -1):
        worth[graph.tail[a]] = max(worth[graph.tail[a]], margin[a] + worth[graph.head[a]])
    return worth[:-1]


@kernel
def spread(graph: Graph, share: Floats, supply: Floats) -> Floats:
    """(A,): the wagons on each arc, when those of `supply` (V,) divide by the shares."""
    through, flow = np.zeros(len(supply) + 1), np.empty(len(share))
    for v in range(len(supply)):
        through[v] = supply[v]
    for a in range(len(share)):
        flow[a] = through[graph.tail[a]] * share[a]
        through[graph.head[a]] += flow[a]
    return flow
