"""The baseline: each day, the wagons that are free or about to be get the next loads that gain most together.

A job gains its rate and any penalty that it avoids, less the empty run to it, the likely empty run after it, and a rent
for each day that it holds the wagon. The rent is the yield a day of the last request that the fleet can still cover, as
a sales team would work it out. It obeys every rule, but looks only one load ahead.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from railplan.network.arcs import summed
from railplan.network.model import KIND, NONE, RUNS, Floats, Ints, Network
from railplan.solve.baseline.offers import Jobs, Wagons, best_offers, book, open_days
from railplan.solve.baseline.transport import best_flows

SIGHT = 5  # days; wagons that come free within them take part
REACH = 20  # days; no later loading is booked
PATIENCE = 6  # days of rent that a wagon would lose by waiting for a better offer
OFFERS = 16  # that each wagon weighs in a round
ROUNDS = 3  # in a day; wagons whose offers all went to others try again
NEAREST = 5  # loading stations, whose mean is taken for the empty run after a load


@dataclass(frozen=True, eq=False)
class _Worth:
    """(J,) each, but for the rent."""

    margin: Floats
    onward: Floats
    volume: Ints  # the job's row among the limits, or NONE
    rent: float


def daily_assignment(network: Network, days: range | None = None) -> pl.DataFrame:
    """RUNS: the orders given on these days, or on all."""
    if network.arcs.is_empty():
        return RUNS.to_frame()
    jobs, firsts = _jobs(network)
    worth, free, booked = _worth(network, jobs, firsts), network.supply.copy(), [np.zeros((0, 5), np.int64)]
    room = network.limits["most"].to_numpy().astype(np.int64)
    for today in days or range(network.horizon):
        failed = np.zeros(len(jobs.days), bool)
        for _ in range(ROUNDS):
            runs = _assign(network, jobs, worth, free, room, today, failed)
            booked.append(runs)
            if not len(runs) and not failed.any():
                break
            _carry_out(network, runs, free)
        if today + 1 < network.horizon:
            free[:, today + 1] += free[:, today]
    return _runs(network, np.concatenate(booked))


def _assign(
    network: Network, jobs: Jobs, worth: _Worth, free: Ints, room: Ints, today: int, failed: np.ndarray
) -> Ints:
    """One round. It draws `room` down, and marks the jobs that could not take all the wagons meant for them."""
    layer, offset, station = np.nonzero(free[:, today : today + SIGHT + 1])
    wagons = Wagons(
        *(np.ascontiguousarray(a) for a in (layer, offset + today, station, free[layer, offset + today, station]))
    )
    first, fits = open_days(jobs, room, today, today + REACH)
    fits = np.where(failed, 0, np.minimum(fits, np.append(room, 1 << 40)[worth.volume]))
    money = _money(network, jobs, worth, room, today)
    order = np.argsort(-money, kind="stable")
    offers, gains = best_offers(
        wagons, jobs, network.empties, room, order[fits[order] > 0], money, first, worth.rent, OFFERS
    )
    flow = best_flows(wagons.number, fits, offers, gains)
    row, place = np.nonzero(flow)
    job, number = offers[row, place], flow[row, place]
    turn = np.lexsort((-gains[row, place], job, -money[job]))
    chosen = Wagons(wagons.layer[row[turn]], wagons.day[row[turn]], wagons.station[row[turn]], number[turn])
    runs = book(job[turn], chosen, jobs, network.empties, room, today + REACH)
    failed[job[turn][chosen.number > 0]] = True
    return runs


def _money(network: Network, jobs: Jobs, worth: _Worth, room: Ints, today: int) -> Floats:
    """(J,): what a job gains over waiting, for a wagon that can start it at once."""
    limits, left = network.limits, network.horizon - today
    owed = (limits["most"].to_numpy() - room < limits["least"].to_numpy()) * limits["penalty"].to_numpy()
    after = np.where(jobs.days < left, worth.onward, 0.0)
    return (
        worth.margin
        + np.append(owed, 0.0)[worth.volume]
        - after
        + worth.rent * (PATIENCE - np.minimum(jobs.days, left))
    )


def _jobs(network: Network) -> tuple[Jobs, pl.DataFrame]:
    """The jobs, and the first arc of each."""
    arcs = network.arcs.with_columns(job=pl.struct("demand", "origin", pl.col("kind").to_physical()).rank("dense") - 1)
    firsts = arcs.unique("job", keep="first").sort("job")
    job, layer, day = (arcs[name].to_numpy() for name in ("job", "layer", "day"))
    arc = np.full((firsts.height, network.layers.height, network.horizon), NONE, np.int32)
    arc[job, layer, day] = np.arange(arcs.height)
    counted = [
        arcs["limits"].list.get(k, null_on_oob=True) for k in range(max(arcs["limits"].list.len().to_list(), default=1))
    ]
    limits = np.full((firsts.height, network.horizon, len(counted)), NONE, np.int32)
    for k, rows in enumerate(counted):
        limits[job, day, k] = rows.fill_null(NONE).to_numpy()
    group = np.append(network.demands["min_group"].fill_null(1).clip(1).to_numpy(), 1)[firsts["demand"].to_numpy()]
    places = (firsts[name].to_numpy().astype(np.int64) for name in ("origin", "destination", "days"))
    return Jobs(arc, limits, *places, group.astype(np.int64)), firsts


def _worth(network: Network, jobs: Jobs, firsts: pl.DataFrame) -> _Worth:
    demand, margin = firsts["demand"].to_numpy(), firsts["margin"].to_numpy()
    loads = demand != NONE
    tariff, days = (np.where(loads, a[jobs.destination], 0.0) for a in _onward(network, np.unique(jobs.origin[loads])))
    asked = np.append(network.demands["wagons"].to_numpy(), 0)[demand]
    cycle = jobs.days + days
    yields = np.where(loads, (margin - tariff) / cycle, -np.inf)
    best_first = np.argsort(-yields, kind="stable")
    wagon_days = network.supply.sum(axis=(0, 2)).cumsum().sum()
    beyond = best_first[(asked * cycle)[best_first].cumsum() > wagon_days]
    rent = max(float(yields[beyond[0]]) if len(beyond) else 0.0, 0.0)
    typical = float(np.average(margin[loads], weights=asked[loads] + 1e-9)) if loads.any() else 0.0
    repaired = np.where((firsts["kind"] == "repair").to_numpy(), typical + rent * jobs.days, 0.0)
    rent = max(rent, 1e-6 * abs(typical))  # of equal jobs, the sooner
    return _Worth(margin + repaired, tariff + rent * days, demand, rent)


def _onward(network: Network, origins: Ints) -> tuple[Floats, Floats]:
    """(N,) each: the tariff and the days of a likely empty run from a station to its next load."""
    here = np.arange(len(network.stations))[:, None] == origins
    tariff = np.where(here, 0.0, network.empties.tariff[:, origins] + network.empties.fee)
    few = min(NEAREST, len(origins))
    near = np.argpartition(tariff, few - 1, axis=1)[:, :few] if few else np.zeros((len(here), 0), np.int64)
    tariff, days = (np.take_along_axis(a, near, axis=1) for a in (tariff, network.empties.days[:, origins]))
    known = np.isfinite(tariff)
    count = np.maximum(known.sum(axis=1), 1)
    return tariff.sum(axis=1, where=known) / count, days.sum(axis=1, where=known) / count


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
