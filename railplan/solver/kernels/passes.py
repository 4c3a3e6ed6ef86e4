"""The pricing kernels: longest paths through the days, and the scan of all pairs of stations for better lanes.

With a price on every limit, wagons no longer compete, and for an arc a from node u to node v

    worth[u]      = max over arcs out of u of (margin[a] + worth[v])
    fetch_cost[v] = min over arcs into v of (fetch_cost[u] − margin[a]), and worth[v] where wagons come free
    slack[a]      = fetch_cost[u] − margin[a] − worth[v]

Margins here are net of prices. The slack is the arc's reduced cost: the least that any wagon loses against its best
chain by taking the arc.
"""

from typing import NamedTuple

import numpy as np

from railplan.network.model import FAR, Floats, Ints
from railplan.solver.compiled import kernel
from railplan.solver.kernels.arcs import EMPTY, STANDING, FlatNetwork

_SIMD_DAYS = 32
_LARGEST = 1 << 27  # amounts are scaled up to this, which leaves room above for the two marks of "no such node"
_ERROR = 3  # of a difference of scaled amounts, in their units


class PricedArcs(NamedTuple):
    """The arcs that a pass looks at, with what they earn at some prices."""

    first: Ints  # (H·K·N + 1,) the listed arcs from node u are first[u]..first[u + 1]
    head: Ints  # (L,)
    margin: Floats  # (L,)
    stay: Floats  # (H, N) what a day of standing costs
    first_lane: Ints  # (K·N + 1,) the lanes of layer k from station i start at first_lane[k·N + i]
    jump: Ints  # (E,) from the number of station 0 on the day of leaving to that of the node of arrival
    tariff: Floats  # (E,) with the layer's factor and the fee
    pattern: Ints  # (E,) a column of `toll`
    toll: Floats  # (H·K, P) the prices of quotas, or FAR where a ban forbids leaving


@kernel
def backward_pass(arcs: PricedArcs, first_day: int, worth: Floats) -> None:
    """Fill `worth`, which comes in as zeros."""
    first, head, margin, stay, first_lane, jump, tariff, pattern, tolls = arcs
    horizon, stations = stay.shape
    layers = len(tolls) // horizon
    for row in range(len(tolls) - 1, first_day * layers - 1, -1):
        toll, base, day, lanes = tolls[row], np.uint64(row * stations), row // layers, row % layers * stations
        for i in range(stations):
            node = row * stations + i
            best = worth[node + layers * stations] - stay[day, i]
            for a in range(first[node], first[node + 1]):
                best = max(best, margin[a] + worth[head[a]])
            for a in range(first_lane[lanes + i], first_lane[lanes + i + 1]):
                there = worth[base + jump[a]] - tariff[a] - toll[pattern[a]]
                best = there if there > best else best
            worth[node] = best


@kernel
def forward_pass(arcs: PricedArcs, first_day: int, cost: Floats) -> None:
    """Complete `cost`, which comes in as the worth where wagons come free and FAR elsewhere."""
    first, head, margin, stay, first_lane, jump, tariff, pattern, tolls = arcs
    horizon, stations = stay.shape
    layers = len(tolls) // horizon
    for row in range(first_day * layers, len(tolls)):
        toll, base, day, lanes = tolls[row], np.uint64(row * stations), row // layers, row % layers * stations
        for i in range(stations):
            node = row * stations + i
            here = cost[node]
            if here >= FAR / 2:
                continue
            cost[node + layers * stations] = min(cost[node + layers * stations], here + stay[day, i])
            for a in range(first[node], first[node + 1]):
                cost[head[a]] = min(cost[head[a]], here - margin[a])
            for a in range(first_lane[lanes + i], first_lane[lanes + i + 1]):
                to, there = base + jump[a], here + tariff[a] + toll[pattern[a]]
                cost[to] = there if there < cost[to] else cost[to]


@kernel
def collect_arcs(arcs: PricedArcs, first_day: int, worth: Floats, cost: Floats, reach: float, found: Ints) -> int:
    """Write the arcs with slack up to `reach` into `found` (3, room), as the rows of `Arcs` and sorted by tail.

    Returns how many there are, which may be more than fit. A node that an arc leads to always gets its best arc.
    """
    first, head, margin, stay, first_lane, jump, tariff, pattern, tolls = arcs
    horizon, stations = stay.shape
    layers = len(tolls) // horizon
    tails, heads, listed = found[0], found[1], found[2]
    entered = np.zeros(len(worth), np.bool_)
    count, last = 0, found.shape[1] - 1
    for row in range(first_day * layers, len(tolls)):
        toll, base, day, lanes = tolls[row], np.uint64(row * stations), row // layers, row % layers * stations
        for i in range(stations):
            node = row * stations + i
            needed = cost[node] - reach
            if needed > worth[node] and not entered[node]:
                continue
            needed, before = min(needed, worth[node]), count
            place = np.uint64(min(count, last))
            heads[place], listed[place] = node + layers * stations, STANDING
            count += worth[node + layers * stations] - stay[day, i] >= needed
            for a in range(first[node], first[node + 1]):
                place = np.uint64(min(count, last))
                heads[place], listed[place] = head[a], a
                count += margin[a] + worth[head[a]] >= needed
            for a in range(first_lane[lanes + i], first_lane[lanes + i + 1]):
                place = np.uint64(min(count, last))
                heads[place], listed[place] = base + jump[a], EMPTY
                count += worth[base + jump[a]] - tariff[a] - toll[pattern[a]] >= needed
            for arc in range(before, min(count, last)):
                tails[arc] = node
                entered[heads[arc]] = True
    return count


