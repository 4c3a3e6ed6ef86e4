"""The smoothed bound and its gradient, on a working set of arcs.

Each wagon takes a chain with probability in proportion to exp(chain's margin / τ). With z[u] the sum of that weight
over the chains from node u,

    F(prices) = τ · Σ supply[u] · log z[u]  +  the limits' part of the bound

is smooth and convex, and its gradient is each limit's size less its expected use. Weights are scaled so that z = 1
at the starting prices; after that a pass only multiplies and adds. Prices are shifts from the start, in units of τ.
"""

from typing import NamedTuple

import numpy as np

from railplan.network.model import Floats, Ints
from railplan.solve.compiled import kernel
from railplan.solve.kernels.grid import Arcs, Terms

# Arcs that pay no price take turns among this many idle tolls, so that adding up their use forms no long chain.
_FREE = 8


class Graph(NamedTuple):
    """Arcs sorted by tail, on nodes numbered from 0 in the order of days. Node V is all that lies after the horizon."""

    node: Ints  # (V,) the network's number of each node
    tail: Ints  # (A,)
    head: Ints  # (A,)


class Folded(NamedTuple):
    """A graph without the nodes that offer neither a choice nor a price, ready for `evaluate`.

    A toll is a set of the R prices that are searched. Toll r is price r alone, the next _FREE are empty, and each of
    the others is an earlier toll (its `parent`) and one more price.
    """

    tail: Ints  # (B,)
    head: Ints  # (B,)
    share: Floats  # (B,)
    toll: Ints  # (B,)
    parent: Ints  # (C,)
    price: Ints  # (C,)
    place: Ints  # (V + 1,) the node that stands for each node of the graph
    arc_toll: Ints  # (A,) for each arc of the graph


class Sources(NamedTuple):
    """Where wagons come free, by the nodes of a `Folded`, and its first arc that any of them can take."""

    node: Ints  # (S,)
    wagons: Floats  # (S,)
    first_arc: int


class Sums(NamedTuple):
    """Room for the passes."""

    z: Floats  # (nodes,)
    y: Floats  # (nodes,) the flow through a node over its z
    scale: Floats  # (tolls,) exp(−shifts)
    use: Floats  # (tolls,)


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
    value, share = np.zeros(len(node) + 1), np.empty(len(tail))
    stop = len(tail)
    while stop > 0:
        start, best = stop, -np.inf
        while start > 0 and tail[start - 1] == tail[stop - 1]:
            start -= 1
            share[start] = margin[start] + value[head[start]]
            best = max(best, share[start])
        total = 0.0
        for a in range(start, stop):
            share[a] = np.exp(share[a] - best) if share[a] < best else 1.0
            total += share[a]
        for a in range(start, stop):
            share[a] /= total
        value[tail[start]] = best + np.log(total) if stop > start + 1 else best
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


@kernel
def fold(graph: Graph, share: Floats, terms: Terms, searched: Ints, prices: int) -> Folded:
    """`searched` numbers the `prices` limits whose prices are searched, and is −1 for the others."""
    node, tail, head = graph
    arc_toll, parent, price = _tolls(terms, searched, prices)
    kept, place = np.empty(len(tail), np.bool_), np.empty(len(node) + 1, np.uint32)
    nodes = 0
    for a in range(len(tail)):
        opens = a == 0 or tail[a - 1] != tail[a]
        alone = opens and (a == len(tail) - 1 or tail[a + 1] != tail[a])
        kept[a] = not (alone and prices <= arc_toll[a] < prices + _FREE)
        place[tail[a]] = nodes - (not opens)
        nodes += opens and kept[a]
    place[-1] = nodes
    for a in range(len(tail) - 1, -1, -1):
        if not kept[a]:
            place[tail[a]] = place[head[a]]
    count = np.count_nonzero(kept)
    new_tail, new_head, toll = np.empty(count, np.uint32), np.empty(count, np.uint32), np.empty(count, np.uint32)
    new_share, b = np.empty(count), 0
    for a in range(len(tail)):
        if kept[a]:
            new_tail[b], new_head[b], new_share[b], toll[b] = place[tail[a]], place[head[a]], share[a], arc_toll[a]
            b += 1
    return Folded(new_tail, new_head, new_share, toll, parent, price, place, arc_toll)


@kernel
def _tolls(terms: Terms, searched: Ints, prices: int) -> tuple[Ints, Ints, Ints]:
    """Each arc's toll, and the `parent` and `price` of those made of several prices."""
    toll = np.empty(len(terms.margin), np.uint32)
    parent, price = np.empty(len(terms.limit), np.uint32), np.empty(len(terms.limit), np.uint32)
    latest, count = np.full(prices, -1), 0  # the last toll made with each price, which the next layer's arc can share
    for a in range(len(toll)):
        so_far = -1
        for entry in range(terms.first[a], terms.first[a + 1]):
            r = searched[terms.limit[entry]]
            if r >= 0 and so_far < 0:
                so_far = r
            elif r >= 0:
                if latest[r] < 0 or parent[latest[r]] != so_far:
                    parent[count], price[count], latest[r] = so_far, r, count
                    count += 1
                so_far = prices + _FREE + latest[r]
        toll[a] = so_far if so_far >= 0 else prices + a % _FREE
    return toll, parent[:count].copy(), price[:count].copy()


def sums_for(folded: Folded, prices: int) -> Sums:
    nodes, tolls = int(folded.place[-1]) + 1, prices + _FREE + len(folded.parent)
    return Sums(np.ones(nodes), np.zeros(nodes), np.ones(tolls), np.zeros(tolls))


@kernel
def evaluate(folded: Folded, sources: Sources, shift: Floats, sums: Sums) -> float:
    """Σ supply · log z at the shifted prices. Leaves each limit's expected use in the first places of `sums.use`."""
    tail, head, share, toll, parent, price, _, _ = folded
    z, y, scale, use = sums
    first, arcs, made = np.uint64(sources.first_arc), np.uint64(len(tail)), np.uint64(len(shift) + _FREE)
    for r in range(np.uint64(len(shift))):
        scale[r] = np.exp(-shift[r]) if shift[r] != 0.0 else 1.0
    for c in range(np.uint64(len(parent))):
        scale[made + c] = scale[parent[c]] * scale[price[c]]
    z[:], y[:], use[:] = 0.0, 0.0, 0.0
    z[-1] = 1.0
    for back in range(arcs - first):
        a = arcs - np.uint64(1) - back
        z[tail[a]] += share[a] * scale[toll[a]] * z[head[a]]
    total = 0.0
    for s in range(np.uint64(len(sources.node))):
        total += sources.wagons[s] * np.log(z[sources.node[s]])
        y[sources.node[s]] = sources.wagons[s] / z[sources.node[s]]
    for a in range(first, arcs):
        going = share[a] * scale[toll[a]] * y[tail[a]]
        y[head[a]] += going
        use[toll[a]] += going * z[head[a]]
    for back in range(np.uint64(len(parent))):
        c = np.uint64(len(parent) - 1) - back
        use[parent[c]] += use[made + c]
        use[price[c]] += use[made + c]
    return total


@kernel
def shifted_shares(graph: Graph, share: Floats, folded: Folded, sums: Sums) -> Floats:
    """(A,): the shares at the prices last evaluated. They are 0 at nodes that lie before all the sources."""
    shifted = np.zeros(len(share))
    for a in range(len(share)):
        here = sums.z[folded.place[graph.tail[a]]]
        if here > 0:
            shifted[a] = share[a] * sums.scale[folded.arc_toll[a]] * sums.z[folded.place[graph.head[a]]] / here
    return shifted
