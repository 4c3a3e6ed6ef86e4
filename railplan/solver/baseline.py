"""The baseline: each day, the wagons that are free or about to be get the next loads that gain most together.

A duty's surplus is its rate and any penalty that it avoids, less the usual empty run after it and a rent for each day
that it holds the wagon (see `_norms`). A wagon gains that less the empty run to the duty and the rent while it waits.
The baseline obeys every rule, but it looks only one load ahead. Its constants are those that earned most in trials on
generated cases of 100 and 1,126 stations, so that it is a fair rival.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

from railplan.network.arcs import summed
from railplan.network.model import KIND, NONE, RUNS, Flags, Floats, Ints, Network
from railplan.solver.kernels.offers import UNLIMITED, Duties, FreeWagons, best_offers, book, open_days
from railplan.solver.kernels.transport import best_flows

SIGHT = 5  # days; wagons that come free within them take part
REACH = 10  # days; no later loading is booked, unless the usual empty run is longer
PATIENCE = 25  # days of rent that a wagon is taken to lose if it gets no duty
ONWARD_SHARE = 0.6  # of the usual empty run after a load, which a wagon can often better
OFFERS = 16  # that each wagon weighs in a round
ROUNDS = 3  # in a day; wagons whose offers all went to others try again
PASSES = 4
NEAREST = 40  # loading stations that an unloading station may be matched to


@dataclass(frozen=True, eq=False)
class _Values:
    """The arrays are by duty."""

    margin: Floats
    onward: Floats
    volume: Ints  # the duty's row among the limits, or NONE
    rent: float
    reach: int


@dataclass(frozen=True, eq=False)
class Norms:
    rent: float
    onward: Floats  # (N,) the cost, in tariff and rent, of the empty run after a load that ends at a station


def daily_assignment(
    network: Network, days: range | None = None, stop: Callable[[], bool] = lambda: False
) -> pl.DataFrame:
    """RUNS: the orders given on these days, or on all, until `stop` says so."""
    if network.arcs.is_empty() or stop():
        return RUNS.to_frame()
    duties, firsts = _duties(network)
    values, free = _values(network, duties, firsts), network.supply.copy()
    booked: list[Ints] = [np.zeros((0, 5), np.int64)]
    room = network.limits["most"].to_numpy().astype(np.int64)
    for today in days or range(network.horizon):
        if stop():
            break
        failed = np.zeros(len(duties.days), bool)
        for _ in range(ROUNDS):
            booked.append(_assign(network, duties, values, _in_sight(free, today), room, today, failed))
            _carry_out(network, booked[-1], free)
        if today + 1 < network.horizon:
            free[:, today + 1] += free[:, today]
    return _runs(network, np.concatenate(booked))


def _in_sight(free: Ints, today: int) -> FreeWagons:
    layer, offset, station = (axis.copy() for axis in np.nonzero(free[:, today : today + SIGHT + 1]))
    return FreeWagons(layer, today + offset, station, free[layer, today + offset, station])


def _assign(
    network: Network, duties: Duties, values: _Values, wagons: FreeWagons, room: Ints, today: int, failed: Flags
) -> Ints:
    """One round. It draws `room` down, and marks the duties that could not take all the wagons meant for them."""
    wanted = np.where(failed, 0, np.append(room, UNLIMITED)[values.volume])
    first, fits = open_days(duties, np.flatnonzero(wanted), room, today, today + values.reach)
    fits = np.minimum(fits, wanted)
    money = _money(network, duties, values, room, today)
    order = np.flatnonzero(fits)[np.argsort(-money[fits > 0], kind="stable")]
    offers, gains = best_offers(wagons, duties, network.empties, room, order, money, first, values.rent, OFFERS)
    flow, _ = best_flows(wagons.number, fits, offers, gains)
    row, place = np.nonzero(flow)
    turn = np.lexsort((-gains[row, place], offers[row, place], -money[offers[row, place]]))
    row, place = row[turn], place[turn]
    duty, chosen = (
        offers[row, place],
        FreeWagons(wagons.layer[row], wagons.day[row], wagons.station[row], flow[row, place]),
    )
    runs = book(duty, chosen, duties, network.empties, room, today + values.reach)
    failed[duty[chosen.number > 0]] = True
    return runs


def _money(network: Network, duties: Duties, values: _Values, room: Ints, today: int) -> Floats:
    """What each duty gains over having none, for a wagon that can start it at once."""
    limits, left = network.limits, network.horizon - today
    owed = (limits["most"].to_numpy() - room < limits["least"].to_numpy()) * limits["penalty"].to_numpy()
    after = np.where(duties.days < left, values.onward, 0.0)
    surplus = values.margin + np.append(owed, 0.0)[values.volume] - after - values.rent * np.minimum(duties.days, left)
    return surplus + values.rent * PATIENCE


def _duties(network: Network) -> tuple[Duties, pl.DataFrame]:
    """The duties, and the first arc of each."""
    arcs, size = network.arcs, len(network.stations)
    service = pl.col("kind").to_physical().cast(pl.Int64) * size + pl.col("origin")
    key = arcs.select(pl.when(pl.col("demand") == NONE).then(-1 - service).otherwise("demand")).to_series()
    _, first, duty = np.unique(key.to_numpy(), return_index=True, return_inverse=True)
    firsts, layer, day = arcs[first], arcs["layer"].to_numpy(), arcs["day"].to_numpy()
    arc = np.full((len(first), network.layers.height, network.horizon), NONE, np.int32)
    arc[duty, layer, day] = np.arange(arcs.height)
    limits = np.full((len(first), network.horizon, arcs["limits"].list.len().to_numpy().max()), NONE, np.int32)
    for k in range(limits.shape[2]):
        limits[duty, day, k] = arcs["limits"].list.get(k, null_on_oob=True).fill_null(NONE).to_numpy()
    group = np.append(network.demands["min_group"].fill_null(1).clip(1).to_numpy(), 1)[firsts["demand"].to_numpy()]
    origin, destination, days = (firsts[name].to_numpy().astype(np.int64) for name in ("origin", "destination", "days"))
    return Duties(arc, limits, origin, destination, days, group.astype(np.int64)), firsts


def _values(network: Network, duties: Duties, firsts: pl.DataFrame) -> _Values:
    """A repair is taken to be worth a typical load. A day is always worth a little, so the sooner duty wins a tie."""
    demand, margin, norms = firsts["demand"].to_numpy(), firsts["margin"].to_numpy(), _norms(network)
    typical, routes = float(np.abs(margin).mean()), network.empties.days[network.empties.days > 0]
    rent = max(norms.rent, 1e-3 * typical)
    repaired = np.where((firsts["kind"] == "repair").to_numpy(), typical + rent * duties.days, 0.0)
    onward = np.where(demand == NONE, 0.0, ONWARD_SHARE * norms.onward[duties.destination])
    return _Values(margin + repaired, onward, demand, rent, max(REACH, int(routes.mean()) if len(routes) else 0))


def _carry_out(network: Network, booked: Ints, free: Ints) -> None:
    layer, day, station, arc, wagons = booked.T
    np.subtract.at(free, (layer, day, station), wagons)
    to_layer, leaves, days, destination = (
        network.arcs[name].to_numpy()[arc] for name in ("to_layer", "day", "days", "destination")
    )
    inside = leaves + days < network.horizon
    np.add.at(free, (to_layer[inside], (leaves + days)[inside], destination[inside]), wagons[inside])


def _runs(network: Network, booked: Ints) -> pl.DataFrame:
    layer, day, station, arc, wagons = booked.T
    done = network.arcs.drop("limits")[arc].with_columns(wagons=wagons)
    empty = pl.DataFrame(
        {"layer": layer, "day": day, "origin": station, "destination": done["origin"], "wagons": wagons}
    )
    empty = empty.filter(pl.col("origin") != pl.col("destination"))
    return summed(done, empty.with_columns(kind=pl.lit("empty", KIND), demand=NONE))


def _norms(network: Network) -> Norms:
    """What a team works out once a month: what a wagon's day is worth, and the empty run after each load.

    Requests are ranked by their yield a day, and accepted until the fleet's days are used up. The last one's yield is
    the rent. Wagons unloaded from the accepted requests are then matched to their loadings as cheaply as can be, and
    the dual prices of that match say how dear each station is to end at. That changes the yields, so the two steps are
    repeated.
    """
    demands = network.demands.filter(pl.col("days").is_not_null(), pl.col("wagons") > 0)
    size = len(network.stations)
    if demands.is_empty():
        return Norms(0.0, np.zeros(size))
    origin, destination, days, rate, wagons = (
        demands[c].to_numpy() for c in ("origin", "destination", "days", "rate", "wagons")
    )
    wagon_days = network.supply.sum(axis=(0, 2)).cumsum().sum()
    onward, fetch, empty_days, rent = np.zeros(size), np.zeros(size), 0.0, 0.0
    for number in range(1, PASSES + 1):
        cycle = days + empty_days
        yields = (rate - onward[destination] - fetch[origin] + rent * empty_days) / cycle
        best_first = np.argsort(-yields, kind="stable")
        days_before = (wagons * cycle)[best_first].cumsum() - (wagons * cycle)[best_first]
        taken = best_first[(days_before <= wagon_days) & ((yields[best_first] > 0) | (days_before == 0))]
        rent += (max(yields[taken[-1]], 0.0) * (len(taken) < len(yields)) - rent) / number
        unloaded, loaded = (
            np.bincount(end[taken], wagons[taken], size).astype(np.int64) for end in (destination, origin)
        )
        leaving, reaching, empty_days = _match(network, unloaded, loaded, rent)
        onward, fetch = onward + (leaving - onward) / number, fetch + (reaching - fetch) / number
    return Norms(rent, onward)


def _match(network: Network, unloaded: Ints, loaded: Ints, rent: float) -> tuple[Floats, Floats, float]:
    """(N,) what leaving and what reaching each station adds to the cost of an empty run, and its mean days."""
    origins, empties = np.flatnonzero(loaded), network.empties
    here = np.arange(len(loaded))[:, None] == origins
    cost = np.where(here, 0.0, empties.tariff[:, origins] + empties.fee + rent * empties.days[:, origins])
    near = np.argsort(cost, axis=1, kind="stable")[:, :NEAREST]
    cost, days = np.take_along_axis(cost, near, axis=1), np.take_along_axis(empties.days[:, origins], near, axis=1)
    known = np.isfinite(cost)
    dearest = float(cost.max(where=known, initial=0.0))
    gain = np.where(known, dearest - cost, 0.0)
    flow, price = best_flows(unloaded, loaded[origins], np.where(known, near, NONE), gain)
    leaving = dearest - np.maximum(gain - price[near], 0.0).max(axis=1)
    reaching = np.zeros(len(loaded))
    reaching[origins] = -price
    shift = np.average(reaching[origins], weights=loaded[origins])
    reaching[origins] -= shift
    return leaving + shift, reaching, float((flow * days).sum() / max(flow.sum(), 1))
