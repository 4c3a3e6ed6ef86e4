"""A network as the kernels see it, and what any of its arcs earns and counts against.

Node (day t, layer k, station i) has the number (t·K + k)·N + i. Node arrays go on past the horizon, to the last day
on which a run can end, so that no pass needs to test for it.
"""

from typing import NamedTuple

import numpy as np

from railplan.network.model import FAR, Flags, Floats, Ints
from railplan.solver.compiled import kernel

EMPTY, STANDING = -1, -2  # in `Arcs.listed`, for the arcs that `Network.arcs` does not list


class ArcTerms(NamedTuple):
    """Arc a earns margin[a] before any price, and counts against limit[first[a]..first[a + 1]]."""

    margin: Floats  # (A,)
    first: Ints  # (A + 1,)
    limit: Ints

    def between(self, start: int, stop: int) -> "ArcTerms":
        return ArcTerms(self.margin[start:stop], self.first[start : stop + 1], self.limit)


class FlatNetwork(NamedTuple):
    """The L listed arcs, the standing arcs and the empty runs. `network/model.py` explains the last six arrays."""

    first: Ints  # (H·K·N + 1,) the listed arcs from node u are first[u]..first[u + 1]
    head: Ints  # (L,)
    terms: ArcTerms  # of the listed arcs
    standing_cost: Floats  # (N,)
    standing_limit: Ints  # (H, N)
    fee: float
    factor: Floats
    tariff: Floats
    pattern: Ints
    scopes: Ints
    quota_limits: Ints


class Arcs(NamedTuple):
    """(A,) each, as 32-bit numbers."""

    tail: Ints
    head: Ints
    listed: Ints  # a row of `Network.arcs`, or EMPTY, or STANDING

    def where(self, chosen: Flags | Ints | slice) -> "Arcs":
        if isinstance(chosen, np.ndarray) and chosen.dtype == bool:  # NumPy takes by numbers several times faster
            chosen = np.flatnonzero(chosen)
        return Arcs(self.tail[chosen], self.head[chosen], self.listed[chosen])


@kernel
def terms_of(flat: FlatNetwork, arcs: Arcs) -> ArcTerms:
    (tail, head, listed), own = arcs, flat.terms
    layers, stations = np.uint32(len(flat.factor)), np.uint32(len(flat.tariff))
    room = 0
    for a in range(len(tail)):
        if listed[a] >= 0:
            room += own.first[listed[a] + 1] - own.first[listed[a]]
        else:
            room += flat.scopes.shape[1] * flat.quota_limits.shape[2]
    margin, first, limit = np.empty(len(tail)), np.zeros(len(tail) + 1, np.uint32), np.empty(room, np.int32)
    count, day, layer, origin = 0, 0, 0, 0
    for a in range(len(tail)):
        if a == 0 or tail[a] != tail[a - 1]:
            row = np.uint32(tail[a]) // stations
            day, layer, origin = np.int64(row // layers), np.int64(row % layers), np.int64(tail[a] - row * stations)
        if listed[a] >= 0:
            margin[a] = own.margin[listed[a]]
            for entry in range(own.first[listed[a]], own.first[listed[a] + 1]):
                limit[count] = own.limit[entry]
                count += 1
        elif listed[a] == STANDING:
            margin[a], limit[count] = -flat.standing_cost[origin], flat.standing_limit[day, origin]
            count += limit[count] >= 0
        else:
            destination = np.uint32(head[a]) % stations
            margin[a] = -(flat.tariff[origin, destination] * flat.factor[layer] + flat.fee)
            pattern = flat.pattern[origin, destination] if len(flat.scopes) > 1 else 0
            for w in range(flat.scopes.shape[1] if pattern else 0):
                for q in range(flat.quota_limits.shape[2]):
                    limit[count] = flat.quota_limits[flat.scopes[pattern, w], day, q]
                    count += limit[count] >= 0
        first[a + 1] = count
    return ArcTerms(margin, first, limit[:count])


@kernel
def net_margins(terms: ArcTerms, prices: Floats) -> Floats:
    """(A,): each arc's margin less the prices of its limits."""
    net = terms.margin.copy()
    for a in range(len(net)):
        for entry in range(terms.first[a], terms.first[a + 1]):
            net[a] -= prices[np.uint32(terms.limit[entry])]
    return net


def counts_against(terms: ArcTerms, limits: Flags) -> Flags:
    """(A,): whether each arc counts against one of the marked `limits` (R,)."""
    return net_margins(terms._replace(margin=np.zeros(len(terms.margin))), limits.astype(np.float64)) < 0


def limits_used(terms: ArcTerms, wagons: Floats, limits: int) -> Floats:
    """(R,): the wagons that count against each limit, given those on the first arcs."""
    used = np.zeros(limits)
    add_use(terms, wagons, used)
    return used


@kernel
def add_use(terms: ArcTerms, wagons: Floats, used: Floats) -> None:
    for a in range(len(wagons)):
        for entry in range(terms.first[a], terms.first[a + 1]):
            used[np.uint32(terms.limit[entry])] += wagons[a]


@kernel
def least_by_limit(terms: ArcTerms, values: Floats, limits: int) -> Floats:
    """(R,): the least of `values` (A,) over the arcs of each limit, or FAR where it has none."""
    least = np.full(limits, FAR)
    for a in range(len(values)):
        for entry in range(terms.first[a], terms.first[a + 1]):
            row = np.uint32(terms.limit[entry])
            least[row] = min(least[row], values[a])
    return least


@kernel
def take_room(terms: ArcTerms, arc: int, wanted: int, room: Floats) -> int:
    """Book as many of `wanted` wagons on the arc as `room` (R,) allows, and return their number."""
    for entry in range(terms.first[arc], terms.first[arc + 1]):
        if room[terms.limit[entry]] < wanted:
            wanted = max(0, int(room[terms.limit[entry]]))
    draw_down(terms, arc, wanted, room)
    return wanted


@kernel
def draw_down(terms: ArcTerms, arc: int, wagons: int, left: Floats) -> None:
    """Take the wagons off `left` (R,) for each of the arc's limits."""
    for entry in range(terms.first[arc], terms.first[arc + 1]):
        left[terms.limit[entry]] -= wagons
