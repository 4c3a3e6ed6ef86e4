"""A working set: the few arcs that matter at some prices, as a small acyclic graph."""

from typing import NamedTuple

import numpy as np

from railplan.network.arcs import EMPTY
from railplan.network.model import Floats, Ints
from railplan.solve.compiled import kernel
from railplan.solve.pricing import Pricer


class Graph(NamedTuple):
    """Arcs are sorted by tail. Nodes are renumbered from 0 in the order of days; number V is all after the horizon."""

    arcs: Ints  # (3, A) tail and head by the network's numbers; a row of `Network.loads`, EMPTY or STANDING
    node: Ints  # (V,) the network's number of each node
    tail: Ints  # (A,)
    head: Ints  # (A,)
    margin: Floats  # (A,) before any price
    loaded: Ints  # (B,) the arcs that are loads
    limits: Ints  # (B, C) the limits that they count against, or NONE


def graph_of(pricer: Pricer, arcs: Ints) -> Graph:
    tail, head, load = (np.ascontiguousarray(row) for row in arcs)
    node, new_tail, new_head = _renumber(tail, head, len(pricer.supply))
    margin = arc_margins(pricer, arcs)
    loaded = np.flatnonzero(load >= 0).astype(np.uint32)
    return Graph(arcs, node, new_tail, new_head, margin, loaded, pricer.load_limits.take(load.take(loaded), axis=0))


def arc_margins(pricer: Pricer, arcs: Ints) -> Floats:
    """What a wagon earns on each arc of (3, A), before any price."""
    network = pricer.network
    tail, head, load = (np.ascontiguousarray(row, np.int32) for row in arcs)
    return _margins(tail, head, load, pricer.rate, network.tariff, network.tariff_factor, network.idle_cost)


@kernel
def _renumber(tail: Ints, head: Ints, size: int) -> tuple[Ints, Ints, Ints]:
    node, number = np.empty(len(tail), np.int64), np.full(size, -1, np.int32)
    new_tail, new_head = np.empty(len(tail), np.uint32), np.empty(len(tail), np.uint32)
    count = 0
    for a in range(len(tail)):
        count += a == 0 or tail[a] != tail[a - 1]
        node[count - 1], number[tail[a]], new_tail[a] = tail[a], count - 1, count - 1
    for a in range(len(tail)):
        new_head[a] = count if number[head[a]] < 0 else number[head[a]]
    return node[:count], new_tail, new_head


@kernel
def _margins(tail: Ints, head: Ints, load: Ints, rate: Floats, tariff: Floats, factor: Floats, idle: float) -> Floats:
    margin, stations = np.empty(len(tail)), np.uint32(len(tariff))
    for a in range(len(tail)):
        if load[a] == EMPTY:
            layer, origin = divmod(np.uint32(tail[a]), stations)
            margin[a] = -tariff[origin, np.uint32(head[a]) % stations] * factor[layer % np.uint32(len(factor))]
        else:
            margin[a] = rate[load[a]] if load[a] >= 0 else -idle
    return margin
