"""What each kind of pin asks of a wagon's way."""

import polars as pl

from railplan.network.model import Network
from railplan.planning.pins.model import Pin, Restrictions
from railplan.planning.pins.ways import Leg

_KIND, _DAY = pl.col("kind"), pl.col("day")
_LOADED, _EMPTY, _STANDING = _KIND == "loaded", _KIND == "empty", _KIND == "standing"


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


def to_horizon(network: Network, restrictions: Restrictions) -> Leg:
    return Leg(("horizon", restrictions), allows(network, restrictions))


def allows(network: Network, restrictions: Restrictions) -> pl.Expr:
    refused = [pl.lit(False), *(forbidden(network, pin) for pin in restrictions.forbids)]
    if restrictions.last_loaded_day is not None:
        refused.append(_LOADED & (_DAY + pl.col("days") > restrictions.last_loaded_day))
    return ~pl.any_horizontal(refused)


def forbidden(network: Network, pin: Pin) -> pl.Expr:
    """The arcs that a `forbid` keeps its wagons from. A request is forbidden in every period."""
    in_force = pl.lit(True) if pin.until is None else pin.until > _DAY
    if pin.station is not None:
        return in_force & (_LOADED | _EMPTY) & (pl.col("destination") == pin.station)
    return in_force & pl.col("demand").is_in(network.demands.filter(request_id=pin.request_id)["demand"].to_list())
