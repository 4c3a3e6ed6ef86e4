"""Least groups: which days a request loads on.

The soft flow spreads a request thinly over its window. Its days are thinned out in a few steps. Each step keeps the
days on which the running total of the flow passes another unit, closes the others, and tunes the prices again, so that
the wagons gather on the days that are left. The unit doubles until it is the group. The days kept then get the group as
a minimum, and from there on the problem is one with no groups.
"""

from dataclasses import dataclass, replace

import numpy as np

from railplan.network.model import NONE, Floats, Ints
from railplan.solver.instance import Instance, Limits, valid_prices
from railplan.solver.monitor import Monitor
from railplan.solver.prices.search import Level, seconds_reserved, settle
from railplan.solver.trace import trace


@dataclass(frozen=True, eq=False)
class Slots:
    """(G,) each: the limits that ask for a group, by request and day."""

    row: Ints
    size: Floats
    day: Floats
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


def slots_of(instance: Instance) -> Slots:
    terms, limits = instance.flat.terms, instance.network.limits
    group, demand = limits["group"].to_numpy(), limits["demand"].fill_null(NONE).to_numpy()
    entries = np.flatnonzero(group[terms.limit] > 1)
    row, first = np.unique(terms.limit[entries], return_index=True)
    order = np.lexsort((instance.last_day[row], demand[row]))
    row, arc = row[order], np.searchsorted(terms.first, entries[first[order]], side="right") - 1
    start, stop = terms.first[arc].astype(np.int64), terms.first[arc + 1].astype(np.int64)
    entry = start[:, None] + np.arange((stop - start).max(initial=0))
    others = np.where(entry < stop[:, None], terms.limit[np.minimum(entry, len(terms.limit) - 1)], NONE)
    following = np.where(np.diff(demand[row], append=NONE - 1) == 0, np.arange(len(row)) + 1, NONE)
    size = group[row].astype(np.float64)
    return Slots(row, size, instance.last_day[row], following, np.where(others == row[:, None], NONE, others))


def with_days_chosen(instance: Instance, monitor: Monitor, start: Level, seed: int) -> tuple[Instance, Level]:
    """The instance in which each slot is closed or has its group as a minimum, and prices for it."""
    parameters, slots, random = instance.parameters, slots_of(instance), np.random.default_rng(seed)
    reserve = seconds_reserved(instance, monitor)

    def settled(limits: Limits, level: Level) -> Level:
        level = replace(level, prices=valid_prices(limits, level.prices))
        if monitor.out_of_time and level.trend.used.any():  # the days are then chosen by the last flow
            return level
        level = settle(replace(instance, limits=limits), monitor, level, reserve)
        trace("groups", days=int(np.count_nonzero(limits.most[slots.row])), bound=level.bound)
        return level

    limits, level = instance.limits, settled(instance.limits, start)
    for share in parameters.group_steps:
        offsets = random.uniform(*parameters.group_offsets, len(slots.row)) if seed else np.full(len(slots.row), 0.5)
        kept = _thinned(limits, slots, level.trend.used[slots.row], share, offsets)
        limits = _closed(limits, np.delete(slots.row, kept))
        limits = _opened(instance, limits, slots, kept, parameters.trial_penalty) if share == 1 else limits
        level = settled(limits, level)
    for _ in range(parameters.group_moves):
        if len(short := _short(instance, limits, slots, level)):
            limits = postponed(instance, limits, slots, short, parameters.trial_penalty)
            level = settled(limits, level)
    limits = _closed(limits, slots.row[_short(instance, limits, slots, level)])
    limits = _opened(instance, limits, slots, slots.waiting(limits), parameters.group_penalty)
    return replace(instance, limits=limits), settled(limits, level)


def postponed(instance: Instance, limits: Limits, slots: Slots, short: Ints, penalty_share: float) -> Limits:
    """The groups of the `short` slots are put off to their requests' next closed days, where there is room."""
    limits = _closed(limits, slots.row[short])
    room = np.append(slots.spare_room(limits), 0.0)
    room[slots.row] = np.where(limits.least[slots.row] > 0, 0, instance.network.limits["most"].to_numpy()[slots.row])
    room[slots.row[short]], later = 0, []
    for slot in slots.next[short]:
        while slot != NONE and not slots.fits(slot, room):
            slot = slots.next[slot]
        if slot != NONE:
            later.append(slot)
            room[slots.row[slot]] = 0
            room[slots.others[slot]] -= slots.size[slot]
    return _opened(instance, limits, slots, np.array(later, np.int64), penalty_share)


def _short(instance: Instance, limits: Limits, slots: Slots, level: Level) -> Ints:
    """The slots whose groups the flow does not fill, because that would cost more than the penalty."""
    return np.flatnonzero(level.trend.used[slots.row] < limits.least[slots.row] - instance.parameters.a_wagon)


def _by_request(slots: Slots) -> list[Ints]:
    """Large groups come first, as they are the hardest to fit."""
    requests = np.split(np.arange(len(slots.row)), np.flatnonzero(slots.next == NONE)[:-1] + 1)
    return sorted((own for own in requests if len(own)), key=lambda own: -slots.size[own[0]])


def _closed(limits: Limits, rows: Ints) -> Limits:
    most, least = limits.most.copy(), limits.least.copy()
    most[rows] = least[rows] = 0
    return limits._replace(most=most, least=least)


def _opened(instance: Instance, limits: Limits, slots: Slots, chosen: Ints, penalty_share: float) -> Limits:
    """The `chosen` slots must load their groups."""
    most, least, penalty, rows = limits.most.copy(), limits.least.copy(), limits.penalty.copy(), slots.row[chosen]
    most[rows] = instance.network.limits["most"].to_numpy()[rows]
    least[rows], penalty[rows] = slots.size[chosen], penalty_share * instance.money
    return limits._replace(most=most, least=least, penalty=penalty)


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
