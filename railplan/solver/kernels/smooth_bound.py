"""The smoothed bound and its gradient, on a working set of arcs.

With z[u] the sum of exp(chain's margin / τ) over the chains from node u,

    F(prices) = τ · Σ supply[u] · log z[u]  +  the limits' part of the bound

is smooth and convex, and its gradient is each limit's size less its expected use. Weights are scaled so that z = 1
at the starting prices; after that a pass only multiplies and adds. Prices are shifts from the start, in units of τ.

It is evaluated hundreds of times on one set, so the set is laid out for that as a `Sweep`. Wagons can take the same run
on many days in a row. With each station's nodes numbered in the order of days, such arcs have tails that follow each
other and heads that follow each other. They make a strip, which one SIMD step takes whole.
"""

from typing import NamedTuple

import numpy as np

from railplan.network.model import Flags, Floats, Ints
from railplan.solver.compiled import kernel
from railplan.solver.kernels.arcs import ArcTerms
from railplan.solver.kernels.simd import WIDTH, exp, log, move_strip, total
from railplan.solver.kernels.soft_flow import Graph

# A sum waits for its last addition. So a pass takes one strip of each node, then another of each, in this many turns.
_TURNS = 8
_TAIL, _HEAD, _TOLL, _LEAVES, _ARRIVES, _ARCS = range(6)  # of a strip; the last day of leaving, the first of arrival
_REMEMBERED = 1 << 12  # strips that an arc can still join, by a hash. One that is forgotten only ends early.


class Strips(NamedTuple):
    """Strips of one width. All arcs of a strip of day t leave by that day and arrive after it.

    Day t has those with no toll from edge[2t] to edge[2t + 1], and then those with one up to edge[2t + 2].
    """

    tail: Ints  # (B,) the slot of the first arc's tail
    head: Ints  # (B,)
    toll: Ints  # (B,)
    share: Floats  # (B · width,) 0 where a strip has no arc
    edge: Ints


class Sweep(NamedTuple):
    """A node that offers neither a choice nor a price has the slot of the next. The last WIDTH slots are the end.

    A toll is a set of the R prices that are searched. Toll r is price r alone, toll R is empty, and each of
    the others is an earlier toll (its `parent`) and one more price.
    """

    narrow: Strips  # of one arc
    wide: Strips
    parent: Ints  # (C,)
    price: Ints  # (C,)
    slot: Ints  # (V + 1,) for each node of the graph
    arc_toll: Ints  # (A,) for each arc of the graph


