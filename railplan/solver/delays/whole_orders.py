"""Turns the shares of the expected flows into orders for whole wagons, for a few days on which nothing is late."""

from typing import NamedTuple

import numpy as np
import polars as pl

from railplan.network.arcs import summed, with_arcs
from railplan.network.model import ARC_KEY, ARCS, KIND, NONE, RUNS, Floats, Ints, Network
from railplan.solver.compiled import kernel
from railplan.solver.delays.relaxation import Relaxation, Response, arrival_places, counted_by, expected_gains


class DayArcs(NamedTuple):
    """The arcs of one day that wagons may take, sorted by place, and the best of each place first."""

    first: Ints  # (P + 1,)
    share: Floats  # (A,) of the wagons at the place
    purpose: Ints  # (A,) arcs that do the same job have the same number: one request, or empties to one place
    standing: Ints  # (P,) each place's standing arc
    first_limit: Ints  # (A + 1,)
    limits: Ints


def whole_orders(relaxation: Relaxation, response: Response, stop: int) -> pl.DataFrame:
    """RUNS for the wagons of the relaxation's network, on the days before `stop`. Those on no run stand."""
    network, limits = relaxation.network, relaxation.limits
    layers, horizon, stations = network.supply.shape
    places, days = layers * stations, range(relaxation.first_day, min(stop, horizon))
    free = np.pad(network.supply.transpose(1, 0, 2).reshape(horizon, places), ((0, 1), (0, 0))).astype(np.int64)
    room = limits.room
    group = network.limits["group"].to_numpy().astype(np.int64)
    arcs, runs = _offered(relaxation, response, days), [RUNS.to_frame()]
    for day in days:
        today = arcs.filter(day=day)
        offered = _day_arcs(network, today)
        wagons = _deal(offered, free[day], room, np.zeros(places + network.demands.height + 1))
        _keep_groups(offered, wagons, room, group)
        due = np.minimum(day + today["days"].to_numpy(), horizon)
        np.add.at(free, (due, arrival_places(today, stations)), wagons)
        runs.append(today.select(*ARC_KEY, wagons=pl.Series(wagons)).filter(pl.col("wagons") > 0))
    return summed(*runs).filter(pl.col("kind") != "standing")


def _offered(relaxation: Relaxation, response: Response, days: range) -> pl.DataFrame:
    """ARCS with their `weight`: every listed arc, standing, and the empty runs that have a share."""
    network, shares, stations = relaxation.network, response.shares, len(relaxation.network.stations)
    span = slice(days.start, days.stop)

    def keys(kind: str, day: Ints, place: Ints, destination: Ints, weight: Floats) -> pl.DataFrame:
        where = {"layer": place // stations, "day": day + days.start, "origin": place % stations}
        frame = pl.DataFrame(where | {"destination": destination, "weight": weight.astype(np.float32)})
        return frame.with_columns(kind=pl.lit(kind, KIND), demand=pl.lit(NONE, pl.Int64))

    day, lane = np.nonzero(shares.lane[span] > relaxation.parameters.least_share)
    empty = keys("empty", day, *np.divmod(response.working.lanes[lane], stations), shares.lane[span][day, lane])
    day, place = np.indices(shares.stay[span].shape).reshape(2, -1)
    standing = keys("standing", day, place, place % stations, shares.stay[span].ravel())
    listed = network.arcs.with_columns(weight=shares.arc).filter(pl.col("day").is_between(days.start, days.stop - 1))
    parts = with_arcs(network, pl.concat([empty, standing])), listed
    arcs = pl.concat(part.select(*ARCS, "weight") for part in parts)
    arcs = arcs.with_columns(gain=expected_gains(relaxation, response.prices, shares.worth, arcs))
    return arcs.sort("day", "layer", "origin", -pl.col("gain"), "kind", "destination", "demand", maintain_order=True)


def _day_arcs(network: Network, arcs: pl.DataFrame) -> DayArcs:
    layers, _, stations = network.supply.shape
    places, place = layers * stations, (arcs["layer"] * stations + arcs["origin"]).to_numpy()
    weight, stands = arcs["weight"].to_numpy().astype(np.float64), (arcs["kind"] == "standing").to_numpy()
    demand = arcs["demand"].to_numpy()
    purpose = np.where(demand != NONE, places + demand, arrival_places(arcs, stations))
    standing = np.zeros(places, np.int64)
    standing[place[stands]] = np.flatnonzero(stands)
    share = weight / np.maximum(np.bincount(place, weight, places), 1e-30)[place]
    return DayArcs(np.searchsorted(place, np.arange(places + 1)), share, purpose, standing, *counted_by(arcs))


@kernel
def _deal(offered: DayArcs, free: Ints, room: Floats, owed: Floats) -> Ints:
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
                if rest > 0 and claim > largest and _space(offered, a, room) >= 1:
                    chosen, largest = a, claim
            if chosen >= 0:
                left[u] -= _give(offered, chosen, 1, wagons, room)
                continue
            for a in arcs:  # the arcs with a share are full, so the rest go to the best that are not
                left[u] -= _give(offered, a, left[u], wagons, room)
        for a in arcs:
            owed[offered.purpose[a]] += free[u] * offered.share[a] - wagons[a]
    return wagons


@kernel
def _keep_groups(offered: DayArcs, wagons: Ints, room: Floats, group: Ints) -> None:
    """A group that is too small is made up from wagons that would stand. If there are too few, it waits."""
    count = np.zeros(len(group), np.int64)
    for a in range(len(wagons)):
        for c in range(offered.first_limit[a], offered.first_limit[a + 1]):
            count[offered.limits[c]] += wagons[a]
    for making_up in (True, False):
        for u in range(len(offered.standing)):
            stay = offered.standing[u]
            for a in range(offered.first[u], offered.first[u + 1]):
                for row in offered.limits[offered.first_limit[a] : offered.first_limit[a + 1]]:
                    if 0 < count[row] < group[row]:
                        more = min(group[row] - count[row], wagons[stay]) if making_up else -wagons[a]
                        more = _give(offered, a, more, wagons, room)
                        wagons[stay] -= more
                        count[row] += more


@kernel
def _give(offered: DayArcs, arc: int, count: int, wagons: Ints, room: Floats) -> int:
    """Put up to `count` wagons on an arc, or take them off if it is below 0. Returns how many."""
    given = int(min(count, _space(offered, arc, room)))
    wagons[arc] += given
    for c in range(offered.first_limit[arc], offered.first_limit[arc + 1]):
        room[offered.limits[c]] -= given
    return given


@kernel
def _space(offered: DayArcs, arc: int, room: Floats) -> float:
    space = np.inf
    for c in range(offered.first_limit[arc], offered.first_limit[arc + 1]):
        space = min(space, room[offered.limits[c]])
    return space
