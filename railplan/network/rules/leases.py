"""Leases. For a wagon whose lease ends on day T, and that is `due` at its return station r:

    x[run or service that ends after T] = 0,     but a wagon that cannot be at r by T runs empty until it is due
    x[arc that ends elsewhere than at r on the day it is due, or later] = 0

It is due on day T, or on the first day after that on which it can be there. Where T lies past the horizon, a wagon may
end wherever a direct run would still bring it back in time.

Every lease needs its own copy of the network, so only a small case gives them layers. There a wagon earns a bonus for
each day that it rests where it is due, and the bonuses come off the profit again as a constant.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from railplan.network.arcs import arcs_over, empty_cost
from railplan.network.layered import with_arcs_added, with_layers_like
from railplan.network.model import NONE, Ints, Network
from railplan.network.rules.layers import family_of
from railplan.network.rules.quotas import quota_rows

_KIND, _END = pl.col("kind"), pl.col("day") + pl.col("days")


class Lease(NamedTuple):
    """In days of the plan. `home` is the return station, if there is one."""

    last_day: int
    home: int | None
    due: int


def last_binding_day(network: Network) -> int:
    """A lease that ends after this day forbids nothing."""
    empty = int(network.empties.days.max(initial=0))
    return network.horizon + max(empty, int(network.arcs["days"].to_numpy().max(initial=0))) + empty


def days_home(network: Network, home: int) -> Ints:
    """(N,) by the direct run. A station that has none is taken to be as far as any."""
    days = network.empties.days[:, home].astype(np.int64)
    days[home] = 1
    if not days.all():
        days[days == 0] = network.empties.days.max()
    days[home] = 0
    return days


def back_in_time(network: Network, lease: Lease) -> pl.Expr:
    """The ARCS after which a direct run brings the wagon home by the end of its lease."""
    back = 0 if lease.home is None else pl.lit(pl.Series(days_home(network, lease.home))).gather("destination")
    return _END + back <= lease.last_day


def surely_home_on(network: Network, layer: int, day: int, station: int, home: int | None) -> int | None:
    """The day on which a wagon arrives by a direct run that leaves at once, if no ban or quota can stop that."""
    if home is None or station == home:
        return day
    run = tuple(map(np.array, (min(day, network.horizon - 1), station, home)))
    is_open = np.isfinite(empty_cost(network, np.array(layer), *run))
    is_free = (quota_rows(network.empties.quotas, *run) == NONE).all()
    return day + int(network.empties.days[station, home]) if is_open and is_free else None


def under_lease(network: Network, lease: Lease) -> pl.Expr:
    """The ARCS that the lease allows."""
    in_time = (_KIND == "standing") | _END.le(pl.when(_KIND == "empty").then(lease.due).otherwise(lease.last_day))
    if lease.home is None:
        return in_time
    rests = pl.col("destination") == lease.home
    if lease.due == lease.last_day >= network.horizon:
        rests |= back_in_time(network, lease)
    return in_time & (rests | _END.lt(min(lease.due, network.horizon)))


def with_lease_layers(network: Network, leased: pl.DataFrame, bonus: float) -> tuple[Network, pl.DataFrame]:
    """`leased` has rows of the fleet, numbered in `row` and placed in the network, with the fields of a Lease.

    Also gives, for each `row` and `layer`, the `own` layer that its wagons have in place of that one.
    """
    wider, parts = with_leases_apart(network, leased)
    arcs = [
        _leased_arcs(network, list(own), lease, bonus).with_columns(pl.col("layer", "to_layer").replace(own))
        for _, lease, own in parts
    ]
    layers = [(row, *pair) for rows, _, own in parts for row in rows["row"] for pair in own.items()]
    rests = leased.select((network.horizon - pl.max_horizontal("day", "due")).clip(1).dot("wagons")).item()
    return with_arcs_added(wider, arcs, -bonus * rests), pl.DataFrame(layers, ["row", "layer", "own"], orient="row")


def with_leases_apart(
    network: Network, leased: pl.DataFrame, *alike: str
) -> tuple[Network, list[tuple[pl.DataFrame, Lease, dict[int, int]]]]:
    """Moves the wagons of each lease, that are also `alike` in these columns, to new layers that have no listed arcs.

    Also gives each such part's rows, its lease, and its own layer for each of the network's.
    """
    supply, parts = network.supply.copy(), []
    np.subtract.at(supply, tuple(leased["layer", "day", "station"].to_numpy().T), leased["wagons"].to_numpy())
    wider = replace(network, supply=supply)
    for rows in leased.partition_by("wagon_type", "pools", *alike, *Lease._fields):
        family = family_of(network.layers, rows["layer"][0])
        own = {layer: wider.layers.height + place for place, layer in enumerate(family)}
        wider = with_layers_like(wider, family, rows.with_columns(pl.col("layer").replace_strict(own)))
        parts.append((rows, Lease(*rows.select(Lease._fields).row(0)), own))
    return wider, parts


def _leased_arcs(network: Network, family: list[int], lease: Lease, bonus: float) -> pl.DataFrame:
    """The loads and services that the lease allows, and with their bonus, the arcs on which the wagon comes to rest."""
    horizon, stations = network.horizon, np.arange(len(network.stations))
    lanes = np.argwhere(network.empties.days > 0) if lease.due >= horizon else np.empty((0, 2), np.intp)
    arcs = arcs_over(network, np.array(family), lanes, stations, pl.lit(True), range(horizon))
    rests = _END.gt(min(lease.due, horizon - 1))
    listed = arcs.filter(under_lease(network, lease), rests | ~_KIND.is_in(["empty", "standing"]))
    return listed.with_columns(pl.col("margin") + bonus * rests)
