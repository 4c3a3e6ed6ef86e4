"""The two passes of the smoothed problem when run times are random.

A place is a layer at a station. A run's target is the place that it goes to, with the law of its time. With a price on
every limit, wagons no longer compete, and at a temperature τ

    ahead[t, target] = Σ over k of  share[law, k] · worth[place, t + k]
    worth[u, t]      = τ · log Σ over the arcs out of u of  exp((margin − prices + ahead[t, target]) / τ)

The backward pass finds `worth` and each arc's share of the wagons at its node. The forward pass sends the wagons on by
those shares, and spreads them over their days of arrival. What they use of each limit is the gradient of the bound.
Arrays have P places, H days, T targets, L lanes and A listed arcs.
"""

from typing import NamedTuple

import numpy as np

from railplan.network.model import Floats, Ints, RunTimeLaws
from railplan.solver.compiled import kernel

_REACH = 16.0  # an arc that is so many τ below the best at its node gets no wagons
_FEWEST = 1e-9  # wagons at a node that are not worth sending on


class Choices(NamedTuple):
    """The runs that a wagon may choose from: empty runs on a list of lanes, and every listed arc."""

    target_place: Ints  # (T,)
    target_law: Ints  # (T,)
    first_lane: Ints  # (P + 1,) the lanes out of place u are first_lane[u]..first_lane[u + 1]
    lane_target: Ints  # (L,)
    lane_cost: Floats  # (L,)
    lane_pattern: Ints  # (L,) a column of `ArcCharges.toll`; 0 where no quota or ban names the lane
    first_arc: Ints  # (H·P + 1,) by day and place
    arc_target: Ints  # (A,)


class ArcCharges(NamedTuple):
    """What arcs earn or cost at some prices."""

    margin: Floats  # (A,)
    stay: Floats  # (H, N)
    toll: Floats  # (H, patterns), where a pattern is of one layer


class Shares(NamedTuple):
    """What the backward pass gives. An arc's share of its node's wagons is its weight over the node's `total`."""

    worth: Floats  # (P, H + 1)
    total: Floats  # (H, P)
    stay: Floats  # (H, P)
    lane: Floats  # (H, L)
    arc: Floats  # (A,)


class ExpectedFlows(NamedTuple):
    """What the forward pass gives: expected wagons."""

    free: Floats  # (P, H + 1), which comes in as the supply
    arc: Floats  # (A,)
    standing: Floats  # (H, N)
    tolled: Floats  # (H, patterns)
    tariffs: Floats  # (H,) the money paid for empty runs


@kernel
def expected_backward_pass(
    choices: Choices, times: RunTimeLaws, charges: ArcCharges, tau: float, first_day: int, out: Shares
) -> None:
    horizon, stations = charges.stay.shape
    places, first_lane, first_arc = len(out.worth), choices.first_lane, choices.first_arc
    ahead, lane_gain = np.zeros(len(choices.target_law)), np.zeros(len(choices.lane_cost))
    arc_gain, stay_gain, best = np.zeros(len(charges.margin)), np.zeros(places), np.zeros(places)
    for day in range(horizon - 1, first_day - 1, -1):
        worth_ahead(choices.target_place, choices.target_law, times, out.worth, day, ahead)
        toll, node = charges.toll[day], day * places
        for u in range(places):
            stay = out.worth[u, day + 1] - charges.stay[day, u % stations]
            top = stay
            for a in range(first_lane[u], first_lane[u + 1]):
                gain = ahead[choices.lane_target[a]] - choices.lane_cost[a] - toll[choices.lane_pattern[a]]
                lane_gain[a], top = gain, gain if gain > top else top
            for a in range(first_arc[node + u], first_arc[node + u + 1]):
                gain = ahead[choices.arc_target[a]] + charges.margin[a]
                arc_gain[a], top = gain, gain if gain > top else top
            for a in range(first_lane[u], first_lane[u + 1]):
                lane_gain[a] -= top
            for a in range(first_arc[node + u], first_arc[node + u + 1]):
                arc_gain[a] -= top
            best[u], stay_gain[u] = top, stay - top
        lane, listed = out.lane[day], slice(first_arc[node], first_arc[node + places])
        _weigh(lane_gain, tau, lane)
        _weigh(arc_gain[listed], tau, out.arc[listed])
        _weigh(stay_gain, tau, out.stay[day])
        for u in range(places):
            total = np.float64(out.stay[day, u])
            for a in range(first_lane[u], first_lane[u + 1]):
                total += lane[a]
            for a in range(first_arc[node + u], first_arc[node + u + 1]):
                total += out.arc[a]
            out.total[day, u] = total
            out.worth[u, day] = best[u] + (tau * np.log(total) if total > 1.0 else 0.0)


