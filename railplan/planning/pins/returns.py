"""The day on which a leased wagon is due at its return station, and what its lease takes off the bound."""

from bisect import bisect_left
from dataclasses import replace
from functools import cache

import numpy as np
import polars as pl

from railplan.model.case import Case
from railplan.network.arcs import resting_cost
from railplan.network.model import RUNS, Network, Proof
from railplan.network.rules.layers import family_of, leaves_any_dirty
from railplan.network.rules.leases import Lease, days_home, last_binding_day, surely_home_on
from railplan.planning.pins.fleet import wagon_of
from railplan.planning.pins.graphs import Graphs, planned_arcs
from railplan.planning.pins.legs import to_horizon
from railplan.planning.pins.model import Node, Restrictions
from railplan.planning.pins.ways import Ways


def with_due_day(ways: Ways, start: Node, restrictions: Restrictions, within_room: bool) -> Restrictions:
    """The end of the lease, or else the first day on which the wagon can be home. With no way there, it has no home."""
    network, lease = ways.network, restrictions.lease
    if lease is None:
        return restrictions
    end, home = lease.last_day, lease.home

    def due_on(day: int) -> Restrictions:
        return replace(restrictions, lease=Lease(end, home, day))

    def reaches(day: int) -> bool:
        return day > start.day and ways.reaches(start, to_horizon(network, due_on(day)), within_room)

    if home is None or start.station == home:
        return due_on(end)
    if (surely_home_on(network, *start, home) or np.inf) <= end or reaches(end):
        return due_on(end)
    direct = start.day + int(days_home(network, home)[start.station])
    if direct > end and (direct - 1 == end or not reaches(direct - 1)) and reaches(direct):
        return due_on(direct)
    days = range(end + 1, last_binding_day(network))
    first = bisect_left(days, True, key=reaches)
    return due_on(days[first]) if first < len(days) else replace(restrictions, lease=Lease(end, None, end))


def leases_of(network: Network, fleet: pl.DataFrame, proof: Proof) -> pl.DataFrame:
    """The leased rows of a placed fleet, with the fields of their Lease and the most that each wagon is `worth`.

    That is at the proof's prices, over every arc, and so needs a network with `has_all_lanes`.
    """
    graphs, rows = Graphs(network, proof, planned_arcs(network, RUNS.to_frame()), 0.0), []
    leased = fleet.drop_nulls("lease_day").sort("layer", "lease_day", "return_station", "day", "row")
    for row in leased.iter_rows(named=True):
        wagon, ways = wagon_of(row), graphs.anywhere(row["layer"])
        own = with_due_day(ways, wagon.home, Restrictions(lease=wagon.restrictions.lease), within_room=False)
        rows.append((*(own.lease or ()), ways.best(wagon.home, to_horizon(network, own))))
    schema = dict.fromkeys(Lease._fields, pl.Int64) | {"worth": pl.Float64}
    return leased.hstack(pl.DataFrame(rows, schema, orient="row"))


def worth_handed_back(case: Case, network: Network, leased: pl.DataFrame, proof: Proof) -> float:
    """The least that these rows of a placed fleet give up by resting from the day on which they are surely due.

    No way to a node earns more than the worth at its start less the worth at that node. A pin may delay a return.
    """
    pinned, total = set(case.pins["wagon_number"]), 0.0
    conditions = network.layers["condition"]
    soiled = ["dirty"] if leaves_any_dirty(case) else []

    @cache
    def given_up(layer: int, day: int, home: int | None) -> float:
        ends = [
            end for end in family_of(network.layers, layer) if conditions[end] in (conditions[layer], "clean", *soiled)
        ]
        worth = proof.worth[ends, day].min(axis=0) + resting_cost(network, proof.prices, day)
        return float(worth.min() if home is None else worth[home])

    for row in leased.iter_rows(named=True):
        home = row["return_station"]
        back = surely_home_on(network, row["layer"], row["day"], row["station"], home)
        may_be_kept = home is not None and not pinned.isdisjoint((None, row["wagon_number"]))
        if back is not None and not may_be_kept and (due := max(back, row["lease_day"])) < network.horizon:
            total += row["wagons"] * given_up(row["layer"], due, home)
    return total
