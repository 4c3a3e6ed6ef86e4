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
from railplan.solve.kernels.vectors import exp, log, total

# A sum waits for its last addition. So a pass takes one arc of each node, then another of each, in this many turns.
_TURNS = 8


class Graph(NamedTuple):
    """Arcs sorted by tail, on nodes numbered from 0 in the order of days. Node V is all that lies after the horizon."""

    node: Ints  # (V,) the network's number of each node
    tail: Ints  # (A,)
    head: Ints  # (A,)


class Folded(NamedTuple):
    """A graph without the nodes that offer neither a choice nor a price, ready for `sweep_of`.

    A toll is a set of the R prices that are searched. Toll r is price r alone, toll R is empty, and each of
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


class Sweep(NamedTuple):
    """The arcs of a `Folded` that some wagons can reach, in the order that is quickest for `evaluate`.

    A node's level is the most arcs that a chain from it has, so no arc of a level leads to another. Level v has arcs
    with no toll from edge[2v] to edge[2v + 1], and then those with one up to edge[2v + 2].
    """

    tail: Ints
    head: Ints
    share: Floats
    toll: Ints
    edge: Ints
    parent: Ints
    price: Ints
    sources: Sources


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
        kept[a] = not (alone and arc_toll[a] == prices)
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
                so_far = prices + 1 + latest[r]
        toll[a] = so_far if so_far >= 0 else prices
    return toll, parent[:count].copy(), price[:count].copy()


def sums_for(folded: Folded, prices: int) -> Sums:
    nodes, tolls = int(folded.place[-1]) + 1, prices + 1 + len(folded.parent)
    return Sums(np.ones(nodes), np.zeros(nodes), np.ones(tolls), np.zeros(tolls))


@kernel
def sweep_of(folded: Folded, sources: Sources, prices: int) -> Sweep:
    first, nodes = sources.first_arc, folded.place[-1] + 1
    tail, head, share, toll = folded.tail[first:], folded.head[first:], folded.share[first:], folded.toll[first:]
    reached, level = np.zeros(nodes, np.bool_), np.zeros(nodes, np.uint32)
    for node in sources.node:
        reached[node] = True
    for a in range(len(tail)):
        reached[head[a]] |= reached[tail[a]]
    place, levels, deepest = np.empty(len(tail), np.uint32), 0, 0
    for back in range(len(tail)):
        a = np.uint64(len(tail) - 1 - back)
        deepest = max(deepest * (back > 0 and tail[a] == tail[a + np.uint64(1)]), level[head[a]] + 1)
        level[tail[a]], levels = deepest, max(levels, deepest)
    ends = np.zeros((2 * levels + 2) * _TURNS + 1, np.uint32)  # level 0 takes the arcs that no wagon can reach
    for a in range(len(tail)):
        place[a] = (2 * level[tail[a]] * reached[tail[a]] + (toll[a] != prices)) * _TURNS + a % _TURNS
        ends[place[a] + np.uint32(1)] += 1
    for part in range(1, len(ends)):
        ends[part] += ends[part - 1]
    edge = ends[2 * _TURNS :: _TURNS].copy()
    new_tail, new_head, new_toll = np.empty_like(tail), np.empty_like(head), np.empty_like(toll)
    new_share = np.empty_like(share)
    for a in range(len(tail)):
        b = ends[place[a]]
        new_tail[b], new_head[b], new_share[b], new_toll[b] = tail[a], head[a], share[a], toll[a]
        ends[place[a]] += 1
    return Sweep(new_tail, new_head, new_share, new_toll, edge, folded.parent, folded.price, sources)


@kernel
def evaluate(sweep: Sweep, shift: Floats, sums: Sums) -> float:
    """Σ supply · log z at the shifted prices. Leaves each limit's expected use in the first places of `sums.use`."""
    tail, head, share, toll, edge, parent, price, (source, wagons, _) = sweep
    z, y, scale, use = sums
    made_scale, made_use = scale[len(shift) + 1 :], use[len(shift) + 1 :]
    for r in range(len(shift)):
        scale[r] = exp(-shift[r])
    for c in range(len(parent)):
        made_scale[c] = scale[parent[c]] * scale[price[c]]
    for zeros in (z, y, use):
        for i in range(len(zeros)):
            zeros[i] = 0.0
    z[-1] = 1.0
    for part in range(0, len(edge) - 1, 2):
        for a in range(np.uint64(edge[part]), np.uint64(edge[part + 1])):
            z[tail[a]] += share[a] * z[head[a]]
        for a in range(np.uint64(edge[part + 1]), np.uint64(edge[part + 2])):
            z[tail[a]] += share[a] * scale[toll[a]] * z[head[a]]
    value = np.empty(len(source))
    for s in range(len(source)):
        value[s] = z[source[s]]
        y[source[s]] = wagons[s] / value[s]
    for s in range(len(source)):
        value[s] = wagons[s] * log(value[s])
    for part in range(len(edge) - 3, -1, -2):
        for a in range(np.uint64(edge[part]), np.uint64(edge[part + 1])):
            y[head[a]] += share[a] * y[tail[a]]
        for a in range(np.uint64(edge[part + 1]), np.uint64(edge[part + 2])):
            to, paid = head[a], toll[a]
            going = share[a] * scale[paid] * y[tail[a]]
            y[to] += going
            use[paid] += going * z[to]
    for back in range(len(parent)):
        c = np.uint64(len(parent) - 1 - back)
        use[parent[c]] += made_use[c]
        use[price[c]] += made_use[c]
    return total(value)


@kernel
def shifted_shares(graph: Graph, share: Floats, folded: Folded, sums: Sums) -> Floats:
    """(A,): the shares at the prices last evaluated. They are 0 at nodes that no wagon can reach."""
    shifted = np.zeros(len(share))
    for a in range(len(share)):
        here = sums.z[folded.place[graph.tail[a]]]
        if here > 0:
            shifted[a] = share[a] * sums.scale[folded.arc_toll[a]] * sums.z[folded.place[graph.head[a]]] / here
    return shifted
