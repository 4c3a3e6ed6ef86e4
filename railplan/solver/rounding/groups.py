"""Least groups: which days a request loads on.

The soft flow spreads a request thinly over its window. Its days are thinned out in a few steps. Each step keeps the
days on which the running total of the flow passes another unit, closes the others, and tunes the prices again, so that
the wagons gather on the days that are left. The unit grows until it is the group. The days kept then get the group as
a minimum, and from there on the problem is one with no groups.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from railplan.network.model import NONE, Floats, Ints, Network
from railplan.solver.instance import Limits
from railplan.solver.monitor import Monitor
from railplan.solver.parameters import PARAMETERS
from railplan.solver.prices.certain import CertainKernel, Listed
from railplan.solver.prices.search import A_WAGON, Level, settle
from railplan.solver.trace import trace


@dataclass(frozen=True, eq=False)
class Slots:
    """(G,) each: the limits that ask for a group, by request and day."""

    row: Ints
    size: Floats
    most: Floats
    day: Ints
    next: Ints  # the same request's next slot, or NONE
    others: Ints  # (G, C) the other limits that its wagons count against, or NONE

    def fits(self, slot: int, room: Floats) -> bool:
        others = self.others[slot]
        return bool(room[self.row[slot]] >= self.size[slot] <= room[others[others != NONE]].min(initial=np.inf))

    def waiting(self, limits: Limits) -> Ints:
        """The slots that have yet to load their groups."""
        return np.flatnonzero(limits.least[self.row] > 0)

    def spare_room(self, limits: Limits) -> Floats:
        """(R,): the room in each limit that those groups do not need."""
        chosen = self.waiting(limits)
        weights = np.repeat(self.size[chosen], self.others.shape[1])
        return limits.room - np.bincount(self.others[chosen].ravel() + 1, weights, len(limits.most) + 1)[1:]

    def closed(self, limits: Limits, slots: Ints) -> Limits:
        most, least = limits.most.copy(), limits.least.copy()
        most[self.row[slots]] = least[self.row[slots]] = 0
        return limits._replace(most=most, least=least)

    def opened(self, limits: Limits, slots: Ints, penalty: float) -> Limits:
        """These slots must load their groups, or pay the `penalty` for each wagon short."""
        most, least, penalties, rows = limits.most.copy(), limits.least.copy(), limits.penalty.copy(), self.row[slots]
        most[rows], least[rows], penalties[rows] = self.most[slots], self.size[slots], penalty
        return limits._replace(most=most, least=least, penalty=penalties)

    def postponed(self, limits: Limits, short: Ints, penalty: float) -> Limits:
        """The groups of the `short` slots are put off to their requests' next closed days, where there is room."""
        limits = self.closed(limits, short)
        room = np.append(self.spare_room(limits), 0.0)
        room[self.row] = np.where(limits.least[self.row] > 0, 0, self.most)
        room[self.row[short]], later = 0, []
        for slot in self.next[short]:
            while slot != NONE and not self.fits(slot, room):
                slot = self.next[slot]
            if slot != NONE:
                later.append(slot)
                room[self.row[slot]] = 0
                room[self.others[slot]] -= self.size[slot]
        return self.opened(limits, np.array(later, np.int64), penalty)


def slots_of(network: Network) -> Slots:
    limits = network.limits.with_columns(row=pl.int_range(pl.len(), dtype=pl.Int32))
    grouped = limits.filter(pl.col("group") > 1)
    loads = network.arcs.join(grouped, ["demand", "day"], "semi").select("demand", "day", "limits")
    found = loads.filter(pl.col("limits").list.len() == pl.col("limits").list.len().min().over("demand", "day"))
    rows = grouped.join(found.unique(["demand", "day"], keep="first"), ["demand", "day"]).sort("demand", "day")
    row, width = rows["row"].to_numpy(), int(rows["limits"].list.len().to_numpy().max(initial=0))
    others = np.full((len(row), width), NONE)
    for place in range(width):
        others[:, place] = rows["limits"].list.get(place, null_on_oob=True).fill_null(NONE)
    following = np.where(np.diff(rows["demand"].to_numpy(), append=NONE) == 0, np.arange(len(row)) + 1, NONE)
    size, most = (rows[name].to_numpy().astype(np.float64) for name in ("group", "most"))
    return Slots(row, size, most, rows["day"].to_numpy(), following, np.where(others == row[:, None], NONE, others))


