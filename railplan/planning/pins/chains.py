"""Settles the chains of the wagons that pins name or pick, and of those that have a repair date or a lease."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from itertools import chain

import numpy as np
import polars as pl

from railplan.model.messages import say
from railplan.network.model import NONE
from railplan.network.rules.leases import surely_home_on
from railplan.planning.pins.causes import why_not_sent
from railplan.planning.pins.earlier import OldOrders
from railplan.planning.pins.fleet import TiedFleet, first_steps
from railplan.planning.pins.graphs import Graphs
from railplan.planning.pins.legs import Leg, allows, holding, to_horizon, to_repair, to_request, to_station
from railplan.planning.pins.model import Node, Pin, PinnedWagons, PinOutcome, Restrictions, TiedWagon
from railplan.planning.pins.returns import with_due_day, with_later_day
from railplan.planning.pins.ways import KINDS, Ways

_TURN = {"forbid": 0, "hold": 1, "send": 2}  # a wagon is sent within what it is forbidden, and after its hold


class Chains:
    """Wagons take their turns, and each leaves less room to the next. Those named by number go first."""

    def __init__(self, graphs: Graphs, fleet: pl.DataFrame, old_orders: OldOrders, start: date) -> None:
        self.graphs, self.network, self.fleet = graphs, graphs.network, TiedFleet(fleet)
        self.old_orders, self.start = old_orders, start
        self.outcomes: dict[str, PinOutcome] = {}
        self._sent: dict[TiedWagon, Pin] = {}
        self._busy: set[TiedWagon] = set()

    def tie(self, pins: Sequence[Pin]) -> None:
        """A send or a hold settles the start of a chain."""
        for pin in sorted(pins, key=lambda pin: (pin.action != "forbid", pin.wagon_number is None, _TURN[pin.action])):
            self.outcomes[pin.pin_id] = outcome = PinOutcome()
            if pin.wagon_number is None:
                self._pick(pin, outcome)
            else:
                self._bind(self.fleet.numbered(pin.wagon_number), pin, outcome)

    def unbound(self, issued: pl.DataFrame) -> pl.DataFrame:
        """The issued arcs that no pin or date stands against."""
        barred = []
        arcs = {number: (row, end) for row, (number, _, end) in enumerate(first_steps(self.network, issued))}
        for wagon in self.fleet.handed_out():
            if wagon.number in arcs and (wagon in self._busy or wagon.restrictions):
                row, end = arcs[wagon.number]
                barred += [wagon.number] * (wagon in self._busy or not self._may_take(wagon, issued[row], end))
        return issued.filter(~pl.col("wagon_number").is_in(barred))

    def _may_take(self, wagon: TiedWagon, arc: pl.DataFrame, end: Node) -> bool:
        """A leased wagon may always run home. Any other run must leave it sure of getting there in time."""
        restrictions, lease = wagon.restrictions, wagon.restrictions.lease
        if lease and arc["kind"].item() == "empty" and end.station == lease.home:
            restrictions = replace(restrictions, lease=None)
        elif lease and (surely_home_on(self.network, *end, lease.home) or np.inf) > lease.last_day:
            return False
        return not arc.filter(allows(self.network, restrictions)).is_empty()

    def send(self, issued: pl.DataFrame) -> None:
        """Each wagon's chain starts with its issued arc."""
        for number, arc, end in first_steps(self.network, issued):
            wagon = self.fleet.numbered(number)
            wagon.arcs, wagon.at = [arc], end
        self.graphs.take(issued)

    def finish(self) -> None:
        """A due wagon goes for its repair. A wagon with restrictions needs all of its chain settled."""
        self._repair([wagon for wagon in self.fleet.handed_out() if self._needs_repair(wagon)])
        self._finish([wagon for wagon in self.fleet.handed_out() if wagon.restrictions])

    def wagons(self) -> list[TiedWagon]:
        return [wagon for wagon in self.fleet.handed_out() if wagon.arcs]

    def _bind(self, wagon: TiedWagon, pin: Pin, outcome: PinOutcome) -> bool:
        day = None
        if pin.action == "forbid":
            wagon.restrictions = replace(wagon.restrictions, forbids=(*wagon.restrictions.forbids, pin))
        elif pin.action == "send":
            first = len(wagon.arcs)
            if not self._send(wagon, pin, outcome):
                return False
            day = _carried_out_on(wagon.arcs[first:], pin)
        if pin.action != "forbid":
            self._busy.add(wagon)
            if pin.until is not None and wagon.at.day < pin.until:
                graphs = self.graphs.in_guide(wagon.at.layer), self.graphs.standing(wagon.at.layer)
                outcome.estimate += self._lead(wagon, holding(pin.until), graphs) or 0.0
        wagon.pins.add(pin.pin_id)
        outcome.pinned += 1
        outcome.moves_wagons |= wagon.leaves_guide
        outcome.bound.append(PinnedWagons(wagon.number, wagon.home.station, day, 1))
        return True

    def _send(self, wagon: TiedWagon, pin: Pin, outcome: PinOutcome) -> bool:
        if wagon in self._sent:
            outcome.cause = say("pins.sent_already", wagon=wagon.number, pin=self._sent[wagon].pin_id)
            return False
        if pin.station != wagon.at.station:
            loss = self._lead(wagon, self._leg(pin, wagon.restrictions), self._graphs_for(wagon, pin))
            if loss is None:
                if outcome.cause is None:
                    widest = self.graphs.into(wagon.at.layer, self._from(wagon, pin), self._target(pin), pin.demand)
                    outcome.cause = why_not_sent(self.network, self.start, widest, wagon, pin, self._leg)
                return False
            outcome.estimate += loss
        self._sent[wagon] = pin
        return True

    def _graphs_for(self, wagon: TiedWagon, pin: Pin) -> Iterable[Ways]:
        """The guide may take a wagon to a station as well, but not at once, as the pin wants."""
        planned = [] if pin.demand is None else [self.graphs.in_guide(wagon.at.layer)]
        if pin.wagon_number is not None:
            return chain(planned, self.graphs.towards(wagon, self._target(pin), pin.demand))
        return [*planned, self.graphs.into(wagon.at.layer, pin.origin, self._target(pin), pin.demand)]

    def _leg(self, pin: Pin, restrictions: Restrictions) -> Leg:
        if pin.demand is not None:
            return to_request(self.network, pin.demand, restrictions)
        by = pin.until if pin.wagon_number is None else None
        return to_station(self.network, self._target(pin), restrictions, self.graphs.dear, by)

    def _target(self, pin: Pin) -> int:
        return int(self.network.demands["origin"][pin.demand or 0] if pin.station is None else pin.station)

    def _from(self, wagon: TiedWagon, pin: Pin) -> int | None:
        return pin.origin if pin.wagon_number is None else wagon.at.station

    def _pick(self, pin: Pin, outcome: PinOutcome) -> None:
        """Binds so many of the wagons that fit the pin, or all of them."""
        rows = self._candidates(pin)
        if pin.action == "forbid" and rows["wagon_number"].has_nulls():
            rows, outcome.cause = rows.drop_nulls("wagon_number"), say("pins.no_numbers")
        for row in rows.iter_rows(named=True):
            for wagon in self.fleet.wagons_in(row):
                if outcome.pinned == pin.wagons:
                    break
                if (pin.action == "forbid" or wagon not in self._busy) and not self._bind(wagon, pin, outcome):
                    break
            if outcome.pinned == pin.wagons:
                outcome.cause = None
                return
        if pin.wagons is not None or not outcome.pinned:
            outcome.cause = outcome.cause or say("pins.too_few", count=outcome.pinned)

    def _candidates(self, pin: Pin) -> pl.DataFrame:
        """Rows of the fleet, best first: sound wagons, then those free soonest, then those that lose least."""
        station, stays = pl.col("station"), pin.action == "send" and pin.until is not None
        rows = self.fleet.rows.filter(pl.col("day") < (pin.until if pin.until is not None else self.network.horizon))
        if pin.wagon_type is not None:
            rows = rows.filter(wagon_type=pin.wagon_type)
        if pin.origin is not None:
            rows = rows.filter(station.is_in([pin.origin, pin.station if stays and pin.begun else pin.origin]))
        if pin.action == "forbid" or rows.is_empty():
            return rows
        rows = rows.filter(station.ne_missing(pin.station) | stays)
        rows = pl.concat(
            [
                rows.clear().with_columns(loss=0.0),
                *(self._with_losses(pin, of) for of in rows.partition_by("wagon_type", "pools")),
            ]
        )
        order = ["loss"] if pin.demand is not None else [station.ne_missing(pin.station), "day", "loss"]
        return rows.sort(pl.col("condition") == "due", *order, "row")

    def _with_losses(self, pin: Pin, rows: pl.DataFrame) -> pl.DataFrame:
        layer, starts = rows["layer"][0], (rows[axis].to_numpy() for axis in ("layer", "day", "station"))
        if pin.action == "hold":
            ways, leg = self.graphs.standing(layer), holding(pin.until or 0)
        else:
            ways = self.graphs.into(layer, pin.origin, self._target(pin), pin.demand)
            leg = self._leg(pin, Restrictions())
        return rows.with_columns(loss=ways.losses(tuple(starts), leg))

    def _needs_repair(self, wagon: TiedWagon) -> bool:
        is_due = self.network.layers["condition"][wagon.at.layer] == "due"
        return is_due and wagon.repair_day is not None and wagon.at.day < self.network.horizon

    def _repair(self, wagons: list[TiedWagon]) -> None:
        """In time if that can be, with the guide's own repairs first. Otherwise the wagon at least leaves in time."""
        wagons.sort(key=lambda wagon: (wagon.at.layer, wagon.repair_day, wagon.at.day))
        for is_in_guide, is_in_time in ((True, True), (False, True), (False, False)):
            starts = frozenset(wagon.at.station for wagon in wagons)
            for wagon in wagons:
                layer, by = wagon.at.layer, wagon.repair_day or 0
                ways = self.graphs.in_guide(layer) if is_in_guide else self.graphs.to_depots(layer, starts)
                self._lead(wagon, to_repair(self.network, wagon.restrictions, by, is_in_time, self.graphs.dear), [ways])
            wagons = list(filter(self._needs_repair, wagons))

    def _finish(self, wagons: list[TiedWagon]) -> None:
        """Those that the guide's own runs can serve go first, the earliest dates ahead."""
        wagons = [wagon for wagon in wagons if wagon.at.day < self.network.horizon]
        wagons.sort(key=lambda wagon: (wagon.home.layer, _restriction_order(wagon.restrictions), wagon.at.day))
        left = [wagon for wagon in wagons if not self._follows_guide(wagon)]
        starts = frozenset(wagon.at.station for wagon in left if wagon.restrictions.forbids)
        for wagon in left:
            loss = self._lead_to_horizon(wagon, self.graphs.anywhere(wagon.at.layer, starts))
            for pin in (forbids := wagon.restrictions.forbids):
                self.outcomes[pin.pin_id].estimate += loss / len(forbids)
                self.outcomes[pin.pin_id].moves_wagons = True

    def _follows_guide(self, wagon: TiedWagon) -> bool:
        """Takes the wagon to the horizon on the guide's own runs, if they obey."""
        own, layer = wagon.restrictions, wagon.at.layer
        if own.lease and not (self.old_orders or self.graphs.may_be_in_guide(own.lease)):
            return False
        if own.lease:
            own = with_due_day(self.graphs.anywhere(layer), wagon.at, own, within_room=True)
        if self._lead(wagon, to_horizon(self.network, own), [self.graphs.in_guide(layer, own.lease)]) is None:
            return False
        wagon.restrictions = own
        return True

    def _lead_to_horizon(self, wagon: TiedWagon, ways: Ways) -> float:
        """A wagon can always stand. So it fails only to get home, where others have filled a quota on its way."""
        wagon.restrictions = with_due_day(ways, wagon.at, wagon.restrictions, within_room=True)
        while (loss := self._lead(wagon, to_horizon(self.network, wagon.restrictions), [ways])) is None:
            wagon.restrictions = with_later_day(ways, wagon.at, wagon.restrictions, within_room=True)
        return loss

    def _lead(self, wagon: TiedWagon, leg: Leg, graphs: Iterable[Ways]) -> float | None:
        """Takes the wagon along the first graph that has a way. Returns what it loses, or None if none has."""
        for ways in graphs:
            in_guide = ways.tolerance == np.inf
            if way := ways.take(wagon.at, leg, self.old_orders.get(wagon.number, [])):
                loss = 0.0 if in_guide else way.loss
                wagon.arcs += way.arcs
                wagon.at, wagon.loss = way.end, wagon.loss + loss
                wagon.leaves_guide |= not in_guide
                return loss
        return None


def _carried_out_on(arcs: list[tuple[int, ...]], pin: Pin) -> int | None:
    """A wagon with a number is followed to its last run. Of so many wagons, one has done its part once it has left."""
    days = [day for kind, _, day, *_ in arcs if KINDS[kind] != "standing"]
    return (days[0] if pin.wagon_number is None else days[-1]) if days else None


def _restriction_order(restrictions: Restrictions) -> tuple[float, int, list[str]]:
    last, lease = restrictions.last_loaded_day, restrictions.lease
    home = NONE if lease is None or lease.home is None else lease.home
    return np.inf if last is None else last, home, [pin.pin_id for pin in restrictions.forbids]