class BestLanes(NamedTuple):
    """Each station's lanes of least slack so far, the best first. Row i is for leaving, row N + j for arriving."""

    slack: Floats  # (2·N, few) comes in filled with the slack from which a lane is of no interest
    partner: Ints  # (2·N, few) comes in as −1


@kernel
def scan_lanes(
    flat: FlatNetwork,
    days: Ints,
    layer: int,
    leaving: Floats,
    arriving: Floats,
    tolls: Floats,
    origins: Ints,
    best: BestLanes,
) -> None:
    """Enter the lanes from `origins` into `best`. It is the only work that grows with the square of the network.

    A lane's slack is the least of   leaving[i, t] + tariff + toll[t] − arriving[j, t + days]   over the days t. It is
    first found without tolls and in 32-bit whole numbers, whose minimum over the days compiles to SIMD. Only the few
    lanes for which that leaves doubt are worked out again exactly.

    `leaving` (T, N) is FAR where no wagon comes, `arriving` (T + 1, N) is −FAR where none need go, and its last row
    stands for all later days. `tolls` (S, T) is by scope.
    """
    horizon, stations = leaving.shape
    unit = max(_largest(leaving), _largest(arriving), 1e-30) / _LARGEST
    span = -(-horizon // _SIMD_DAYS) * _SIMD_DAYS
    out = _by_station(leaving, unit, span, 8 * _LARGEST, False)
    into = _by_station(arriving, unit, span + horizon, -4 * _LARGEST, True)
    worst, below, factor = best.slack[:, -1].copy(), best.slack[0, -1], flat.factor[layer]
    tariff, error = flat.tariff, _ERROR * unit
    for i in origins:
        if out[i].min() > _LARGEST:
            continue
        for j in range(np.uint64(stations)):
            if days[i, j] == 0:
                continue
            shift, lowest = np.uint64(min(days[i, j], horizon)), np.int32(8 * _LARGEST)
            for t in range(np.uint64(span)):
                lowest = min(lowest, np.int32(out[np.uint64(i), t] - into[j, t + shift]))
            cost = tariff[i, j] * factor + flat.fee
            slack = lowest * unit + cost
            if slack - error >= max(worst[i], worst[stations + np.int64(j)]) or lowest > 2 * _LARGEST:
                continue
            if flat.pattern[i, j] or slack + error >= below:
                scopes = flat.scopes[flat.pattern[i, j]]
                slack = cost + _exact(leaving, arriving, i, np.int64(j), np.int64(shift), scopes, tolls)
            if slack < worst[i]:
                worst[i] = _enter(best, i, np.int64(j), slack)
            if slack < worst[stations + np.int64(j)]:
                worst[stations + np.int64(j)] = _enter(best, stations + np.int64(j), i, slack)


@kernel
def _largest(amounts: Floats) -> float:
    largest = 0.0
    for amount in amounts.flat:
        if abs(amount) < FAR / 2:
            largest = max(largest, abs(amount))
    return largest


@kernel
def _by_station(amounts: Floats, unit: float, width: int, absent: int, last_goes_on: bool) -> Ints:
    """(N, width): the amounts in whole units, with the days along the rows."""
    days, stations = amounts.shape
    scaled = np.empty((stations, width), np.int32)
    for i in range(stations):
        for t in range(days):
            scaled[i, t] = amounts[t, i] / unit if abs(amounts[t, i]) < FAR / 2 else absent
        for t in range(days, width):
            scaled[i, t] = scaled[i, days - 1] if last_goes_on else absent
    return scaled


@kernel
def _exact(leaving: Floats, arriving: Floats, i: int, j: int, days: int, scopes: Ints, tolls: Floats) -> float:
    least = np.inf
    for t in range(len(leaving)):
        slack = leaving[t, i] - arriving[min(t + days, len(leaving)), j]
        if slack < least:
            for scope in scopes:
                slack += tolls[scope, t]
            least = min(least, slack)
    return least if least < FAR / 2 else np.inf


@kernel
def _enter(best: BestLanes, row: int, partner: int, slack: float) -> float:
    """Returns the slack of the row's last place."""
    place = best.slack.shape[1] - 1
    while place > 0 and best.slack[row, place - 1] > slack:
        best.slack[row, place], best.partner[row, place] = best.slack[row, place - 1], best.partner[row, place - 1]
        place -= 1
    best.slack[row, place], best.partner[row, place] = slack, partner
    return float(best.slack[row, -1])
