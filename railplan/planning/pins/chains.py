"""Settles the chains of the wagons that pins name or pick, and of those that near their repair date."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from itertools import chain
from typing import Any

import numpy as np
import polars as pl

from railplan.model.case import Case
from railplan.model.messages import say
from railplan.network.arcs import summed
from railplan.network.model import ARC_KEY, KIND, RUNS, Network
from railplan.network.rules.layers import with_layer
from railplan.planning.orders import MOVE, Tied
from railplan.planning.pins.causes import why_not_sent
from railplan.planning.pins.earlier import OldOrders
from railplan.planning.pins.graphs import Graphs
from railplan.planning.pins.model import Node, Pin, PinnedWagons, PinOutcome, Restrictions, TiedWagon
from railplan.planning.pins.ways import KINDS, Leg, Ways, holding, to_horizon, to_request, to_station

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
        numbers = set(issued["wagon_number"])
        for wagon in self.fleet.handed_out():
            if wagon.number in numbers and (wagon in self._busy or wagon.restrictions):
                own = issued.filter(wagon_number=wagon.number)
                is_barred = (
                    wagon in self._busy or own.filter(to_horizon(self.network, wagon.restrictions).allowed).is_empty()
                )
                barred += [wagon.number] * is_barred
        return issued.filter(~pl.col("wagon_number").is_in(barred))

    def send(self, issued: pl.DataFrame) -> None:
        """Each wagon's chain starts with its issued arc."""
        for number, arc, end in _first_steps(self.network, issued):
            wagon = self.fleet.numbered(number)
            wagon.arcs, wagon.at = [arc], end
        self.graphs.take(issued)

    def finish(self) -> None:
        """A wagon with restrictions needs all of its chain settled."""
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
                graphs = self.graphs.in_guide(wagon.wagon_type), self.graphs.standing(wagon.wagon_type)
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
                    widest = self.graphs.into(wagon.wagon_type, self._from(wagon, pin), self._target(pin), pin.demand)
                    outcome.cause = why_not_sent(self.network, self.start, widest, wagon, pin, self._leg)
                return False
            outcome.estimate += loss
        self._sent[wagon] = pin
        return True

    def _graphs_for(self, wagon: TiedWagon, pin: Pin) -> Iterable[Ways]:
        """The guide may take a wagon to a station as well, but not at once, as the pin wants."""
        planned = [] if pin.demand is None else [self.graphs.in_guide(wagon.wagon_type)]
        if pin.wagon_number is not None:
            return chain(planned, self.graphs.towards(wagon, self._target(pin), pin.demand))
        return [*planned, self.graphs.into(wagon.wagon_type, pin.origin, self._target(pin), pin.demand)]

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
                *(self._with_losses(pin, of) for of in rows.partition_by("wagon_type")),
            ]
        )
        order = ["loss"] if pin.demand is not None else [station.ne_missing(pin.station), "day", "loss"]
        return rows.sort(pl.col("condition") == "due", *order, "row")

    def _with_losses(self, pin: Pin, rows: pl.DataFrame) -> pl.DataFrame:
        wagon_type, starts = rows["wagon_type"][0], (rows[axis].to_numpy() for axis in ("layer", "day", "station"))
        if pin.action == "hold":
            ways, leg = self.graphs.standing(wagon_type), holding(pin.until or 0)
        else:
            ways, leg = (
                self.graphs.into(wagon_type, pin.origin, self._target(pin), pin.demand),
                self._leg(pin, Restrictions()),
            )
        return rows.with_columns(loss=ways.losses(tuple(starts), leg))

    def _finish(self, wagons: list[TiedWagon]) -> None:
        """Those that the guide's own runs can serve go first, the earliest repair dates ahead."""
        wagons.sort(key=lambda wagon: (wagon.wagon_type or "", _restriction_order(wagon.restrictions)))
        for wagon in wagons:
            if wagon.at.day < self.network.horizon:
                self._lead(
                    wagon, to_horizon(self.network, wagon.restrictions), [self.graphs.in_guide(wagon.wagon_type)]
                )
        left = [wagon for wagon in wagons if wagon.at.day < self.network.horizon]
        starts = frozenset(wagon.at.station for wagon in left if wagon.restrictions.forbids)
        for wagon in left:
            ways, forbids = self.graphs.anywhere(wagon.wagon_type, starts), wagon.restrictions.forbids
            loss = self._lead(wagon, to_horizon(self.network, wagon.restrictions), [ways]) or 0.0
            for pin in forbids:
                self.outcomes[pin.pin_id].estimate += loss / len(forbids)
                self.outcomes[pin.pin_id].moves_wagons = True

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


def _restriction_order(restrictions: Restrictions) -> tuple[float, list[str]]:
    last = restrictions.last_loaded_day
    return np.inf if last is None else last, [pin.pin_id for pin in restrictions.forbids]


