"""Turns the shares of the expected flows into orders for whole wagons, for a few days on which nothing is late."""

import numpy as np
import polars as pl

from railplan.network.arcs import summed, with_arcs
from railplan.network.model import ARC_KEY, ARCS, KIND, NONE, RUNS, Floats, Ints, Network
from railplan.solver.delays.relaxation import Relaxation, Response, arrival_places, expected_gains
from railplan.solver.instance import listed_terms
from railplan.solver.kernels.apportion import DayArcs, apportion, keep_groups
from railplan.solver.kernels.arcs import counts_against, least_by_limit, net_margins, take_room

_LEAST_SHARE = 1e-4  # of its node's wagons, for an empty run to be offered


def whole_orders(relaxation: Relaxation, response: Response, stop: int) -> pl.DataFrame:
    """RUNS for the wagons of the relaxation's network, on the days before `stop`. Those on no run stand."""
    network, limits = relaxation.network, relaxation.limits
    layers, horizon, stations = network.supply.shape
    places, days = layers * stations, range(relaxation.first_day, min(stop, horizon))
    free = np.pad(network.supply.transpose(1, 0, 2).reshape(horizon, places), ((0, 1), (0, 0))).astype(np.int64)
    room = limits.room
    group = network.limits["group"].to_numpy().astype(np.int64)
    arcs, runs = _offered(relaxation, response, days), [RUNS.to_frame()]
    last_day = -least_by_limit(relaxation.terms, -network.arcs["day"].to_numpy().astype(np.float64), len(room))
    is_real = ~network.limits["kind"].is_in(["order", "pin"]).to_numpy() & (group <= 1)
    for day in days:
        today = arcs.filter(day=day)
        offered = _day_arcs(network, today)
        wagons = apportion(offered, free[day], room, np.zeros(places + network.demands.height + 1))
        lapsing = np.where(is_real & (last_day == day), np.maximum(response.prices, 0), 0)
        _use_last_room(offered, wagons, room, today["gain"].to_numpy(), lapsing, response.tau)
        keep_groups(offered, wagons, room, group)
        due = np.minimum(day + today["days"].to_numpy(), horizon)
        np.add.at(free, (due, arrival_places(today, stations)), wagons)
        runs.append(today.select(*ARC_KEY, wagons=pl.Series(wagons)).filter(pl.col("wagons") > 0))
    return summed(*runs).filter(pl.col("kind") != "standing")


def _use_last_room(offered: DayArcs, wagons: Ints, room: Floats, gain: Floats, lapsing: Floats, tau: float) -> None:
    """Moves wagons to the room that is left in limits on their last day. `lapsing` (R,) has those limits' prices.

    The flows fill a limit with fractions of wagons, and with some that may not come. Room that the whole wagons leave
    is lost tomorrow, so its price no longer counts against an arc's `gain`.
    """
    terms = offered.terms
    refund = -net_margins(terms._replace(margin=np.zeros(len(gain))), lapsing)
    worth, place = gain + refund, np.repeat(np.arange(len(offered.standing)), np.diff(offered.first))
    is_open = (refund > 0) & ~counts_against(terms, room < 1) & (np.bincount(place, wagons)[place] > 0)
    for arc in sorted(np.flatnonzero(is_open), key=lambda arc: -refund[arc]):
        rivals = np.arange(offered.first[place[arc]], offered.first[place[arc] + 1])
        rivals = rivals[(wagons[rivals] > 0) & (worth[rivals] < worth[arc] - tau)]
        for rival in rivals[np.argsort(worth[rivals], kind="stable")]:
            moved = take_room(terms, int(arc), int(wagons[rival]), room)
            take_room(terms, int(rival), -moved, room)
            wagons[[arc, rival]] += moved, -moved


def _offered(relaxation: Relaxation, response: Response, days: range) -> pl.DataFrame:
    """ARCS with their `weight`: every listed arc, standing, and the empty runs that have a share."""
    network, shares, stations = relaxation.network, response.shares, len(relaxation.network.stations)
    span = slice(days.start, days.stop)

    def keys(kind: str, day: Ints, place: Ints, destination: Ints, weight: Floats) -> pl.DataFrame:
        where = {"layer": place // stations, "day": day + days.start, "origin": place % stations}
        frame = pl.DataFrame(where | {"destination": destination, "weight": weight.astype(np.float32)})
        return frame.with_columns(kind=pl.lit(kind, KIND), demand=pl.lit(NONE, pl.Int64))

    day, lane = np.nonzero(shares.lane[span] > _LEAST_SHARE)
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
    return DayArcs(np.searchsorted(place, np.arange(places + 1)), share, purpose, standing, listed_terms(arcs))
