"""Why a wagon cannot be sent where a pin wants it."""

from collections.abc import Callable
from datetime import date, timedelta

import polars as pl

from railplan.model.messages import Message, say
from railplan.network.model import Network
from railplan.planning.pins.legs import Leg
from railplan.planning.pins.model import Pin, Restrictions, TiedWagon
from railplan.planning.pins.ways import Ways


def why_not_sent(
    network: Network, start: date, ways: Ways, wagon: TiedWagon, pin: Pin, leg: Callable[[Pin, Restrictions], Leg]
) -> Message:
    """The request's own terms come first. Then one obstacle after another is lifted, until there is a way."""
    pools = network.layers["pools"][wagon.at.layer]
    if pin.demand is not None and pools not in (None, *network.demands["open_to"][pin.demand]):
        return say(
            "pins.other_pool" if wagon.number else "pins.other_pools", wagon=wagon.number, request=pin.request_id
        )
    if pin.demand is not None and (cause := why_not_loaded(network, pin.demand, wagon.wagon_type)):
        return cause
    own = wagon.restrictions
    if ways.reaches(wagon.at, leg(pin, own)):
        return say("pins.no_room")
    if ways.reaches(wagon.at, leg(pin, Restrictions(forbids=own.forbids))):
        return say("pins.repair_date", wagon=wagon.number)
    if own.forbids and ways.reaches(wagon.at, leg(pin, Restrictions())):
        return say("pins.forbidden", wagon=wagon.number, pins=[forbid.pin_id for forbid in own.forbids])
    free = {"at": network.stations[wagon.at.station], "free": start + timedelta(wagon.at.day)}
    if pin.demand is None:
        return say("pins.no_way", station=network.stations[pin.station or 0], **free)
    request, condition = network.demands.row(pin.demand, named=True), network.layers["condition"][wagon.at.layer]
    last = start + timedelta(network.arcs.filter(demand=pin.demand).select(pl.max("day")).item())
    if condition == "due" or (condition == "dirty" and request["needs_clean"]):
        return say(f"pins.{condition}_too_late", last=last, **free)
    return say("pins.too_late", station=network.stations[request["origin"]], last=last, **free)


def why_not_loaded(network: Network, demand: int, wagon_type: str | None, any_type: bool = False) -> Message | None:
    """What keeps every wagon of a type from a request."""
    request = network.demands.row(demand, named=True)
    name, allowed = request["request_id"], request["wagon_types"]
    if request["days"] is None:
        return say("pins.no_route", request=name)
    if network.limits["most"][demand] == 0:
        return say("pins.no_volume", request=name)
    if allowed and not any_type and wagon_type not in allowed.split("|"):
        return say("pins.other_type", request=name, types=allowed.split("|"))
    if not {None, *request["open_to"]} & set(network.layers["pools"]):
        return say("pins.no_pool", request=name)
    if network.arcs.filter(demand=demand).is_empty():
        return say("pins.no_open_day", request=name)
    return None
