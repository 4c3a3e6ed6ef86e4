"""The best way for one wagon through some of a network's arcs, at given prices and within the room left in limits."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from railplan.network.arcs import with_arcs
from railplan.network.model import ARC_KEY, ARCS, KIND, NONE, Flags, Floats, Ints, Network, Proof
from railplan.planning.pins.model import Node, Pin, Restrictions

KINDS: list[str] = KIND.categories.to_list()


@dataclass(frozen=True, eq=False)
class Leg:
    """A part of a wagon's chain, in expressions of its arcs. It ends on a `goal` arc or, with none, at the horizon."""

    name: object  # equal for legs that are the same
    allowed: pl.Expr
    goal: pl.Expr | None = None
    reluctance: pl.Expr | None = None  # steers the choice of arcs, and costs nothing


class Way(NamedTuple):
    arcs: list[tuple[int, ...]]
    end: Node
    loss: float  # against the best that a free wagon could do, by the prices


class _BestWays(NamedTuple):
    name: object
    value: Floats  # by arc: the most that a wagon earns from taking it
    best: Floats  # by node
    last: Flags  # by arc: whether it ends the leg


class Ways:
    """Arcs as a graph. `room` has a place for each row that their `limits` name, and a last one for NONE.

    `shunned` adds to the prices of limits in choosing a way, but not to what the way is said to lose.
    A wagon keeps to its old orders, and a search is used again, where that loses no more than `tolerance`.
    """

    def __init__(self, arcs: pl.DataFrame, proof: Proof, shunned: Floats, room: Floats, tolerance: float) -> None:
        self.worth, self.room, self.tolerance = proof.worth, room, tolerance
        self.horizon = proof.worth.shape[1] - 1
        self.arcs = arcs = arcs.sort("day", "layer", "origin", "kind", "destination", "demand")
        self.keys = arcs.select(pl.col("kind").to_physical().cast(pl.Int64), *ARC_KEY[1:]).to_numpy()
        layer, day, origin, destination = self.keys[:, 1:5].T
        self.ends = (arcs["to_layer"].to_numpy(), np.minimum(day + arcs["days"].to_numpy(), self.horizon), destination)
        self.tail, self.head = self._index(layer, day, origin), self._index(*self.ends)
        self.days = np.searchsorted(day, np.arange(self.horizon + 1))
        self.limits = as_matrix(arcs["limits"])
        charged, self.reluctance = (
            np.pad(by_limit, (0, len(room) - len(by_limit)))[self.limits].sum(axis=1)
            for by_limit in (proof.prices, shunned)
        )
        self.gain = arcs["margin"].to_numpy() - charged
        self._searched: _BestWays | None = None

    def take(self, start: Node, leg: Leg, old_orders: list[tuple[int, ...]]) -> Way | None:
        """The best way that is left, if there is one. It takes its room."""
        search = self._search(leg)
        if not np.isfinite(search.best[self._index(*start)]):
            return None
        chosen = self._follow(search, start, old_orders, self.tolerance)
        if chosen is None:
            self._searched = None
            chosen = self._follow(self._search(leg), start, old_orders, np.inf)
        if chosen is None:
            return None
        end = Node(*(int(axis[chosen[-1]]) for axis in self.ends))
        loss = self.worth[start] - self.gain[chosen].sum() - self.worth[end]
        return Way([tuple(key) for key in self.keys[chosen].tolist()], end, max(0.0, float(loss)))

    def losses(self, starts: tuple[Ints, ...], leg: Leg) -> Floats:
        """What a wagon at each of these nodes gives up for the leg, with its reluctance; inf where it has no way."""
        losses: Floats = self.worth[starts] - self._search(leg).best[self._index(*starts)]
        return losses

    def reaches(self, start: Node, leg: Leg) -> bool:
        """Whether there would be a way if no limit were full."""
        return bool(np.isfinite(self._backward(leg, True).best[self._index(*start)]))

    def first_loads(self, start: Node) -> pl.DataFrame:
        """The loads that a wagon can reach without another: what it pays on the `way`, and all that is its `value`."""
        is_load = self.keys[:, 0] == KINDS.index("loaded")
        gain = np.where(self._has_room(), self.gain, -np.inf)
        earned = np.full(self.worth.size, -np.inf)
        earned[self._index(*start)] = 0.0
        for day in range(start.day, self.horizon):
            today = self.days[day] + np.flatnonzero(~is_load[self.days[day] : self.days[day + 1]])
            np.maximum.at(earned, self.head[today], earned[self.tail[today]] + gain[today])
        value = earned[self.tail] + gain + self.worth[self.ends]
        return self.arcs.with_columns(way=-earned[self.tail], value=value).filter(is_load & np.isfinite(value))

    def _index(self, layer: Ints | int, day: Ints | int, station: Ints | int) -> Ints:
        """A node's number. Those of the horizon come last."""
        layers, _, stations = self.worth.shape
        return np.asarray((day * layers + layer) * stations + station)

    def _has_room(self, arcs: slice = slice(None)) -> Flags:
        return np.asarray((self.room[self.limits[arcs]] >= 1).all(axis=1))

    def _search(self, leg: Leg) -> _BestWays:
        if self._searched is None or self._searched.name != leg.name:
            self._searched = self._backward(leg, self._has_room())
        return self._searched

    def _backward(self, leg: Leg, has_room: Flags | bool) -> _BestWays:
        terms = {"allowed": leg.allowed, "goal": leg.goal, "reluctance": leg.reluctance}
        given = self.arcs.with_columns(**terms).select(
            pl.col("allowed", "goal").cast(pl.Boolean).fill_null(False),
            pl.col("reluctance").cast(pl.Float64).fill_null(0),
        )
        allowed, goal, reluctance = (column.to_numpy() for column in given)
        value = np.where(allowed & has_room, self.gain - self.reluctance - reluctance, -np.inf)
        value[goal] += self.worth[self.ends][goal]
        best = np.full(self.worth.size, -np.inf)
        if leg.goal is None:
            best[self._index(0, self.horizon, 0) :] = 0.0
        for day in reversed(range(self.horizon)):
            today = slice(self.days[day], self.days[day + 1])
            value[today] += np.where(goal[today], 0.0, best[self.head[today]])
            np.maximum.at(best, self.tail[today], value[today])
        return _BestWays(leg.name, value, best, goal | (self.ends[1] == self.horizon))

    def _follow(self, search: _BestWays, start: Node, old: list[tuple[int, ...]], slack: float) -> list[int] | None:
        """None where other wagons have since taken so much room that a step would lose more than `slack`."""
        chosen: list[int] = []
        node = self._index(*start)
        while not (chosen and search.last[chosen[-1]]):
            first, end = self.tail.searchsorted([node, node + 1])
            value = np.where(self._has_room(slice(first, end)), search.value[first:end], -np.inf)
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


