"""What a wagon loses by each arc against its best chain, at a plan's dual prices. That is the arc's slack.

Nodes go by number, and those at the horizon stand for all later ones. Under delays a run is worth the mean over its
real times, and leads to the node of its planned day.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl
from numpy.lib.stride_tricks import sliding_window_view

from railplan.network.model import FAR, NONE, Floats, Ints, Proof
from railplan.network.offers import Setting, head_of, node_of
from railplan.network.rules.quotas import quota_rows, scope_tolls
from railplan.planning.pins.ways import as_matrix

_Lanes = tuple[Ints | int | slice, int | slice]  # an index into a matrix of origins and destinations

_CHOICES = 32  # of least slack, that are kept of the arcs out of a node or into it
_NOISE = 1e-9  # of the largest worth


class Choices(NamedTuple):
    """By rising slack: the `node` at an arc's other end, and its row of the listed arcs, or NONE."""

    slack: list[float]
    node: list[int]
    arc: list[int]


class Slack:
    """`loss` is the least slack that a wagon adds up on its way to a node."""

    def __init__(self, setting: Setting, proof: Proof, fetch_cost: Floats) -> None:
        self.network, self.times = network, times = setting.network, setting.times
        self.layers, self.horizon, self.stations = network.supply.shape
        self.prices, self.worth = np.append(proof.prices, 0.0), proof.worth.transpose(1, 0, 2).ravel()
        self.end = network.supply.size  # the first node at the horizon
        self.loss = fetch_cost.transpose(1, 0, 2).ravel() - self.worth[: self.end]
        self.stay = network.standing.cost + self.prices[network.standing.limit]  # (H, N)
        self.listed = PricedArcs(self, network.arcs.with_columns(start=node_of(network)))
        self._noise = _NOISE * float(np.abs(self.worth).max(initial=0))
        self._chances = times.chances()
        after = np.pad(proof.worth.transpose(0, 2, 1), ((0, 0), (0, 0), (0, self.horizon + self._chances.shape[1])))
        self._worth_from = sliding_window_view(after, self._chances.shape[1], axis=2)
        self._tolls = (
            scope_tolls(network.empties.quotas, proof.prices)[network.empties.quotas.scopes]
            .sum(axis=1)
            .transpose(1, 2, 0)
            .copy()
        )
        self._choices: dict[tuple[int, bool], Choices] = {}

    def ahead(self, law: Ints, day: Ints, layer: Ints | int, station: Ints | int) -> Floats:
        """The mean worth of a wagon at the end of runs that leave on `day`."""
        worth = self._worth_from[layer, station, day + self.times.first[law]]
        mean: Floats = np.einsum("ij,ij->i", worth, self._chances[law])
        return mean

    def empty_cost(self, layer: int, day: Ints, lanes: _Lanes) -> Floats:
        """With the prices of quotas. It is FAR or more where the run is banned or has no route."""
        empties = self.network.empties
        cost = np.minimum(empties.tariff[lanes], FAR) * empties.factor[layer] + empties.fee
        return np.where(empties.days[lanes] > 0, cost + self._tolls[layer, day, empties.quotas.pattern[lanes]], FAR)

    def cost_to(self, layer: int, day: Ints, origins: Ints, destination: int) -> Floats:
        """The same for many runs to one station. Each lane is looked up once, since the matrices are large."""
        empties, lanes = self.network.empties, (slice(None), destination)
        cost = np.where(empties.days[lanes] > 0, empties.tariff[lanes] * empties.factor[layer] + empties.fee, FAR)
        tolls = self._tolls[layer]
        found: Floats = cost[origins] + tolls.take(day * tolls.shape[1] + empties.quotas.pattern[lanes][origins])
        return found

    def of_empty_runs(self, tail: Ints, head: Ints) -> Floats:
        """Against the best way on from its tail, or the best way to its head if that is less. Quotas are left out."""
        (day, layer), empties = np.divmod(tail // self.stations, self.layers), self.network.empties
        origin, destination = tail % self.stations, head % self.stations
        law = self.times.first_empty_law + empties.days[origin, destination].astype(np.int64)
        cost = empties.tariff[origin, destination] * empties.factor[layer] + empties.fee
        slack: Floats = self.worth[tail] + cost - self.ahead(law, day, layer, destination)
        ends = np.append(self.loss, 0.0)[np.minimum(head, self.end)]
        with np.errstate(invalid="ignore"):  # no wagon can be at either end
            return np.fmin(slack, slack + self.loss[tail] - ends)

    def choices(self, node: int, forward: bool) -> Choices:
        """Of the arcs out of a node, or else into it. The slack of one into it is what it adds to the node's `loss`."""
        if (node, forward) not in self._choices:
            listed = self.listed
            arcs = listed.at(node, forward)
            tail, head, earns = self._unlisted(node, forward)
            tail, head = np.append(tail, listed.tail[arcs]), np.append(head, listed.head[arcs])
            slack = self.worth[tail] - np.append(earns, listed.gain(arcs) + listed.ahead(arcs))
            slack = slack if forward else slack + self.loss[tail] - self.loss[node]
            best = np.argpartition(slack, min(_CHOICES, len(slack) - 1))[:_CHOICES]
            best = best[np.argsort(slack[best], kind="stable")]
            best = best[slack[best] < FAR / 2]
            self._choices[node, forward] = Choices(
                np.where(slack[best] > self._noise, slack[best], 0.0).tolist(),
                (head if forward else tail)[best].tolist(),
                np.append(np.full(len(earns), NONE), arcs)[best].tolist(),
            )
        return self._choices[node, forward]

    def step(self, node: int, forward: bool, choice: int) -> tuple[int, tuple[int, ...]]:
        """The node that a choice leads to, and its limits. There is always room for standing, so that has none."""
        choices, quotas = self.choices(node, forward), self.network.empties.quotas
        other, arc = choices.node[choice], choices.arc[choice]
        tail, head = (node, other) if forward else (other, node)
        lane = tail % self.stations, head % self.stations
        if arc != NONE:
            rows = self.listed.limits[arc]
        elif lane[0] != lane[1] and quotas.pattern[lane]:
            rows = quota_rows(quotas, *map(np.array, (tail // (self.layers * self.stations), *lane)))
        else:
            return other, ()
        return other, tuple(row for row in rows.tolist() if row != NONE)

    def _unlisted(self, node: int, forward: bool) -> tuple[Ints, Ints, Floats]:
        """By station, the empty run to or from it, or a day of standing: its two nodes, and all that it leads to."""
        (day, layer), here = divmod(node // self.stations, self.layers), node % self.stations
        origin, destination = (here, np.arange(self.stations))[:: 1 if forward else -1]
        lanes: _Lanes = (here, slice(None)) if forward else (slice(None), here)
        days = self.network.empties.days[lanes].astype(np.int64)
        law = self.times.first_empty_law + days
        days[here] = law[here] = 1
        leaves = np.full(self.stations, day) if forward else np.maximum(day - days, 0)
        cost = self.empty_cost(layer, leaves, lanes)
        cost[here] = self.stay[leaves[here], here]
        tail = (leaves * self.layers + layer) * self.stations + origin
        head = (np.minimum(leaves + days, self.horizon) * self.layers + layer) * self.stations + destination
        return tail, head, self.ahead(law, leaves, layer, destination) - np.where(forward | (days <= day), cost, FAR)


class PricedArcs:
    """Rows of ARCS with a `start`, as arrays."""

    def __init__(self, slack: Slack, arcs: pl.DataFrame) -> None:
        self.slack, self.frame, self.limits = slack, arcs.drop("limits").rechunk(), as_matrix(arcs["limits"])
        self.tail, self.head = arcs["start"].to_numpy(), arcs.select(head_of(slack.network)).to_series().to_numpy()
        self.day, self.layer, self.destination, self._margin = (
            arcs[name].to_numpy() for name in ("day", "to_layer", "destination", "margin")
        )
        self.end = self.day + arcs["days"].to_numpy()
        self._law = slack.times.laws(arcs["kind"], arcs["days"])

    def gain(self, rows: Ints) -> Floats:
        gain: Floats = self._margin[rows] - self.slack.prices[self.limits[rows]].sum(axis=1)
        return gain

    def ahead(self, rows: Ints) -> Floats:
        return self.slack.ahead(self._law[rows], self.day[rows], self.layer[rows], self.destination[rows])

    def at(self, node: int, leaving: bool) -> Ints:
        """The rows that leave a node, or arrive at it. They must be sorted by where they leave."""
        if leaving:
            return np.arange(*self.tail.searchsorted([node, node + 1]))
        order, heads = self._by_head
        return order[slice(*heads.searchsorted([node, node + 1]))]

    @cached_property
    def _by_head(self) -> tuple[Ints, Ints]:
        order = pl.Series(self.head).arg_sort().to_numpy().astype(np.int64)
        return order, self.head[order]
