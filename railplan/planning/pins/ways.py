"""The best way for one wagon through some of a network's arcs, at given prices and within the room left in limits."""

from typing import NamedTuple

import numpy as np
import polars as pl

from railplan.network.arcs import empty_cost, resting_cost
from railplan.network.model import ARC_KEY, KIND, NONE, Flags, Floats, Ints, Network, Proof
from railplan.network.rules.quotas import quota_rows
from railplan.planning.pins.legs import Leg
from railplan.planning.pins.model import Node

KINDS: list[str] = KIND.categories.to_list()


class Way(NamedTuple):
    arcs: list[tuple[int, ...]]
    end: Node
    loss: float  # against the best that a free wagon could do, by the prices


class _BestWays(NamedTuple):
    name: object
    days: range
    first: int  # the number of the first arc of those days
    value: Floats  # by arc from the first: the most that a wagon earns from taking it
    is_goal: Flags
    best: Floats  # by node


class Ways:
    """Arcs as a graph. `room` has a place for each row that their `limits` name, and a last one for NONE.

    `shunned` adds to the prices of limits in choosing a way, but not to what the way is said to lose.
    A wagon keeps to its old orders, and a search is used again, where that loses no more than `tolerance`.
    Arcs with a margin of −inf are spare. Each search makes them the empty runs `into` its leg's station.
    """

    def __init__(
        self, network: Network, arcs: pl.DataFrame, proof: Proof, shunned: Floats, room: Floats, tolerance: float
    ) -> None:
        self.network, self.proof, self.room, self.tolerance = network, proof, room, tolerance
        self.worth, self.horizon = proof.worth, network.horizon
        self.arcs = arcs = arcs.sort("day", "layer", "origin", "kind", "destination", "demand")
        self.keys = arcs.select(pl.col("kind").to_physical().cast(pl.Int64), *ARC_KEY[1:]).to_numpy(writable=True)
        self.to_layer, self.length = arcs["to_layer"].to_numpy(), arcs["days"].to_numpy().copy()
        layer, day, origin, _ = self.keys[:, 1:5].T
        self._layers = np.union1d(layer, self.to_layer)
        self._place = np.full(network.layers.height, len(self._layers))
        self._place[self._layers] = np.arange(len(self._layers))
        self.tail, self.head = self._index(layer, day, origin), self._index(*self._ends(slice(None)))
        self.days = np.searchsorted(day, np.arange(self.horizon + 1))
        self._spare = np.flatnonzero(arcs["margin"].is_infinite())
        quotas = network.empties.quotas
        self.limits = as_matrix(
            arcs["limits"], quotas.scopes.shape[1] * quotas.limits.shape[2] * (self._spare.size > 0)
        )
        charged, self.reluctance = (
            np.pad(by_limit, (0, len(room) - len(by_limit)))[self.limits].sum(axis=1)
            for by_limit in (proof.prices, shunned)
        )
        self.gain = arcs["margin"].to_numpy() - charged
        self._searched: _BestWays | None = None

    def take(self, start: Node, leg: Leg, old_orders: list[tuple[int, ...]]) -> Way | None:
        """The best way that is left, if there is one. It takes its room."""
        if not self.reaches(start, leg, within_room=True):
            return None
        chosen = self._follow(self._search(leg, start.day), start, old_orders, self.tolerance)
        if chosen is None:
            self._searched = None
            chosen = self._follow(self._search(leg, start.day), start, old_orders, np.inf)
        if chosen is None:
            return None
        arcs = [tuple(key) for key in self.keys[chosen].tolist()]
        end = Node(*map(int, self._ends(chosen[-1]))) if chosen else start
        after = self.worth[end]
        if leg.rests_from is not None:
            after = -self._resting(end.day)[end.station]
            stay = KINDS.index("standing"), end.layer
            arcs += [(*stay, day, end.station, end.station, NONE) for day in range(end.day, self.horizon)]
            end = end._replace(day=self.horizon)
        return Way(arcs, end, max(0.0, float(self.worth[start] - self.gain[chosen].sum() - after)))

    def losses(self, starts: tuple[Ints, ...], leg: Leg) -> Floats:
        """What a wagon at each of these nodes gives up for the leg, with its reluctance; inf where it has no way."""
        losses: Floats = self.worth[starts] - self._search(leg, 0).best[self._index(*starts)]
        return losses

    def best(self, start: Node, leg: Leg, within_room: bool = False) -> float:
        """The most that a wagon earns by the leg, or −inf. Unless it is to be `within_room`, no limit is full."""
        if leg.rests_from is not None and start.day >= leg.rests_from:
            return float(-self._resting(start.day)[start.station]) if leg.into in (None, start.station) else -np.inf
        return float(self._search(leg, start.day, within_room).best[self._index(*start)])

    def reaches(self, start: Node, leg: Leg, within_room: bool = False) -> bool:
        return self.best(start, leg, within_room) > -np.inf

    def first_loads(self, start: Node) -> pl.DataFrame:
        """The loads that a wagon can reach without another: what it pays on the `way`, and all that is its `value`."""
        is_load = self.keys[:, 0] == KINDS.index("loaded")
        gain = np.where(self._has_room(), self.gain, -np.inf)
        earned = self._by_node()
        earned[self._index(*start)] = 0.0
        for day in range(start.day, self.horizon):
            today = self.days[day] + np.flatnonzero(~is_load[self.days[day] : self.days[day + 1]])
            np.maximum.at(earned, self.head[today], earned[self.tail[today]] + gain[today])
        value = earned[self.tail] + gain + self.worth[self._ends(slice(None))]
        return self.arcs.with_columns(way=-earned[self.tail], value=value).filter(is_load & np.isfinite(value))

    def _index(self, layer: Ints | int, day: Ints | int, station: Ints | int) -> Ints:
        """A node's number among the layers that have arcs, and one that stands for all others. The horizon is last."""
        return np.asarray((day * (len(self._layers) + 1) + self._place[layer]) * self.worth.shape[2] + station)

    def _nodes_before(self, day: int) -> int:
        return day * (len(self._layers) + 1) * len(self.network.stations)

    def _by_node(self) -> Floats:
        return np.full(self._nodes_before(self.horizon + 1), -np.inf)

    def _ends(self, arcs: slice | Ints | int) -> tuple[Ints, Ints, Ints]:
        return self.to_layer[arcs], np.minimum(self.keys[arcs, 2] + self.length[arcs], self.horizon), self.keys[arcs, 4]

    def _has_room(self, arcs: slice = slice(None)) -> Flags:
        return np.asarray((self.room[self.limits[arcs]] >= 1).all(axis=1))

    def _resting(self, day: int) -> Floats:
        return resting_cost(self.network, self.proof.prices, day)

    def _search(self, leg: Leg, day: int, within_room: bool = True) -> _BestWays:
        """Wagons that start on this day or later can use it."""
        if self._searched is None or self._searched.name != (leg.name, within_room) or day < self._searched.days.start:
            stop = self.horizon if leg.rests_from is None else leg.rests_from
            self._searched = self._backward(leg, range(min(day, stop), stop), within_room)
        return self._searched

    def _backward(self, leg: Leg, days: range, within_room: bool) -> _BestWays:
        first, stop = self.days[days.start], self.days[days.stop]
        span = slice(first, stop)
        self._lead_spare_arcs(self._spare[slice(*self._spare.searchsorted([first, stop]))], leg.into)
        arcs = self.arcs[span].with_columns(destination=self.keys[span, 4], days=self.length[span])
        terms = {"allowed": leg.allowed, "goal": leg.goal, "reluctance": leg.reluctance}
        given = arcs.with_columns(**terms).select(
            pl.col("allowed", "goal").cast(pl.Boolean).fill_null(False),
            pl.col("reluctance").cast(pl.Float64).fill_null(0),
        )
        allowed, goal, reluctance = (column.to_numpy() for column in given)
        allowed = allowed & self._has_room(span) if within_room else allowed
        value = np.where(allowed, self.gain[span] - self.reluctance[span] - reluctance, -np.inf)
        value[goal] += self.worth[self._ends(first + np.flatnonzero(goal))]
        best = self._by_node()
        if leg.goal is None:
            best.reshape(self.horizon + 1, -1, self.worth.shape[2])[days.stop] = -self._resting(days.stop)
        for day in reversed(days):
            today, own = (slice(self.days[day] - shift, self.days[day + 1] - shift) for shift in (0, first))
            value[own] += np.where(goal[own], 0.0, best[self.head[today]])
            np.maximum.at(best, self.tail[today], value[own])
        return _BestWays((leg.name, within_room), days, first, value, goal, best)

    def _lead_spare_arcs(self, spare: Ints, station: int | None) -> None:
        self.gain[spare] = -np.inf
        if station is not None and spare.size:
            (layer, day, origin), to = self.keys[spare, 1:4].T, np.full(len(spare), station)
            self.keys[spare, 4], self.length[spare] = to, self.network.empties.days[origin, to]
            self.head[spare] = self._index(*self._ends(spare))
            self.gain[spare] = -empty_cost(self.network, layer, day, origin, to, self.proof.prices)
            rows = quota_rows(self.network.empties.quotas, day, origin, to)
            self.limits[spare, : rows.shape[1]] = rows

    def _follow(self, search: _BestWays, start: Node, old: list[tuple[int, ...]], slack: float) -> list[int] | None:
        """None where other wagons have since taken so much room that a step would lose more than `slack`."""
        chosen: list[int] = []
        node, over = self._index(*start), self._nodes_before(search.days.stop)
        while node < over and not (chosen and search.is_goal[chosen[-1] - search.first]):
            first, end = self.tail.searchsorted([node, node + 1])
            value = search.value[first - search.first : end - search.first]
            value = np.where(self._has_room(slice(first, end)), value, -np.inf)
            best = value.max(initial=-np.inf)
            if best == -np.inf or best < search.best[node] - slack:
                np.add.at(self.room, self.limits[chosen], 1)
                return None
            near = np.flatnonzero(np.isfinite(value) & (value >= best - self.tolerance))
            as_ordered = near[_as_ordered(self.keys[first + near], old)] if old else near[:0]
            chosen.append(first + (as_ordered[0] if as_ordered.size else value.argmax()))
            self.room[self.limits[chosen[-1]]] -= 1
            node = self.head[chosen[-1]]
        return chosen


def _as_ordered(keys: Ints, old: list[tuple[int, ...]]) -> Ints:
    """Which of the arcs from one node make, or wait for, the wagon's next old order."""
    _, _, day, origin, _, _ = keys[0]
    order = next((order for order in old if order[2] >= day), None)
    if order is None or order[3] != origin:
        return np.empty(0, np.intp)
    return np.flatnonzero(keys[:, 0] == KINDS.index("standing") if order[2] > day else (keys == order).all(axis=1))


def as_matrix(lists: pl.Series, width: int = 1) -> Ints:
    """Lists of limits as rows of one length, filled up with NONE."""
    lengths = lists.list.len().to_numpy()
    matrix = np.full((len(lists), lengths.max(initial=max(width, 1))), NONE, np.intp)
    matrix[np.arange(matrix.shape[1]) < lengths[:, None]] = lists.filter(lengths > 0).explode().to_numpy()
    return matrix
