"""Apportions one day's wagons to arcs by the shares of the expected flows, within the limits and the groups."""

from typing import NamedTuple

import numpy as np

from railplan.network.model import Floats, Ints
from railplan.solver.compiled import kernel
from railplan.solver.kernels.arcs import ArcTerms, take_room


class DayArcs(NamedTuple):
    """The arcs of one day that wagons may take, sorted by place, and the best of each place first."""

    first: Ints  # (P + 1,)
    share: Floats  # (A,) of the wagons at the place
    purpose: Ints  # (A,) arcs that do the same job have the same number: one request, or empties to one place
    standing: Ints  # (P,) each place's standing arc
    terms: ArcTerms


@kernel
def apportion(offered: DayArcs, free: Ints, room: Floats, owed: Floats) -> Ints:
    """Each arc gets the whole part of its share, and the wagons left over go by the largest remainder.

    A remainder is counted together with what its purpose is `owed` by the places before. So ten stations that would
    each send 0.6 of a wagon to one request send six wagons, and not ten.
    """
    wagons, left = np.zeros(len(offered.share), np.int64), free.copy()
    for u in range(len(free)):
        for a in range(offered.first[u], offered.first[u + 1]):
            left[u] -= _give(offered, a, min(int(free[u] * offered.share[a]), left[u]), wagons, room)
    for u in range(len(free)):
        arcs = range(offered.first[u], offered.first[u + 1])
        while left[u] > 0:
            chosen, largest = -1, 0.0
            for a in arcs:
                rest = free[u] * offered.share[a] - wagons[a]
                claim = rest + min(max(owed[offered.purpose[a]], -rest / 2), rest)
                if rest > 0 and claim > largest and (room[_limits(offered, a)] >= 1).all():
                    chosen, largest = a, claim
            if chosen >= 0:
                left[u] -= _give(offered, chosen, np.int64(1), wagons, room)
                continue
            for a in arcs:  # the arcs with a share are full, so the rest go to the best that are not
                left[u] -= _give(offered, a, left[u], wagons, room)
        for a in arcs:
            owed[offered.purpose[a]] += free[u] * offered.share[a] - wagons[a]
    return wagons


@kernel
def keep_groups(offered: DayArcs, wagons: Ints, room: Floats, group: Ints) -> None:
    """A group that is too small is made up from wagons that would stand. If there are too few, it waits."""
    count = np.zeros(len(group), np.int64)
    for a in range(len(wagons)):
        for row in _limits(offered, a):
            count[row] += wagons[a]
    for making_up in (True, False):
        for u in range(len(offered.standing)):
            stay = offered.standing[u]
            for a in range(offered.first[u], offered.first[u + 1]):
                for row in _limits(offered, a):
                    if 0 < count[row] < group[row]:
                        more = min(group[row] - count[row], wagons[stay]) if making_up else -wagons[a]
                        more = _give(offered, a, more, wagons, room)
                        wagons[stay] -= more
                        count[row] += more


@kernel
def _give(offered: DayArcs, arc: int, count: int, wagons: Ints, room: Floats) -> int:
    """Put up to `count` wagons on an arc, or take them off if it is below 0. Returns how many."""
    given = take_room(offered.terms, arc, count, room)
    wagons[arc] += given
    return given


@kernel
def _limits(offered: DayArcs, arc: int) -> Ints:
    return offered.terms.limit[offered.terms.first[arc] : offered.terms.first[arc + 1]]
