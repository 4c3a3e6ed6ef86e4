"""A pin and a tied wagon in the indices of a network, and the reading of the rows of `pins` into them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any, NamedTuple

import polars as pl

from railplan.model.case import Case
from railplan.model.messages import Message, say
from railplan.network.model import Network
from railplan.network.rules.leases import Lease


@dataclass(frozen=True)
class Pin:
    """A row of `pins` that makes sense. It speaks of one wagon, of wagons at an `origin`, or of any wagons."""

    pin_id: str
    action: str
    wagon_number: str | None
    wagons: int | None  # those still to be pinned; None for all
    wagon_type: str | None
    origin: int | None
    request_id: str | None
    demand: int | None  # the request in the month
    station: int | None
    until: int | None  # a day, cut at the horizon
    begun: bool = False  # an earlier plan has already sent wagons under it

    @property
    def binds_totals(self) -> bool:
        """Whether it is met by the plan's totals, whichever wagons make them up."""
        if self.wagon_number is not None or self.action == "hold":
            return False
        if self.request_id is not None:
            return self.origin is None
        return self.action == "forbid" and self.wagons is None


class Node(NamedTuple):
    layer: int
    day: int
    station: int


@dataclass(frozen=True)
class Restrictions:
    """What a wagon may never do. Wagons that are alike in this share one search."""

    last_loaded_day: int | None = None
    forbids: tuple[Pin, ...] = ()
    lease: Lease | None = None

    def __bool__(self) -> bool:
        return self.last_loaded_day is not None or bool(self.forbids) or self.lease is not None


@dataclass(eq=False)
class TiedWagon:
    """One wagon whose chain is being settled. `at` is where the chain has brought it so far."""

    number: str | None
    wagon_type: str | None
    home: Node
    at: Node
    restrictions: Restrictions
    arcs: list[tuple[int, ...]] = field(default_factory=list)  # each as ARC_KEY, with the kind as a number
    leaves_guide: bool = False
    loss: float = 0.0  # by the prices, against a wagon that is free to do anything
    pins: set[str] = field(default_factory=set)  # those that bind it
    repair_day: int | None = None  # by which its repair must start
    return_station: int | None = None  # its lease loses this if there is no way there


class PinnedWagons(NamedTuple):
    """Wagons that a pin binds, with the day of the run that carries out a send."""

    wagon_number: str | None
    station: int
    day: int | None
    wagons: int


@dataclass
class PinOutcome:
    """What has become of a pin. `cause` says why it binds fewer wagons than it asks for."""

    pinned: int = 0
    estimate: float = 0.0
    moves_wagons: bool = False  # the guide did not obey it
    cause: Message | None = None
    bound: list[PinnedWagons] = field(default_factory=list)


Row = Mapping[str, Any]


def with_counts(pins: pl.DataFrame) -> pl.DataFrame:
    """In the order of their ids. `wagons` is then blank only where it means all that the pin fits."""
    wagons = pl.when(pl.col("wagon_number").is_not_null()).then(pl.col("wagons").fill_null(1)).otherwise("wagons")
    return pins.with_columns(wagons=wagons).sort("pin_id")


def read_pins(
    rows: pl.DataFrame, case: Case, network: Network, done: Mapping[str, int], today: date
) -> tuple[list[Pin], dict[str, PinOutcome]]:
    """The pins that have something left to do, and the outcome of each that makes no sense."""
    names, pins, senseless = _Names(case, network), [], {}
    for row in rows.iter_rows(named=True):
        sent = done.get(row["pin_id"], 0)
        if _is_over(row, sent, today, names):
            continue
        if isinstance(pin := names.pin(row, sent), Pin):
            pins.append(pin)
        else:
            senseless[row["pin_id"]] = PinOutcome(cause=pin)
    return pins, senseless


def _is_over(row: Row, sent: int, today: date, names: "_Names") -> bool:
    """A pin that sends all the wagons at a station goes on while the fleet has any there."""
    if row["until"] is not None:
        return bool(row["until"] <= today)
    return sent > 0 and (row["origin"] not in names.occupied if row["wagons"] is None else sent >= row["wagons"])


class _Names:
    """All that a pin can name."""

    def __init__(self, case: Case, network: Network) -> None:
        self.settings = case.settings
        self.stations = {code: index for index, code in enumerate(network.stations)}
        self.requests = set(network.demands["request_id"])
        self.demands = dict(network.demands.filter(period=0).select("request_id", "demand").iter_rows())
        self.types, self.occupied = set(case.fleet["wagon_type"]), set(case.fleet["station"])
        self.wagons = dict(
            case.fleet.filter(pl.col("wagons") > 0)
            .drop_nulls("wagon_number")
            .select("wagon_number", "station")
            .iter_rows()
        )

    def pin(self, row: Row, done: int) -> Pin | Message:
        """`done` wagons have carried it out already."""
        if cause := next(self._unknown(row), None) or next(_senseless(row), None):
            return cause
        origin, station = self.stations.get(row["origin"]), self.stations.get(row["station"])
        if row["action"] == "hold" and station is not None:
            origin, station = station, None
        until = row["until"] and min((row["until"] - self.settings.start).days, self.settings.horizon)
        stays = row["until"] is not None  # wagons that were sent to stay are pinned where they stand
        return Pin(
            **{name: row[name] for name in ("pin_id", "action", "wagon_number", "wagon_type", "request_id")},
            wagons=None if row["wagons"] is None else row["wagons"] - (0 if stays else done),
            origin=origin,
            demand=self.demands.get(row["request_id"]),
            station=station,
            until=until,
            begun=done > 0,
        )

    def _unknown(self, row: Row) -> Iterator[Message]:
        number, request = row["wagon_number"], row["request_id"]
        if number is not None and number not in self.wagons:
            yield say("pins.unknown_wagon", wagon=number)
        if request is not None and request not in (self.demands if row["action"] == "send" else self.requests):
            yield say("pins.unknown_request", request=request)
        for station in (row["origin"], row["station"]):
            if station is not None and station not in self.stations:
                yield say("pins.unknown_station", station=station)
        if row["wagon_type"] is not None and row["wagon_type"] not in self.types:
            yield say("pins.unknown_type", type=row["wagon_type"])
        if row["action"] == "hold" and number is not None and row["station"] not in (None, self.wagons[number]):
            yield say("pins.held_elsewhere", wagon=number, at=self.wagons[number], station=row["station"])


def _senseless(row: Row) -> Iterator[Message]:
    action, given = row["action"], {name for name, value in row.items() if value is not None}
    targets, whose = given & {"request_id", "station"}, given & {"wagon_number", "origin"}
    if action not in ("send", "forbid", "hold"):
        yield say("pins.unknown_action", action=action)
    if "wagon_number" in given and row["wagons"] != 1:
        yield say("pins.number_and_count")
    if row["wagons"] == 0:
        yield say("pins.no_wagons")
    if action != "hold" and len(targets) != 1:
        yield say("pins.one_target")
    if action == "hold" and ("until" not in given or "request_id" in given):
        yield say("pins.hold_needs_date")
    if action == "hold" and {"origin", "station"} <= given and row["origin"] != row["station"]:
        yield say("pins.hold_two_places")
    if action != "forbid" and not (whose or "wagons" in given or (action == "hold" and targets)):
        yield say("pins.how_many")
    if {"request_id", "until"} <= given and (action == "send" or ("wagons" in given and not whose)):
        yield say("pins.needless_date")
    if action == "forbid" and {"station", "wagons"} <= given and not whose:
        yield say("pins.which_wagons")
