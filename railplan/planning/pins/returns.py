"""The day on which a leased wagon is due at its return station, and what its lease takes off the bound."""

from bisect import bisect_left
from dataclasses import replace
from functools import cache, partial

import numpy as np
import polars as pl

from railplan.model.case import Case
from railplan.network.arcs import resting_cost
from railplan.network.model import RUNS, Network, Proof
from railplan.network.rules.layers import family_of, leaves_any_dirty
from railplan.network.rules.leases import Lease, last_binding_day, surely_home_on
from railplan.planning.pins.fleet import wagon_of
from railplan.planning.pins.graphs import Graphs, planned_arcs
from railplan.planning.pins.legs import to_horizon
from railplan.planning.pins.model import Node, Restrictions
from railplan.planning.pins.ways import Ways


def with_due_day(ways: Ways, start: Node, restrictions: Restrictions, within_room: bool) -> Restrictions:
    """The end of the lease, or else the first day on which the wagon can be home."""
    lease = restrictions.lease
    if lease is None or lease.home in (None, start.station):
        return restrictions
    reaches, end = partial(_reaches, ways, start, restrictions, within_room), lease.last_day
    if (surely_home_on(ways.network, *start, lease.home) or np.inf) <= end or reaches(end):
        return _due_on(restrictions, end)
    direct = start.day + int(ways.network.empties.days[start.station, lease.home])  # the usual answer, tried first
    if direct > end and (direct - 1 == end or not reaches(direct - 1)) and reaches(direct):
        return _due_on(restrictions, direct)
    return with_later_day(ways, start, _due_on(restrictions, end), within_room)


def with_later_day(ways: Ways, start: Node, restrictions: Restrictions, within_room: bool) -> Restrictions:
    """The first day after its due day on which the wagon can be home. With no way there, it has no home."""
    lease = restrictions.lease
    assert lease is not None and lease.home is not None
    days = range(lease.due + 1, last_binding_day(ways.network))
    first = bisect_left(days, True, key=partial(_reaches, ways, start, restrictions, within_room))
    homeless = replace(restrictions, lease=Lease(lease.last_day, None, lease.last_day))
    return _due_on(restrictions, days[first]) if first < len(days) else homeless


def _due_on(restrictions: Restrictions, day: int) -> Restrictions:
    return replace(restrictions, lease=restrictions.lease and restrictions.lease._replace(due=day))


def _reaches(ways: Ways, start: Node, restrictions: Restrictions, within_room: bool, day: int) -> bool:
    return day > start.day and ways.reaches(start, to_horizon(ways.network, _due_on(restrictions, day)), within_room)


def leases_of(network: Network, fleet: pl.DataFrame, proof: Proof | None = None) -> pl.DataFrame:
    """The leased rows of a placed fleet, with the fields of their Lease and the most that each wagon is `worth`.

    That is at the proof's prices, if any, over every arc, and so needs a network with `has_all_lanes`.
    """
    proof = proof or Proof(np.zeros(network.limits.height), np.zeros(np.add(network.supply.shape, (0, 1, 0))), 0.0)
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
