"""The transportation problem on a short list of edges, by successive shortest paths.

    maximise Σ gain[e] · flow[e],   with each row sending at most its supply and each column taking at most its room

Rows join one at a time. Each column has a dual price, and a row's wagons only ever use its edges of the highest
gain less price, so the flow is optimal after every step. One more column, with no limit and no gain, takes the rest.
"""

import heapq

import numpy as np

from railplan.network.model import NONE, Floats, Ints
from railplan.solve.compiled import kernel


@kernel
def best_flows(supply: Ints, room: Ints, column: Ints, gain: Floats) -> Ints:
    """(R, E) wagons on each edge. `column` and `gain` are (R, E), with NONE for no edge, and `room` is (C,)."""
    rows, width, spare = len(supply), column.shape[1] + 1, len(room)
    to, worth = np.full((rows, width), spare), np.zeros((rows, width))
    to[:, 1:], worth[:, 1:] = column, gain
    head, earns = to.ravel(), worth.ravel()
    flow, left, price = np.zeros(rows * width, np.int64), np.append(room, supply.sum()), np.zeros(spare + 1)
    first_used, next_used = np.full(spare + 1, NONE), np.full(rows * width, NONE - 1)  # lists of a column's edges
    distance, by, instead_of = np.full(spare + 1, np.inf), np.zeros(spare + 1, np.int64), np.zeros(spare + 1, np.int64)
    for row in range(rows):
        waiting = supply[row]
        while waiting > 0:
            end = _search(row, width, head, earns, flow, left, price, first_used, next_used, distance, by, instead_of)
            sent, at = min(waiting, left[end]), end
            while instead_of[at] != NONE:
                sent, at = min(sent, flow[instead_of[at]]), head[instead_of[at]]
            waiting, left[end], at = waiting - sent, left[end] - sent, end
            while at != NONE:
                edge, dropped = by[at], instead_of[at]
                flow[edge] += sent
                if next_used[edge] < NONE:
                    next_used[edge], first_used[at] = first_used[at], edge
                if dropped != NONE:
                    flow[dropped] -= sent
                at = NONE if dropped == NONE else head[dropped]
    return flow.reshape(rows, width)[:, 1:].copy()


@kernel
def _search(
    row: int,
    width: int,
    head: Ints,
    earns: Floats,
    flow: Ints,
    left: Ints,
    price: Floats,
    first_used: Ints,
    next_used: Ints,
    distance: Floats,
    by: Ints,
    instead_of: Ints,
) -> int:
    """Dijkstra's search for the column with room that loses least. It raises the prices of those that it passes.

    A column is reached `by` an edge, whose row gives up the edge `instead_of`. `distance` is inf before and after.
    """
    queue, reached, passed = [(0.0, 0)][:0], [0][:0], [(0, 0.0)][:0]
    movers = [(row, NONE, 0.0)]  # a row, the edge that it leaves, and what it earned there beyond the loss so far
    while True:
        for mover, dropped, had in movers:
            for edge in range(mover * width, (mover + 1) * width):
                there = head[edge]
                if there != NONE and (loss := had - earns[edge] + price[there]) < distance[there]:
                    distance[there], by[there], instead_of[there] = loss, edge, dropped
                    heapq.heappush(queue, (loss, there))
                    reached.append(there)
        movers.clear()
        loss, at = heapq.heappop(queue)
        if loss > distance[at]:
            continue
        if left[at] > 0:
            break
        passed.append((at, loss))
        distance[at], edge = -np.inf, first_used[at]
        while edge != NONE:
            if flow[edge] > 0:
                movers.append((edge // width, edge, loss + earns[edge] - price[at]))
            edge = next_used[edge]
    for full, sooner in passed:
        price[full] += loss - sooner
    for there in reached:
        distance[there] = np.inf
    return int(at)
