"""The scan of all pairs of stations: the only work that grows with the square of the network.

A lane's slack is the least of   leaving[i, t] + tariff + toll[t] − arriving[j, t + days]   over the days t. It is first
found without tolls and in 32-bit whole numbers, whose minimum over the days compiles to SIMD. Only the few lanes for
which that leaves doubt are worked out again exactly.
"""

from typing import NamedTuple

import numpy as np

from railplan.network.model import Floats, Ints
from railplan.solver.compiled import plain_kernel
from railplan.solver.kernels.grid import FAR, FlatNetwork

_SIMD_DAYS = 32
_LARGEST = 1 << 27  # amounts are scaled up to this, which leaves room above for the two marks of "no such node"
_ERROR = 3  # of a difference of scaled amounts, in their units


class BestLanes(NamedTuple):
    """Each station's lanes of least slack so far, the best first. Row i is for leaving, row N + j for arriving."""

    slack: Floats  # (2·N, few) comes in filled with the slack from which a lane is of no interest
    partner: Ints  # (2·N, few) comes in as −1


@plain_kernel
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
    """Enter the lanes from `origins` into `best`.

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


@plain_kernel
def _largest(amounts: Floats) -> float:
    largest = 0.0
    for amount in amounts.flat:
        if abs(amount) < FAR / 2:
            largest = max(largest, abs(amount))
    return largest


@plain_kernel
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


@plain_kernel
def _exact(leaving: Floats, arriving: Floats, i: int, j: int, days: int, scopes: Ints, tolls: Floats) -> float:
    least = np.inf
    for t in range(len(leaving)):
        slack = leaving[t, i] - arriving[min(t + days, len(leaving)), j]
        if slack < least:
            for scope in scopes:
                slack += tolls[scope, t]
            least = min(least, slack)
    return least if least < FAR / 2 else np.inf


@plain_kernel
def _enter(best: BestLanes, row: int, partner: int, slack: float) -> float:
    """Returns the slack of the row's last place."""
    place = best.slack.shape[1] - 1
    while place > 0 and best.slack[row, place - 1] > slack:
        best.slack[row, place], best.partner[row, place] = best.slack[row, place - 1], best.partner[row, place - 1]
        place -= 1
    best.slack[row, place], best.partner[row, place] = slack, partner
    return float(best.slack[row, -1])
