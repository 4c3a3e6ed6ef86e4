"""Prices a load at the plan's dual prices, by the best whole chain of one wagon that has the load in it.

A load costs the least slack that a chain through it adds up. The plan's `worth` and `fetch_cost` give that at once, but
they let a chain take a request more often than it asks for. So the chain is followed, from the load to the horizon and
then back to where its wagon comes free. If it passes a limit, the search (A*) is made again with that limit counted.
A chain does not start with a leased wagon that could not get back from the load in time.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

import numpy as np
import polars as pl

from railplan.network.arcs import with_arcs
from railplan.network.model import NONE, Floats, Ints, Proof
from railplan.network.offers import Offer, Price, Setting, head_of, node_of
from railplan.network.rules.layers import family_of
from railplan.planning.pins.graphs import planned_arcs, room_in
from railplan.planning.prices.arrivals import Arrivals
from railplan.planning.prices.leased import Leased
from railplan.planning.prices.series import series_of
from railplan.planning.prices.slack import PricedArcs, Slack

_MOST_STEPS = 20_000  # of one search, after which only the least that the load can cost is known


class _Loads(NamedTuple):
    """One wagon's loads of an offer, and what they cost at best. `first` and `last` are rows of the offered arcs."""

    cost: float
    length: int
    first: int
    last: int
    at_duals: float | None = None  # where the cost includes the wagon, a turned one or any that may come: by the duals


class _Chain(NamedTuple):
    """Loads, with the steps found so far after them and then before them. It is about to take a `choice` at `node`."""

    loads: _Loads
    forward: bool
    node: int
    choice: int
    slack: float
    taken: tuple[int, ...]  # a limit for each time that it is counted against