def arcs_over(network: Network, layers: Ints, lanes: Ints, stations: Ints, loads: pl.Expr, days: range) -> pl.DataFrame:
    """ARCS: empty runs on the `lanes` (L, 2), and standing, services and the chosen `loads` at the `stations`."""
    ends = np.concatenate([lanes, np.column_stack([stations, stations])])
    kinds = pl.Series(np.repeat(["empty", "standing"], [len(lanes), len(stations)]), dtype=KIND)
    places = pl.DataFrame({"kind": kinds, "origin": ends[:, 0], "destination": ends[:, 1], "demand": NONE})
    times = pl.DataFrame({"layer": layers}).join(pl.select(day=pl.int_range(days.start, days.stop)), how="cross")
    listed = network.arcs.filter(
        pl.col("layer").is_in(layers.tolist()),
        pl.col("origin").is_in(stations.tolist()),
        pl.col("day").is_between(days.start, days.stop, "left"),
        (pl.col("kind") != "loaded") | loads,
    )
    unlisted = with_arcs(network, times.join(places, how="cross"))
    return pl.concat(part.select(ARCS.names()).cast(ARCS) for part in (listed, unlisted))


def _as_ordered(keys: Ints, old: list[tuple[int, ...]]) -> Ints:
    """Which of the arcs from one node make, or wait for, the wagon's next old order."""
    _, _, day, origin, _, _ = keys[0]
    order = next((order for order in old if order[2] >= day), None)
    if order is None or order[3] != origin:
        return np.empty(0, np.intp)
    return np.flatnonzero(keys[:, 0] == KINDS.index("standing") if order[2] > day else (keys == order).all(axis=1))


def as_matrix(lists: pl.Series) -> Ints:
    """Lists of limits as rows of one length, filled up with NONE."""
    lengths = lists.list.len().to_numpy()
    matrix = np.full((len(lists), lengths.max(initial=1)), NONE, np.intp)
    matrix[np.arange(matrix.shape[1]) < lengths[:, None]] = lists.filter(lengths > 0).explode().to_numpy()
    return matrix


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