@kernel
def expected_forward_pass(
    choices: Choices, times: RunTimeLaws, shares: Shares, first_day: int, out: ExpectedFlows
) -> None:
    horizon, stations = out.standing.shape
    places, first_lane, first_arc = len(out.free), choices.first_lane, choices.first_arc
    sent = np.zeros(len(choices.target_law))
    for day in range(first_day, horizon):
        lane, tolled, node, tariffs = shares.lane[day], out.tolled[day], day * places, 0.0
        for u in range(places):
            if out.free[u, day] < _FEWEST:
                continue
            unit = out.free[u, day] / shares.total[day, u]
            out.free[u, day + 1] += unit * shares.stay[day, u]
            out.standing[day, u % stations] += unit * shares.stay[day, u]
            paid = 0.0
            for a in range(first_lane[u], first_lane[u + 1]):
                wagons = unit * lane[a]
                sent[choices.lane_target[a]] += wagons
                paid += wagons * choices.lane_cost[a]
                if choices.lane_pattern[a]:
                    tolled[choices.lane_pattern[a]] += wagons
            tariffs += paid
            for a in range(first_arc[node + u], first_arc[node + u + 1]):
                out.arc[a] = unit * shares.arc[a]
                sent[choices.arc_target[a]] += out.arc[a]
        out.tariffs[day] = tariffs
        spread_arrivals(choices.target_place, choices.target_law, times, sent, day, out.free)
        sent[:] = 0.0


@kernel
def worth_ahead(place: Ints, law: Ints, times: RunTimeLaws, worth: Floats, day: int, out: Floats) -> None:
    """The mean worth on arrival of runs that leave on `day`. Two running sums, as one would wait for itself."""
    left, today, one = times.share.shape[1] - day, np.uint64(day), np.uint64(1)
    for r in range(len(place)):
        u, l = place[r], law[r]  # noqa: E741
        k, stop = np.uint64(times.first[l]), np.uint64(min(times.stop[l], left))
        even, odd = 0.0, 0.0
        while k + one < stop:
            even += times.share[l, k] * worth[u, today + k]
            odd += times.share[l, k + one] * worth[u, today + k + one]
            k += one + one
        out[r] = even + odd + (times.share[l, k] * worth[u, today + k] if k < stop else 0.0)


@kernel
def spread_arrivals(place: Ints, law: Ints, times: RunTimeLaws, wagons: Floats, day: int, free: Floats) -> None:
    """Add to `free` (P, H + 1) the wagons of runs that leave on `day`, over the days on which they may arrive."""
    left, today = times.share.shape[1] - day, np.uint64(day)
    for r in range(len(place)):
        u, l, count = place[r], law[r], wagons[r]  # noqa: E741
        if count >= _FEWEST:
            for k in range(np.uint64(times.first[l]), np.uint64(min(times.stop[l], left))):
                free[u, today + k] += count * times.share[l, k]


@kernel
def _weigh(gain: Floats, tau: float, out: Floats) -> None:
    """exp(gain / τ) for gains up to 0, as a polynomial's 32nd power, which unlike `exp` compiles to SIMD."""
    scale = 1.0 / (32.0 * tau)
    for a in range(len(gain)):
        x = gain[a] * scale
        power = 1.0 + x * (1.0 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120 + x * (1 / 720))))))
        for _ in range(5):
            power *= power
        out[a] = power if x > -_REACH / 32.0 else 0.0