def with_days_chosen(
    kernel: CertainKernel, monitor: Monitor, start: Level[Listed], seed: int, roughly: bool
) -> tuple[Limits, Level[Listed]]:
    """The limits in which each slot is closed or has its group as a minimum, and prices for them.

    `roughly`, or once time is up, it goes straight to whole groups, and leaves those that stay short to the dive.
    """
    slots, random = slots_of(kernel.network), np.random.default_rng(seed)
    monitor, penalty = monitor.within(share=PARAMETERS.search_time), PARAMETERS.group_penalty * kernel.money
    care = PARAMETERS.rough_care if roughly else PARAMETERS.thin_miss

    def settled(limits: Limits, level: Level[Listed]) -> Level[Listed]:
        level = settle(kernel.under(limits), monitor, level, care, PARAMETERS.group_rounds)
        trace("groups", days=int(np.count_nonzero(limits.most[slots.row])), bound=level.bound)
        return level

    limits, level = kernel.limits, start if start.trend.used.any() else settled(kernel.limits, start)
    for share in PARAMETERS.group_steps:
        if share == 1 or not (roughly or monitor.out_of_time):
            offsets = random.uniform(0.2, 0.8, len(slots.row)) if seed else np.full(len(slots.row), 0.5)
            kept = _thinned(limits, slots, level.trend.used[slots.row], share, offsets)
            limits = slots.closed(limits, np.delete(np.arange(len(slots.row)), kept))
            limits = slots.opened(limits, kept, penalty) if share == 1 else limits
            level = settled(limits, level)
    for move in range(PARAMETERS.group_moves + 1):
        # The flow does not fill these groups, because that would cost more than the penalty.
        short = np.flatnonzero(level.trend.used[slots.row] < limits.least[slots.row] - A_WAGON)
        if roughly or monitor.out_of_time or not len(short):
            break
        if move == PARAMETERS.group_moves:
            return slots.closed(limits, short), level
        limits = slots.postponed(limits, short, penalty)
        level = settled(limits, level)
    return limits, level


def _by_request(slots: Slots) -> list[Ints]:
    """Large groups come first, as they are the hardest to fit."""
    requests = np.split(np.arange(len(slots.row)), np.flatnonzero(slots.next == NONE)[:-1] + 1)
    return sorted((own for own in requests if len(own)), key=lambda own: -slots.size[own[0]])


def _thinned(limits: Limits, slots: Slots, flow: Floats, share: float, offsets: Floats) -> Ints:
    """The slots to keep when the unit is `share` of a group. With whole groups, they must fit in the other limits."""
    room, kept = np.append(limits.room, 0.0), []
    for own in _by_request(slots):
        size = slots.size[own[0]]
        for wanted in _wanted(flow[own], share * size, limits.most[slots.row[own]].max(), offsets[own[0]]):
            nearest = own[np.argsort(np.abs(np.arange(len(own)) - wanted), kind="stable")]
            slot = next((slot for slot in nearest if flow[slot] > 0 and slots.fits(slot, room)), None)
            if slot is not None:
                kept.append(slot)
                room[slots.row[slot]] = 0
                room[slots.others[slot]] -= size * (share == 1)
    return np.array(kept, np.int64)


def _wanted(flow: Floats, unit: float, most: float, offset: float) -> Ints:
    """The days that have a unit of flow, and then those on which the running total of the others passes one more."""
    strong = flow >= unit
    total = np.where(strong, 0.0, flow).cumsum()
    count = int(total[-1] / unit + 1 - offset)
    days = count + strong.sum()
    count += days * most < flow.sum() - 1 and (days + 1) * unit <= flow.sum() + 1
    passes = np.searchsorted(total, (np.arange(count) + offset) * total[-1] / max(count, 1))
    return np.concatenate([np.flatnonzero(strong), passes])
