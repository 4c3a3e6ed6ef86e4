"""The parts of which a tied wagon's chain is made, and what its restrictions allow it."""

from dataclasses import dataclass, replace

import polars as pl

from railplan.network.model import Network
from railplan.network.rules.leases import back_in_time, under_lease
from railplan.planning.pins.model import Pin, Restrictions

_SLIGHT = 1e-5  # of an amount that outweighs any loss
_KIND, _DAY = pl.col("kind"), pl.col("day")
_LOADED, _EMPTY, _STANDING = _KIND == "loaded", _KIND == "empty", _KIND == "standing"


@dataclass(frozen=True, eq=False)
class Leg:
    """A part of a wagon's chain, in expressions of its arcs. It ends on a `goal` arc or, with none, at the horizon."""

    name: object  # equal for legs that are the same
    allowed: pl.Expr
    goal: pl.Expr | None = None
    reluctance: pl.Expr | None = None  # steers the choice of arcs, and costs nothing
    into: int | None = None  # a station that it needs the lanes into, from everywhere
    rests_from: int | None = None  # a day from which the wagon only stands, so that no later day is searched


def holding(until: int) -> Leg:
    return Leg(("hold", until), _STANDING & (until > _DAY), _DAY.eq(until - 1))


def to_request(network: Network, demand: int, restrictions: Restrictions) -> Leg:
    """The request is the wagon's next load. It may stand, run empty and be washed or repaired before that."""
    load = _LOADED & (pl.col("demand") == demand)
    return Leg(("request", demand, restrictions), (load | ~_LOADED) & allows(network, restrictions), load)


def to_station(network: Network, station: int, restrictions: Restrictions, dear: float, by: int | None = None) -> Leg:
    """In as few empty runs as there can be, at once, and arriving before day `by`. `dear` outweighs any loss."""
    allowed = (_EMPTY | _STANDING) & allows(network, restrictions)
    reluctance = pl.when(_STANDING).then(dear).otherwise(dear * network.horizon)
    if by is not None:
        allowed &= _DAY + pl.col("days") < by
    return Leg(("station", station, restrictions, by), allowed, _EMPTY & (pl.col("destination") == station), reluctance)


def to_repair(network: Network, restrictions: Restrictions, by: int, is_in_time: bool, dear: float) -> Leg:
    """A repair that starts `by` a day, and sooner where that loses nothing.

    If it is not to be in time, the wagon waits from that day on at a depot. A day gained is then worth no detour.
    """
    allowed = ~_LOADED & allows(network, restrictions) & ((by >= _DAY) | (not is_in_time))
    at_depot = pl.col("origin").is_in(network.arcs.filter(kind="repair")["origin"].unique().to_list())
    reluctance = (
        pl.when(_STANDING, by <= _DAY, ~at_depot)
        .then(dear)
        .when(_KIND != "repair")
        .then(_SLIGHT * dear * pl.col("days"))
    )
    return Leg(("repair", restrictions, by, is_in_time), allowed, _KIND == "repair", reluctance)


def to_horizon(network: Network, restrictions: Restrictions) -> Leg:
    lease, allowed = restrictions.lease, allows(network, replace(restrictions, lease=None))
    if lease is None:
        return Leg(("horizon", restrictions), allowed)
    allowed &= under_lease(network, lease)
    return Leg(("horizon", restrictions), allowed, into=lease.home, rests_from=min(max(lease.due, 0), network.horizon))


def allows(network: Network, restrictions: Restrictions) -> pl.Expr:
    """The arcs that a wagon may take on its way to some goal."""
    refused = [pl.lit(False), *(forbidden(network, pin) for pin in restrictions.forbids)]
    if restrictions.lease is not None:
        refused.append(~_STANDING & ~back_in_time(network, restrictions.lease))
    if restrictions.last_loaded_day is not None:
        refused.append(_LOADED & (_DAY + pl.col("days") > restrictions.last_loaded_day))
    return ~pl.any_horizontal(refused)


def forbidden(network: Network, pin: Pin) -> pl.Expr:
    """The arcs that a `forbid` keeps its wagons from. A request is forbidden in every period."""
    in_force = pl.lit(True) if pin.until is None else pin.until > _DAY
    if pin.station is not None:
        return in_force & (_LOADED | _EMPTY) & (pl.col("destination") == pin.station)
    return in_force & pl.col("demand").is_in(network.demands.filter(request_id=pin.request_id)["demand"].to_list())