def placed_fleet(case: Case, network: Network) -> pl.DataFrame:
    """The fleet's rows with `layer`, `day` and `station` as indices, and the `last_loaded_day` where that can bind.

    A due wagon loads only after a repair, which lifts its repair date. One without a number cannot be followed to it.
    """
    is_dated = pl.col("wagon_number").is_not_null() & (pl.col("condition") != "due")
    last_date = pl.min_horizontal(pl.when(is_dated).then("repair_date"), "lease_end")
    day, last = ((dates - case.settings.start).dt.total_days() for dates in (pl.col("date"), last_date))
    latest_end = network.arcs.filter(kind="loaded").select((pl.col("day") + pl.col("days")).max()).item()
    binds = last < pl.lit(latest_end, pl.Int64)
    return (
        with_layer(case.fleet.filter(pl.col("wagons") > 0), network.layers)
        .select(
            *("wagon_number", "wagon_type", "condition", "layer", "wagons"),
            pl.col("station").cast(pl.Enum(network.stations)).to_physical().cast(pl.Int64),
            day=day.clip(0, network.horizon),
            last_loaded_day=pl.when(binds).then(last.clip(-1)),
        )
        .sort("day", "station", "layer", "wagon_number", "wagons")
        .with_row_index("row")
    )


def wagon_of(row: dict[str, Any]) -> TiedWagon:
    home = Node(row["layer"], row["day"], row["station"])
    return TiedWagon(row["wagon_number"], row["wagon_type"], home, home, Restrictions(row["last_loaded_day"]))


class TiedFleet:
    """Hands out the wagons of a placed fleet, each as one object however often it is asked for."""

    def __init__(self, rows: pl.DataFrame) -> None:
        self.rows = rows
        self._row_of = dict(rows.drop_nulls("wagon_number").select("wagon_number", "row").iter_rows())
        self._made: dict[tuple[int, int], TiedWagon] = {}
        for row in rows.drop_nulls("last_loaded_day").iter_rows(named=True):
            list(self.wagons_in(row))

    def numbered(self, number: str) -> TiedWagon:
        return next(self.wagons_in(self.rows.row(self._row_of[number], named=True)))

    def wagons_in(self, row: dict[str, Any]) -> Iterator[TiedWagon]:
        for place in range(row["wagons"]):
            yield self._made.setdefault((row["row"], place), wagon_of(row))

    def handed_out(self) -> list[TiedWagon]:
        """Every wagon with a repair date or a lease that can bind is among them."""
        return list(self._made.values())


def fixed_runs(wagons: Sequence[TiedWagon]) -> pl.DataFrame:
    return summed(_arcs_of(wagons).with_columns(wagons=1))


def _arcs_of(wagons: Sequence[TiedWagon]) -> pl.DataFrame:
    """A row for each wagon and arc: `wagon_number` and ARC_KEY."""
    rows = [(wagon.number, KINDS[kind], *rest) for wagon in wagons for kind, *rest in wagon.arcs]
    schema = {"wagon_number": pl.String(), "kind": KIND} | {name: RUNS[name] for name in ARC_KEY[1:]}
    return pl.DataFrame(rows, schema, orient="row")


def tied_orders(network: Network, start: date, wagons: list[TiedWagon]) -> Tied:
    """The chains of the wagons with numbers, in the planner's terms. Wagons without are alike, and need no tie."""
    wagons = [wagon for wagon in wagons if wagon.number is not None]
    layers = network.layers.select("layer", "wagon_type", "pools", leaves_as="condition")
    on = start + pl.duration(days="day")
    runs = _arcs_of(wagons).filter(pl.col("kind") != "standing").join(layers, "layer")
    runs = runs.join(network.demands.select("demand", "request_id"), "demand", "left")
    runs = runs.with_columns(
        *(network.stations.gather(runs[end]).alias(end) for end in ("origin", "destination")),
        pl.col("kind").cast(pl.String),
        depart_date=on,
    )
    schema = {"wagon_number": pl.String, "layer": pl.Int64, "day": pl.Int64, "station": pl.Int64}
    ends = pl.DataFrame([(wagon.number, *wagon.at) for wagon in wagons], schema, orient="row").join(layers, "layer")
    released = ends.select(
        "wagon_number", station=network.stations.gather(ends["station"]), date=on, condition="leaves_as"
    )
    return Tied(runs.select("wagon_number", *MOVE), released)


def _first_steps(network: Network, issued: pl.DataFrame) -> Iterator[tuple[str, tuple[int, ...], Node]]:
    """Each wagon's number, its arc, and where that leaves it."""
    arrival = (pl.col("day") + pl.col("days")).clip(upper_bound=network.horizon).alias("arrival")
    rows = issued.select(
        "wagon_number", pl.col("kind").to_physical(), *ARC_KEY[1:], "to_layer", arrival, end="destination"
    )
    for number, *arc, layer, day, station in rows.iter_rows():
        yield number, tuple(arc), Node(layer, day, station)


def wagons_sent(network: Network, issued: pl.DataFrame) -> list[TiedWagon]:
    return [
        TiedWagon(number, network.layers["wagon_type"][arc[1]], Node(*arc[1:4]), end, Restrictions(), [arc])
        for number, arc, end in _first_steps(network, issued)
    ]
