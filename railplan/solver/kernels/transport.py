"""The transportation problem on a short list of edges, by successive shortest paths.

    maximise Σ gain[e] · flow[e],   with each row sending at most its supply and each column taking at most its room

Rows join one at a time. Each column has a dual price, and a row's wagons only ever use its edges of the highest
gain less price, so the flow is optimal after every step. One more column, with no limit and no gain, takes the rest.
"""

import heapq
from typing import Any, NamedTuple

import numpy as np

from railplan.network.model import NONE, Floats, Ints
from railplan.solver.compiled import kernel

_UNLISTED = NONE - 1


class _Residual(NamedTuple):
    """Row r has the edges r·width to (r + 1)·width − 1. Arrays are by edge (E,), row (R,) or column (C + 1,)."""

    width: int
    head: Ints  # (E,) a column, or NONE
    gain: Floats  # (E,)
    flow: Ints  # (E,)
    next_used: Ints  # (E,) with `first_used`, a linked list of each column's edges that have had flow
    first_used: Ints
    left: Ints
    price: Floats
    distance: Floats  # inf between searches
    by: Ints  # the edge by which a search reached the column
    instead_of: Ints  # the edge that its row gives up for it, or NONE
    had: Floats  # (R,) the least with which a search has looked at the row; inf between searches


def best_flows(supply: Ints, room: Ints, column: Ints, gain: Floats) -> tuple[Ints, Floats]:
    """(R, W) wagons on each edge, and (C,) prices. `column` and `gain` are (R, W), with NONE for no edge."""
    head, gains = np.insert(column, 0, len(room), axis=1), np.insert(gain, 0, 0.0, axis=1)
    left = np.append(room, supply.sum())
    by_edge: tuple[Any, Any, Any, Any]
    by_edge = head.ravel(), gains.ravel(), np.zeros(head.size, np.int64), np.full(head.size, _UNLISTED)
    the_rest: tuple[Any, ...] = (
        np.full_like(left, NONE),
        left,
        np.zeros(len(left)),
        np.full(len(left), np.inf),
        left.copy(),
        left.copy(),
        np.full(len(supply), np.inf),
    )
    flows = _Residual(head.shape[1], *by_edge, *the_rest)
    _send_all(supply, flows)
    return flows.flow.reshape(head.shape)[:, 1:], flows.price[:-1]


@kernel
def _send_all(supply: Ints, flows: _Residual) -> None:
    head, flow, instead_of = flows.head, flows.flow, flows.instead_of
    for row in range(len(supply)):
        waiting = supply[row]
        while waiting > 0:
            end = _search(row, flows)
            sent, at = min(waiting, flows.left[end]), end
            while instead_of[at] != NONE:
                sent, at = min(sent, flow[instead_of[at]]), head[instead_of[at]]
            waiting, flows.left[end], at = waiting - sent, flows.left[end] - sent, end
            while at != NONE:
                edge, dropped = flows.by[at], instead_of[at]
                flow[edge] += sent
                if flows.next_used[edge] == _UNLISTED:
                    flows.next_used[edge], flows.first_used[at] = flows.first_used[at], edge
                if dropped != NONE:
                    flow[dropped] -= sent
                at = NONE if dropped == NONE else head[dropped]


@kernel
def _search(row: int, flows: _Residual) -> int:
    """Dijkstra's search for the column with room that loses least. It raises the prices of those that it passes."""
    width, head, gain, flow, next_used, first_used, left, price, distance, by, instead_of, row_had = flows
    queue, reached, passed, seen = [(np.inf, 0)], [0], [(0, np.inf)], [row]
    movers = [(row, NONE, 0.0)]  # a row, the edge that it leaves, and what it had there plus the loss so far
    enough = np.inf  # the distance of the nearest column with room, past which the search will not go
    while True:
        while movers:
            mover, dropped, had = movers.pop()
            if had >= row_had[mover]:
                continue
            row_had[mover] = had
            seen.append(mover)
            for edge in range(np.uint64(mover * width), np.uint64((mover + 1) * width)):  # unsigned indices are faster
                if head[edge] == NONE:
                    continue
                there = np.uint64(head[edge])
                far = had - gain[edge] + price[there]
                if (far <= enough) & (far < distance[there]):
                    distance[there], by[there], instead_of[there] = far, edge, dropped
                    enough = far if left[there] > 0 else enough
                    heapq.heappush(queue, (far, head[edge]))
                    reached.append(head[edge])
        loss, at = heapq.heappop(queue)
        if loss > distance[at]:
            continue
        if left[at] > 0:
            break
        passed.append((at, loss))
        distance[at], edge = -np.inf, first_used[at]
        while edge != NONE:
            if flow[edge] > 0:
                movers.append((edge // width, edge, loss + gain[edge] - price[at]))
            edge = next_used[edge]
    for full, sooner in passed:
        price[full] += max(loss - sooner, 0.0)
    for column in reached:
        distance[column] = np.inf
    for mover in seen:
        row_had[mover] = np.inf
    return at
