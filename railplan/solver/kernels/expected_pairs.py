"""The kernels that look at every pair of stations: the choice of lanes, and the exact passes that give the proof."""

from typing import NamedTuple

import numpy as np

from railplan.network.model import FAR, Flags, Floats, Ints, RunTimeLaws
from railplan.solver.compiled import kernel
from railplan.solver.kernels.expected_passes import ArcCharges, Choices, worth_ahead

_LARGEST = 2.0**28  # money is scaled to whole numbers up to this, as only their minimum compiles to SIMD
_SIMD_DAYS = 16


class Pairs(NamedTuple):
    """Empty runs between all pairs of stations, by destination and then origin."""

    days: Ints  # (N, N), 0 with no route
    tariff: Floats  # (N, N)
    pattern: Ints  # (N, N) a row of `scopes`
    scopes: Ints  # (patterns, W)
    factor: Floats  # (K,)
    fee: float
    first_law: int  # that of an empty run of 0 days


@kernel
def lane_slack(pairs: Pairs, times: RunTimeLaws, layer: int, leaving: Floats, worth: Floats, tolls: Floats) -> Floats:
    """(N, N), by destination: the least over the days of `leaving` at the origin + cost − mean worth on arrival.

    `leaving` (N, D), `worth` (N, D) and `tolls` (S, D) are of one layer, for the D days that are left.
    """
    stations, days = leaving.shape
    span = -(-days // _SIMD_DAYS) * _SIMD_DAYS
    scale = _LARGEST / max(np.abs(leaving).max(), np.abs(worth).max(), 1e-30)
    out, toll = np.full((stations, span), np.int32(4 * _LARGEST)), np.zeros((len(tolls), span), np.int32)
    out[:, :days], toll[:, :days] = leaving * scale, np.minimum(tolls * scale, 2 * _LARGEST)
    longest = len(times.share) - pairs.first_law
    ahead, mean = np.zeros((longest, span), np.int32), np.zeros(days)
    tolled, slack = np.zeros(span, np.int32), np.full((stations, stations), np.inf, np.float32)
    for j in range(stations):
        for d in range(1, min(longest, pairs.days[j].max() + 1)):
            law, mean[:] = pairs.first_law + d, 0.0
            for k in range(times.first[law], min(times.stop[law], days)):
                chance, later = times.share[law, k] * scale, worth[j, k:]
                for t in range(len(later)):
                    mean[t] += chance * later[t]
            for t in range(days):
                ahead[d, t] = mean[t]
        for i in range(stations):
            d, lowest = pairs.days[j, i], np.int32(2**31 - 1)
            if d == 0:
                continue
            if pairs.pattern[j, i]:
                tolled[:] = 0
                for scope in pairs.scopes[pairs.pattern[j, i]]:
                    for t in range(span):
                        tolled[t] = min(tolled[t] + toll[scope, t], np.int32(2 * _LARGEST))
                for t in range(span):
                    lowest = min(lowest, np.int32(out[i, t] - ahead[d, t] + tolled[t]))
            else:
                for t in range(span):
                    lowest = min(lowest, np.int32(out[i, t] - ahead[d, t]))
            slack[j, i] = lowest / scale + pairs.tariff[j, i] * pairs.factor[layer] + pairs.fee
    return slack


@kernel
def mark_lowest(slack: Floats, below: float, few: int, marks: Flags) -> None:
    """Mark the `few` lowest entries of each column of `slack`, of those under `below`."""
    rows, columns = slack.shape
    kept, row, worst = np.full((columns, few), below), np.full((columns, few), -1), np.full(columns, below)
    for j in range(rows):
        for i in range(columns):
            if slack[j, i] < worst[i]:
                place = few - 1
                while place > 0 and kept[i, place - 1] > slack[j, i]:
                    kept[i, place], row[i, place] = kept[i, place - 1], row[i, place - 1]
                    place -= 1
                kept[i, place], row[i, place] = slack[j, i], j
                worst[i] = kept[i, few - 1]
    for i in range(columns):
        for j in row[i]:
            if j >= 0:
                marks[j, i] = True


@kernel
def exact_worth(
    pairs: Pairs, choices: Choices, times: RunTimeLaws, charges: ArcCharges, tolls: Floats, first_day: int
) -> Floats:
    """(P, H + 1): the most that a wagon can expect to earn, over all arcs. `tolls` (S, K, H) are by scope."""
    horizon, stations = charges.stay.shape
    places = len(pairs.factor) * stations
    worth, ahead, best = np.zeros((places, horizon + 1)), np.zeros(len(choices.target_law)), np.zeros(stations)
    by_days = np.zeros(len(times.share) - pairs.first_law)
    for day in range(horizon - 1, first_day - 1, -1):
        worth_ahead(choices.target_place, choices.target_law, times, worth, day, ahead)
        for layer, factor in enumerate(pairs.factor):
            base, toll = layer * stations, _pattern_tolls(pairs.scopes, tolls[:, layer, day])
            best[:] = worth[base : base + stations, day + 1] - charges.stay[day]
            for j in range(stations):
                _by_planned_days(times, pairs.first_law, worth[base + j], day, by_days)
                days, tariff, pattern = pairs.days[j], pairs.tariff[j], pairs.pattern[j]
                for i in range(stations):
                    gain = by_days[days[i]] - tariff[i] * factor - pairs.fee - toll[pattern[i]]
                    best[i] = gain if gain > best[i] else best[i]
            for i in range(stations):
                node = day * places + base + i
                for a in range(choices.first_arc[node], choices.first_arc[node + 1]):
                    best[i] = max(best[i], charges.margin[a] + ahead[choices.arc_target[a]])
                worth[base + i, day] = best[i]
    return worth


@kernel
def least_loss(
    pairs: Pairs, choices: Choices, times: RunTimeLaws, charges: ArcCharges, tolls: Floats, worth: Floats, loss: Floats
) -> None:
    """The least expected worth that any wagon gives up to be due at each node, by the planned days of its runs.

    `loss` (P, H + 1) comes in as 0 where wagons come free, and FAR elsewhere.
    """
    horizon, stations = charges.stay.shape
    places, lengths = len(worth), len(times.share) - pairs.first_law
    ahead, by_days, least = np.zeros(len(choices.target_law)), np.zeros(lengths), np.zeros(lengths)
    for day in range(horizon):
        if loss[:, day].min() >= FAR:
            continue
        worth_ahead(choices.target_place, choices.target_law, times, worth, day, ahead)
        for layer, factor in enumerate(pairs.factor):
            base, toll = layer * stations, _pattern_tolls(pairs.scopes, tolls[:, layer, day])
            cost = loss[base : base + stations, day] + worth[base : base + stations, day]
            for j in range(stations):
                u, least[:] = base + j, FAR
                days, tariff, pattern = pairs.days[j], pairs.tariff[j], pairs.pattern[j]
                for i in range(stations):
                    least[days[i]] = min(least[days[i]], cost[i] + tariff[i] * factor + toll[pattern[i]])
                _by_planned_days(times, pairs.first_law, worth[u], day, by_days)
                for d in range(1, min(lengths, horizon - day)):
                    loss[u, day + d] = min(loss[u, day + d], least[d] + pairs.fee - by_days[d])
                loss[u, day + 1] = min(loss[u, day + 1], cost[j] + charges.stay[day, j] - worth[u, day + 1])
                for a in range(choices.first_arc[day * places + u], choices.first_arc[day * places + u + 1]):
                    target = choices.arc_target[a]
                    v, due = choices.target_place[target], min(day + choices.target_law[target] % lengths, horizon)
                    loss[v, due] = min(loss[v, due], cost[j] - charges.margin[a] - ahead[target])


@kernel
def _by_planned_days(times: RunTimeLaws, first_law: int, worth: Floats, day: int, out: Floats) -> None:
    """The mean worth on arrival at one place, for each length of an empty run. Length 0 stands for no route."""
    out[0] = -FAR
    for d in range(1, len(out)):
        law, mean = first_law + d, 0.0
        for k in range(times.first[law], min(times.stop[law], len(worth) - day)):
            mean += times.share[law, k] * worth[day + k]
        out[d] = mean


@kernel
def _pattern_tolls(scopes: Ints, tolls: Floats) -> Floats:
    toll = np.zeros(len(scopes))
    for pattern in range(len(scopes)):
        for scope in scopes[pattern]:
            toll[pattern] += tolls[scope]
    return toll