def sweep_of(graph: Graph, share: Floats, terms: ArcTerms, searched: Ints, nodes_a_day: int) -> Sweep:
    """`searched` numbers the limits whose prices are searched, and is −1 for the others."""
    no_toll = int(searched.max(initial=-1)) + 1
    toll, parent, price = _tolls(terms, searched, no_toll)
    day = (graph.node // nodes_a_day).astype(np.int32)
    strips, strip_of_arc, slot = _strips(graph, day, graph.node - day * nodes_a_day, toll, no_toll)
    days = int(day.max(initial=-1)) + 1
    narrow, wide = _in_order(graph, share, strips, strip_of_arc, slot, days, no_toll)
    return Sweep(narrow, wide, parent, price, slot, toll)


@kernel
def _tolls(terms: ArcTerms, searched: Ints, prices: int) -> tuple[Ints, Ints, Ints]:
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


@kernel
def _slots(first: Ints, head: Ints, place: Ints, kept: Flags) -> tuple[Ints, Ints]:
    """Each node's slot, and the node that owns each slot. Node v has the arcs from first[v], and stands at place[v]."""
    ends = np.zeros(place.max() + 2 if len(place) else 1, np.uint32)
    for v in range(len(place)):
        ends[place[v] + 1] += kept[v]
    for p in range(1, len(ends)):
        ends[p] += ends[p - 1]
    slot, owner = np.empty(len(place) + 1, np.uint32), np.empty(ends[-1], np.uint32)
    slot[-1] = len(owner)
    for v in range(len(place) - 1, -1, -1):
        if kept[v]:
            ends[place[v] + 1] -= 1
            slot[v] = ends[place[v] + 1]
            owner[slot[v]] = v
        else:
            slot[v] = slot[head[first[v]]]
    return slot, owner


@kernel
def _strips(graph: Graph, day: Ints, place: Ints, toll: Ints, no_toll: int) -> tuple[Ints, Ints, Ints]:
    """The strips, the strip of each arc or −1, and each node's slot."""
    _, tail, head = graph
    first, kept = np.zeros(len(day) + 1, np.uint32), np.empty(len(day), np.bool_)
    for a in range(len(tail)):
        first[tail[a] + np.uint32(1)] = a + 1
    for v in range(len(day)):
        kept[v] = first[v + 1] - first[v] > 1 or toll[first[v]] != no_toll
    slot, owner = _slots(first, head, place, kept)
    strips, strip_of_arc = np.empty((len(tail) + 1, 6), np.int32), np.full(len(tail), -1, np.int32)
    strips[0], latest, count, end = -WIDTH, np.zeros(_REMEMBERED, np.uint32), 1, len(owner)
    for here in range(end):
        v = owner[here]
        for a in range(np.uint64(first[v]), np.uint64(first[v + np.uint32(1)])):
            there, paid = np.int64(slot[head[a]]), np.int64(toll[a])
            last = there == end
            key = np.uint64((paid * 40503 + (0 if last else there - here)) & (_REMEMBERED - 1))
            s = np.uint64(latest[key])
            past = here - strips[s, _TAIL]
            if not (
                (np.uint64(past - 1) < np.uint64(WIDTH - 1))
                & (there == strips[s, _HEAD] + (0 if last else past))
                & (paid == strips[s, _TOLL])
                & (strips[s, _LEAVES] < day[v])
                & (day[v] < strips[s, _ARRIVES])
            ):
                s, latest[key] = np.uint64(count), count
                strips[s, _TAIL], strips[s, _HEAD], strips[s, _TOLL] = here, there, paid
                strips[s, _ARRIVES], strips[s, _ARCS] = 1 << 30, 0
                count += 1
            if not last:
                strips[s, _ARRIVES] = min(strips[s, _ARRIVES], day[head[a]])
            strips[s, _LEAVES], strip_of_arc[a] = day[v], s - np.uint64(1)
            strips[s, _ARCS] += 1
    return strips[1:count], strip_of_arc, slot


@kernel
def _in_order(
    graph: Graph, share: Floats, strips: Ints, strip_of_arc: Ints, slot: Ints, days: int, no_toll: int
) -> tuple[Strips, Strips]:
    """The narrow strips and the wide ones."""
    parts = 2 * days * _TURNS
    part, ends = np.empty(len(strips), np.uint32), np.zeros(2 * parts + 1, np.uint32)
    for s in range(len(strips)):
        within = (2 * strips[s, _LEAVES] + (strips[s, _TOLL] != no_toll)) * _TURNS + s % _TURNS
        part[s] = within + parts * (strips[s, _ARCS] > 1)
        ends[part[s] + np.uint32(1)] += 1
    for p in range(1, len(ends)):
        ends[p] += ends[p - 1]
    edge, narrow = ends[::_TURNS].astype(np.int64), np.int64(ends[parts])
    columns, origin = np.empty((3, len(strips)), np.uint32), np.empty(len(strips), np.int32)
    for s in range(len(strips)):
        b = ends[part[s]]
        ends[part[s]] += 1
        columns[0, b], columns[1, b], columns[2, b] = strips[s, _TAIL], strips[s, _HEAD], strips[s, _TOLL]
        origin[s] = b + (WIDTH - 1) * max(b - narrow, 0) - strips[s, _TAIL]
    shares = np.zeros(narrow + WIDTH * (len(strips) - narrow))
    for a in range(len(share)):
        if strip_of_arc[a] >= 0:
            shares[np.uint64(origin[np.uint32(strip_of_arc[a])] + np.int64(slot[graph.tail[a]]))] = share[a]
    tail, head, toll = columns[0], columns[1], columns[2]
    return (
        Strips(tail[:narrow], head[:narrow], toll[:narrow], shares[:narrow], edge[: 2 * days + 1]),
        Strips(tail[narrow:], head[narrow:], toll[narrow:], shares[narrow:], edge[2 * days :] - narrow),
    )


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
