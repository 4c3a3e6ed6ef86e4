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


class Tuner:
    """The wagons and limits still to plan, their prices, and the soft flow of the last round."""

    graph: Graph
    flow: Floats

    def __init__(self, pricer: Pricer, prices: Floats) -> None:
        self.pricer, self.prices = pricer, prices
        self.supply: Ints = pricer.supply.copy()
        self.limits: Limits = pricer.limits
        self.first_day = 0
        self.missed = np.zeros(len(prices))
        self._room = 1 << 16

    def potentials(self) -> Potentials:
        """At the current prices, with loads closed where a limit is used up."""
        return self.pricer.potentials(np.where(self.limits.most > 0, self.prices, FAR), self.supply, self.first_day)

    def choose_lanes(self, reach: float) -> None:
        """Keep the lanes in use, and add the best of the others."""
        self._lane_reach = reach
        self.pricer.choose_lanes(self.potentials(), reach, self._lanes_in_use())

    def tune(self, effort: Effort) -> float:
        """One round. Returns by how many wagons the soft flow misses the limits."""
        potentials = self.potentials()
        if self._wake_limits(potentials, effort):
            potentials = self.potentials()
        arcs = self.pricer.arcs_within(potentials, effort.reach * effort.tau, self._room)
        self._room = max(self._room, arcs.shape[1] * 5 // 4)
        self.graph = graph = graph_of(self.pricer, arcs)
        rows = np.flatnonzero(uses(graph.limits, np.ones(len(graph.limits)), len(self.prices)))
        flow, box = self._soft_flow(potentials, rows, effort.tau), self._box(rows, effort)
        shift, self.evaluations = descend(flow, box, effort.tolerance, effort.steps)
        moved = np.where(shift == box.kink, 0.0, self.prices[rows] + shift * effort.tau)
        self.prices = self.prices.copy()
        self.prices[rows] = np.maximum(moved, lowest_prices(self.limits)[rows])
        self.flow = flow.y[graph.tail] * flow.weight * flow.z[graph.head]
        self.used = uses(graph.limits, self.flow[graph.loaded], len(self.prices))
        self.missed = missed_wagons(self.limits, self.prices, self.used)
        return float(self.missed.sum())

    def _wake_limits(self, potentials: Potentials, effort: Effort) -> bool:
        """Lower the prices that keep every wagon away: the descent cannot see loads outside its working set.

        A price falls by only half of the slack, since two such limits can lie on one chain.
        """
        slack = np.minimum(self.pricer.limit_slack(potentials), self._lane_reach)
        lowest = lowest_prices(self.limits)
        asleep = (slack >= effort.reach * effort.tau) & (self.prices > lowest) & (self.limits.most > 0)
        self.prices = np.where(asleep, np.maximum(self.prices - slack / 2, lowest), self.prices)
        return bool(asleep.any())

    def _soft_flow(self, potentials: Potentials, rows: Ints, tau: float) -> SoftFlow:
        graph = self.graph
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
        return Box(low, np.full(len(rows), float(effort.box)), -prices / effort.tau, limits.most[rows], limits.least[rows])

    def _lanes_in_use(self) -> Flags:
        if not hasattr(self, "flow"):
            return self.pricer.listed
        tail, head = self.graph.arcs[:2, (self.graph.arcs[2] == EMPTY) & (self.flow > 1e-3)] % self.pricer.stations
        in_use = np.zeros_like(self.pricer.listed)
        in_use[tail, head] = True
        return in_use
