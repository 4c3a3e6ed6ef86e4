"""What each wagon would gain by each next duty, and the booking of the duties that it is given.

A duty is a request in one period, or a service at one station. A wagon sets off at once, and waits there for its day.
"""

from typing import Any, NamedTuple

import numpy as np

from railplan.network.model import NONE, Empties, Floats, Ints
from railplan.solver.compiled import kernel

UNLIMITED = 1 << 40


class Duties(NamedTuple):
    """J duties, made of the network's A listed arcs."""

    arc: Ints  # (J, K, H) the duty's arc for a layer and day, or NONE
    limits: Ints  # (J, H, W) what a wagon on that day counts against, or NONE
    origin: Ints  # (J,)
    destination: Ints  # (J,)
    days: Ints  # (J,)
    group: Ints  # (J,) the least wagons on a day


class FreeWagons(NamedTuple):
    """(G,) each: wagons that are alike."""

    layer: Ints
    day: Ints
    station: Ints
    number: Ints


@kernel
def open_days(duties: Duties, which: Ints, room: Ints, today: int, last: int) -> tuple[Ints, Ints]:
    """(J, H + 1) each duty's first day with room from any day on, or H; and (J,) its room up to day `last`.

    Duties that are not in `which` are taken to have none.
    """
    arc, limits, horizon = duties.arc, duties.limits, duties.limits.shape[1]
    first, total = np.full((len(arc), horizon + 1), horizon, np.int32), np.zeros(len(arc), np.int64)
    for duty in which:
        opens = horizon
        for day in range(min(last, horizon - 1), today - 1, -1):
            fits = 0
            for layer in range(arc.shape[1]):  # plain loops, as a slice costs more than all that is done with it
                fits = UNLIMITED if arc[duty, layer, day] != NONE else fits
            for place in range(limits.shape[2]):
                if limits[duty, day, place] != NONE:
                    fits = min(fits, room[limits[duty, day, place]])
            if fits >= duties.group[duty]:
                opens, total[duty] = day, total[duty] + fits
            first[duty, day] = opens
    return first, total


@kernel
def best_offers(
    wagons: FreeWagons,
    duties: Duties,
    empties: Empties,
    room: Ints,
    order: Ints,
    money: Floats,
    first: Ints,
    rent: float,
    few: int,
) -> tuple[Ints, Floats]:
    """(G, few): each group's best duties, or NONE, and their gains: `money` less the empty run and `rent` for the wait.

    `order` lists the open duties by falling money, so the scan ends at the first that cannot enter the list.
    """
    horizon = first.shape[1] - 1
    best, gains = np.full((len(wagons.day), few), NONE), np.zeros((len(wagons.day), few))
    for g in range(len(wagons.day)):
        layer, free, station, needed = wagons.layer[g], wagons.day[g], wagons.station[g], 0.0
        for duty in order:
            if money[duty] <= needed:
                break
            origin, gain, away = duties.origin[duty], money[duty], 0
            if origin != station:
                away = empties.days[station, origin]
                gain -= empties.tariff[station, origin] * empties.factor[layer] + empties.fee
            if not gain - rent * away > needed:  # also where there is no route
                continue
            day = first[duty, min(free + away, horizon)]
            gain -= rent * (day - free)
            if gain <= needed or day == horizon or duties.arc[duty, layer, day] == NONE:
                continue
            if origin == station or _empty_room(empties, room, layer, free, station, origin, 0) > 0:
                place = few - 1
                while place > 0 and gains[g, place - 1] < gain:
                    best[g, place], gains[g, place] = best[g, place - 1], gains[g, place - 1]
                    place -= 1
                best[g, place], gains[g, place], needed = duty, gain, max(gains[g, few - 1], gain * (place == few - 1))
    return best, gains


@kernel
def book(duty_of: Ints, wagons: FreeWagons, duties: Duties, empties: Empties, room: Ints, last: int) -> Ints:
    """Give each duty's wagons, which stand together, its earliest days with room. Those left stay in `wagons.number`.

    Returns rows of (layer, day free, station, arc, wagons).
    """
    runs: list[tuple[Any, ...]] = [(0, 0, 0, 0, 0)]
    going, start = np.zeros(len(duty_of), np.int64), 0
    for stop in range(1, len(duty_of) + 1):
        if stop < len(duty_of) and duty_of[stop] == duty_of[start]:
            continue
        duty, origin = duty_of[start], duties.origin[duty_of[start]]
        for day in range(wagons.day[start:stop].min(), min(last + 1, duties.limits.shape[1])):
            _gather(duty, day, start, stop, wagons, duties, empties, room, going)
            enough = going[start:stop].sum() >= duties.group[duty]
            for g in range(start, stop):
                layer, free, station = wagons.layer[g], wagons.day[g], wagons.station[g]
                if going[g] and enough:
                    runs.append((layer, free, station, np.int64(duties.arc[duty, layer, day]), going[g]))
                    wagons.number[g] -= going[g]
                    _take(duties.limits[duty, day], room, going[g])
                elif going[g] and station != origin:
                    _empty_room(empties, room, layer, free, station, origin, -going[g])
        start = stop
    return np.array(runs)[1:]


@kernel
def _gather(
    duty: int,
    day: int,
    start: int,
    stop: int,
    wagons: FreeWagons,
    duties: Duties,
    empties: Empties,
    room: Ints,
    going: Ints,
) -> None:
    """Write into `going` the wagons that can do the duty on that day, and count their empty runs against quotas."""
    origin, fits = duties.origin[duty], _least(duties.limits[duty, day], room)
    for g in range(start, stop):
        layer, free, station = wagons.layer[g], wagons.day[g], wagons.station[g]
        in_time = free + (0 if station == origin else empties.days[station, origin]) <= day
        going[g] = min(wagons.number[g], fits) if in_time and duties.arc[duty, layer, day] != NONE else 0
        if going[g] and station != origin:
            going[g] = min(going[g], _empty_room(empties, room, layer, free, station, origin, 0))
            _empty_room(empties, room, layer, free, station, origin, going[g])
        fits -= going[g]


@kernel
def _empty_room(empties: Empties, room: Ints, layer: int, day: int, origin: int, destination: int, taken: int) -> int:
    """The wagons that bans and quotas let onto an empty run, after `taken` more have been counted."""
    quotas, fits = empties.quotas, UNLIMITED
    for scope in quotas.scopes[quotas.pattern[origin, destination]]:
        _take(quotas.limits[scope, day], room, taken)
        fits = 0 if quotas.closed[scope, layer, day] else min(fits, _least(quotas.limits[scope, day], room))
    return fits


@kernel
def _least(limits: Ints, room: Ints) -> int:
    fits = UNLIMITED
    for limit in limits:
        if limit != NONE:
            fits = min(fits, room[limit])
    return fits


@kernel
def _take(limits: Ints, room: Ints, wagons: int) -> None:
    for limit in limits:
        if limit != NONE:
            room[limit] -= wagons
