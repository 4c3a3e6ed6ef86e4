"""One round of the price search: pick a working set, and tune the prices on it until flows meet the limits."""

from dataclasses import dataclass

import numpy as np

from railplan.network.arcs import EMPTY
from railplan.network.model import Flags, Floats, Ints
from railplan.solve.descent import Box, descend
from railplan.solve.graph import Graph, graph_of
from railplan.solve.limits import Limits, lowest_prices, missed_wagons, uses
from railplan.solve.passes import FAR
from railplan.solve.pricing import Potentials, Pricer
from railplan.solve.soft_flow import SoftFlow, choice_shares


@dataclass(frozen=True)
class Effort:
    """How a round works. `reach` and `box` are in units of τ, `tolerance` in wagons."""

    tau: float
    reach: float  # of the working set
    box: float  # how far a price may move, since the working set holds only near the starting prices
    tolerance: float
    steps: int


@dataclass(frozen=True, eq=False)
class Round:
    """What a round leaves: the soft flow on its working set, and by how many wagons that misses the limits."""

    graph: Graph
    flow: Floats
    loadings: float
    missed: float
    stuck: float  # the part of `missed` on limits whose price stopped at the edge of its box


class Tuner:
    """The wagons and limits still to plan, and their prices."""

    def __init__(self, pricer: Pricer, prices: Floats) -> None:
        self.pricer, self.prices = pricer, prices
        self.supply: Ints = pricer.supply.copy()
        self.limits: Limits = pricer.limits
        self.first_day = 0
        self._last: Round | None = None
        self._lane_reach = 0.0

    def potentials(self) -> Potentials:
        """At the current prices, with loads closed where a limit is used up."""
        return self.pricer.potentials(np.where(self.limits.most > 0, self.prices, FAR), self.supply, self.first_day)

    def choose_lanes(self, reach: float) -> None:
        """Keep the lanes in use, and add the best of the others."""
        self._lane_reach = reach
        self.pricer.choose_lanes(self.potentials(), reach, self._lanes_in_use())

    def tune(self, effort: Effort) -> Round:
        potentials = self.potentials()
        if self._wake_limits(potentials, effort):
            potentials = self.potentials()
        room = 2 * len(self._last.flow) if self._last else 1 << 16
        graph = graph_of(self.pricer, self.pricer.arcs_within(potentials, effort.reach * effort.tau, room))
        rows = np.flatnonzero(np.bincount(graph.limits.ravel() + 1)[1:])
        soft, box = self._soft_flow(graph, potentials, rows, effort.tau), self._box(rows, effort)
        shift = descend(soft, box, float(effort.tolerance), effort.steps)
        moved = np.where(shift == box.kink, 0.0, self.prices[rows] + shift * effort.tau)
        self.prices = self.prices.copy()
        self.prices[rows] = np.maximum(moved, lowest_prices(self.limits)[rows])
        flow = soft.y[graph.tail] * soft.weight * soft.z[graph.head]
        loadings = flow[graph.loaded]
        missed = missed_wagons(self.limits, self.prices, uses(graph.limits, loadings, len(self.prices)))
        stuck = missed[rows[np.abs(shift) >= effort.box]]
        self._last = Round(graph, flow, float(loadings.sum()), float(missed.sum()), float(stuck.sum()))
        return self._last

    def _wake_limits(self, potentials: Potentials, effort: Effort) -> bool:
        """Lower the prices that keep every wagon away: the descent cannot see loads outside its working set.

        A price falls by only half of the slack, since two such limits can lie on one chain.
        """
        slack = np.minimum(self.pricer.limit_slack(potentials), self._lane_reach)
        lowest = lowest_prices(self.limits)
        asleep = (slack >= effort.reach * effort.tau) & (self.prices > lowest) & (self.limits.most > 0)
        self.prices = np.where(asleep, np.maximum(self.prices - slack / 2, lowest), self.prices)
        return bool(asleep.any())

    def _soft_flow(self, graph: Graph, potentials: Potentials, rows: Ints, tau: float) -> SoftFlow:
        margin = graph.margin.copy()
        margin[graph.loaded] = potentials.margin[graph.arcs[2][graph.loaded]]
        weight = choice_shares(graph.tail, graph.head, margin / tau, len(graph.node))
        number = np.full(len(self.prices) + 1, len(rows), np.uint32)  # NONE reads the last entry
        number[rows] = np.arange(len(rows))
        wagons = self.supply[graph.node]
        source = np.flatnonzero(wagons).astype(np.uint32)
        room = np.empty((2, len(graph.node) + 1))
        loads = graph.loaded, number[graph.limits], weight[graph.loaded]
        return SoftFlow(graph.tail, graph.head, weight, *loads, source, wagons[source].astype(np.float64), *room)

    def _box(self, rows: Ints, effort: Effort) -> Box:
        prices, limits = self.prices[rows], self.limits
        low = np.clip((lowest_prices(limits)[rows] - prices) / effort.tau, -effort.box, 0.0)
        return Box(
            low, np.full(len(rows), float(effort.box)), -prices / effort.tau, limits.most[rows], limits.least[rows]
        )

    def _lanes_in_use(self) -> Flags:
        if self._last is None:
            return self.pricer.listed
        arcs = self._last.graph.arcs
        tail, head = arcs[:2, (arcs[2] == EMPTY) & (self._last.flow > 1e-3)] % self.pricer.stations
        in_use = np.zeros_like(self.pricer.listed)
        in_use[tail, head] = True
        return in_use