class ChainSearch:
    """`by_turn` gives what it costs to have a redirected wagon at a station, by layer and day, if any can be."""

    def __init__(
        self,
        setting: Setting,
        proof: Proof,
        fetch_cost: Floats,
        leased: Leased,
        by_turn: Callable[[int], Floats] | None,
    ) -> None:
        self._leased, self._by_turn = leased, by_turn
        self.setting, self.network, self.slack = setting, setting.network, Slack(setting, proof, fetch_cost)
        self.room = np.append(room_in(self.network.limits), np.inf)
        self._groups = np.append(self.network.limits["group"], 1)
        self._comes_free = self.network.supply.transpose(1, 0, 2).ravel()
        self._leased_at = pl.DataFrame({"node": leased.nodes}).with_row_index().rows_by_key("node")
        self._family = np.array([min(family_of(self.network.layers, layer)) for layer in range(self.slack.layers)])
        self._of_lease = self._family[leased.rows["layer"].to_numpy()]
        unleased = np.bincount(self._family, self.network.supply.sum(axis=(1, 2)), self.slack.layers)
        self._all_leased = unleased <= np.bincount(self._of_lease, leased.wagons, self.slack.layers)
        self._ways: dict[int, tuple[int, ...] | None] = {}

    def prices(self, offered: pl.DataFrame, offers: list[Offer]) -> Iterator[Price | None]:
        """None for an offer that no wagon can take, or that needs several."""
        arcs = PricedArcs(self.slack, offered)
        for offer in offers:
            room = self._room_for(offer)
            loads = [*self._loads(offer, arcs, room)] if offer.least == 1 else []
            price = self._cheapest(offer, [one for one in loads if one.length == 1], arcs, room)
            longer = [one for one in loads if price and one.length > 1 and one.cost < price.rate * one.length]
            series = self._cheapest(offer, longer, arcs, room)
            yield replace(price, series=series) if price and series and series.rate < price.rate else price

    def _room_for(self, offer: Offer) -> Floats:
        """A load can take another's place in a limit, at its price. It gains nothing by that of its own request."""
        if not offer.served:
            return self.room
        room = self.room.copy()
        for limit, wagons in self._use_by_demand.get(offer.own, ()):
            room[limit] -= wagons
        return room

    def _loads(self, offer: Offer, arcs: PricedArcs, room: Floats) -> Iterator[_Loads]:
        """On a day when a request loads nothing yet, a load needs room for a whole group, and begins no series."""
        slack, limits = self.slack, arcs.limits[offer.rows]
        needs = np.where(room[limits] < self.room[limits], 1, self._groups[limits]).max(axis=1, keepdims=True)
        rows = offer.rows[(room[limits] >= needs).all(axis=1)]
        own, most = -arcs.gain(rows) - slack.prices[offer.own], offer.most if needs.max(initial=1) == 1 else 1
        least, penalty = (0, 0.0) if offer.own == NONE else self.network.limits["least", "penalty"].row(offer.own)
        for loads, cost, last in series_of(
            self.network, slack.prices[:-1], arcs.frame[rows], own, arcs.ahead(rows), most
        ):
            cost -= penalty * min(loads, max(least - offer.served, 0))
            barred = self._barred(offer, arcs, rows[last], cost)
            for total, first, at_duals in self._with_wagon(offer, arcs.tail[rows], cost, barred):
                yield _Loads(total, loads, int(rows[first]), int(rows[last[first]]), at_duals)

    def _barred(self, offer: Offer, arcs: PricedArcs, rows: Ints, cost: Floats) -> Ints:
        """A node for each leased wagon that may not take all of these arcs. The `cost` of one that none may is inf."""
        leased = self._leased
        if offer.is_for_one_wagon or not len(rows) or not len(leased.nodes):
            return leased.nodes[:0]
        allowed, latest = leased.last_end(arcs.destination[rows[0]]), np.where(self._all_leased, -np.inf, np.inf)
        np.maximum.at(latest, self._of_lease, allowed)
        cost[arcs.end[rows] > latest[self._family[arcs.layer[rows]]]] = np.inf
        return np.repeat(leased.nodes, leased.wagons * (allowed < arcs.end[rows].max()))

    def _with_wagon(
        self, offer: Offer, nodes: Ints, cost: Floats, barred: Ints
    ) -> Iterator[tuple[float, int, float | None]]:
        """Adds the cost of the wagon to that of loads that begin at these nodes. Each comes with its place in them."""
        total = self.slack.loss[nodes] + self.slack.worth[nodes] + cost
        may_be_any = self.setting.is_late and len(nodes) and not offer.is_for_one_wagon
        if may_be_any and (found := self._arrivals.cheapest(nodes, cost, offer.served, barred)):
            yield *found, float(total.min()) if np.isfinite(total.min()) else found[0]
            return
        for first in np.flatnonzero(np.isfinite(total)).tolist():
            yield float(total[first]), first, None
        if self._by_turn and len(nodes) and not offer.served and not offer.is_for_one_wagon:
            day, layer = np.divmod(nodes // self.slack.stations, self.slack.layers)
            total = self._by_turn(int(nodes[0] % self.slack.stations))[layer, day] + cost
            if np.isfinite(least := float(total.min())):
                yield least, int(total.argmin()), least

    def _cheapest(self, offer: Offer, loads: list[_Loads], arcs: PricedArcs, room: Floats) -> Price | None:
        counted: set[int] = set()
        while chain := self._best_chain(offer, loads, arcs, room, counted):
            passed = {limit for limit, times in Counter(chain.taken).items() if times > room[limit]}
            if chain.node != NONE or not passed:
                cost, length, first, _, at_duals = chain.loads
                rates = [(one + chain.slack) / length for one in (cost, at_duals) if one is not None]
                return Price(rates[0], length, first, min(rates), max(rates) if chain.node == NONE else np.inf)
            counted |= passed
        return None

    def _best_chain(
        self, offer: Offer, loads: list[_Loads], arcs: PricedArcs, room: Floats, counted: set[int]
    ) -> _Chain | None:
        """Within the room of the `counted` limits. A finished chain has NONE for its node.

        It takes no other load of the offer's own demand, whose volume is the limit of the same number.
        """
        queue: list[tuple[float, int, _Chain]] = []
        latest, seen, graph, met_lease = count(0, -1), set(), self.slack, False

        def push(chain: _Chain, more: float = 0.0) -> None:
            heappush(queue, ((chain.loads.cost + chain.slack + more) / chain.loads.length, next(latest), chain))

        for one in reversed(loads):
            taken = tuple(limit for limit in arcs.limits[one.first].tolist() if limit != NONE)
            push(_Chain(one, True, int(arcs.head[one.last]), NONE, 0.0, taken))
        for _ in range(_MOST_STEPS):
            if not queue:
                return None
            one, forward, node, choice, slack, taken = chain = heappop(queue)[2]
            if choice != NONE:
                choices = graph.choices(node, forward)
                if choice + 1 < len(choices.slack):
                    push(chain._replace(choice=choice + 1), choices.slack[choice + 1])
                other, more = graph.step(node, forward, choice)
                if offer.own not in more and all((taken + more).count(limit) <= room[limit] for limit in counted):
                    push(_Chain(one, forward, other, NONE, slack + choices.slack[choice], taken + more))
            elif not forward and (
                one.at_duals is not None or offer.is_for_one_wagon or self._has_wagon(node, offer, arcs, one.last)
            ):
                return chain._replace(node=NONE)
            elif (
                forward
                and (rest := self._best_way(node)) is not None
                and counted.isdisjoint(rest)
                and offer.own not in rest
            ):
                push(_Chain(one, False, int(arcs.tail[one.first]), NONE, slack, taken + rest))
            else:
                met_lease |= not forward and node in self._leased_at  # from now on it matters when the load ends
                whose = one if forward or met_lease else one.length
                state = (whose, node, *sorted(limit for limit in taken if limit in counted))
                if state not in seen and (first := graph.choices(node, forward).slack):
                    seen.add(state)
                    push(chain._replace(choice=0), first[0])
        return chain

    def _best_way(self, node: int) -> tuple[int, ...] | None:
        """The limits of a way from the node to the horizon that has no slack, if there is one."""
        steps = []
        while node < self.slack.end and node not in self._ways and self.slack.choices(node, True).slack[0] == 0:
            after, limits = self.slack.step(node, True, 0)
            steps.append((node, limits))
            node = after
        way = () if node >= self.slack.end else self._ways.get(node)
        for node, limits in reversed(steps):
            self._ways[node] = way = None if way is None else limits + way
        return way

    def _has_wagon(self, node: int, offer: Offer, arcs: PricedArcs, last: int) -> bool:
        """For a request that has wagons already, it is one that the plan has there and does not send to it later."""
        if not offer.served:
            rows = [row for (row,) in self._leased_at.get(node, ())]
            allowed = self._leased.last_end(arcs.destination[last])[rows] if rows else 0
            return bool(self._comes_free[node] > (self._leased.wagons[rows] * (allowed < arcs.end[last])).sum())
        waiting, seen = [node], {node}
        while waiting:
            if (at := waiting.pop()) >= self.slack.end:
                return True
            heads = {head for head, demand in self._goes_on.get(at, ()) if demand != offer.own} - seen
            seen |= heads
            waiting += heads
        return False

    @cached_property
    def _arrivals(self) -> Arrivals:
        return Arrivals(self.setting, self.slack)

    @cached_property
    def _planned(self) -> pl.DataFrame:
        return with_arcs(self.network, planned_arcs(self.network, self.setting.runs))

    @cached_property
    def _use_by_demand(self) -> dict[int, list[tuple[int, int]]]:
        """The limits of each demand's loads, and the wagons on them."""
        loads = self._planned.filter(kind="loaded").select("demand", "limits", "wagons").explode("limits")
        return loads.rows_by_key("demand")

    @cached_property
    def _goes_on(self) -> dict[int, list[tuple[int, int]]]:
        """The node and the demand of each of the plan's arcs, by the node that it leaves."""
        arcs: dict[int, list[tuple[int, int]]] = {}
        ends = self._planned.select(tail=node_of(self.network), head=head_of(self.network), demand="demand")
        for tail, head, demand in ends.rows():
            arcs.setdefault(tail, []).append((head, demand))
        return arcs
