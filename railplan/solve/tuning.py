"""One round of the price search: pick a working set, and tune the prices on it until flows meet the limits."""

from dataclasses import dataclass

import numpy as np

from railplan.network.arcs import EMPTY
from railplan.network.model import Floats, Ints
from railplan.solve.descent import Box, descend
from railplan.solve.graph import Graph, graph_of
from railplan.solve.limits import Limits, lowest_prices, missed_wagons, uses
from railplan.solve.passes import FAR
from railplan.solve.pricing import Potentials, Pricer
from railplan.solve.soft_flow import SoftFlow, choice_shares

_WIDEST_BOX = 100.0  # in τ; beyond it the weights of a chain overflow
_IN_USE = 1e-3  # wagons on an arc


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
    travelling: bool  # a wagon is missed on a price that has been held back round after round


class Tuner:
    """The wagons and limits still to plan, and their prices."""

    def __init__(self, pricer: Pricer, prices: Floats) -> None:
        self.pricer, self.prices = pricer, prices
        self.supply: Ints = pricer.supply.copy()
        self.limits: Limits = pricer.limits
        self.first_day = 0
        self._last: Round | None = None
        self._streak = np.zeros(len(prices))  # rounds for which each price has been held back; negative downwards
        self._lanes_hold_to = prices  # below these prices, lanes that are not listed may matter

    def choose_lanes(self, reach: float) -> None:
        """Keep the lanes in use, and add the best of the others. The first choice starts from an exact pass."""
        pricer, last = self.pricer, self._last
        if last is None:
            potentials, in_use = pricer.exact_potentials(self._open_prices(), self.supply), pricer.listed
        else:
            potentials, in_use, arcs = self._potentials(), np.zeros_like(pricer.listed), last.graph.arcs
            used = np.flatnonzero((arcs[2] == EMPTY) & (last.flow > _IN_USE))
            in_use[arcs[0].take(used) % pricer.stations, arcs[1].take(used) % pricer.stations] = True
        pricer.choose_lanes(potentials, reach, in_use)
        self._lanes_hold_to = self.prices - reach / 2

    def tune(self, effort: Effort) -> Round:
        potentials = self._potentials()
        if self._wake_limits(potentials, effort):
            potentials = self._potentials()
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
        held = np.zeros(len(self.prices))
        held[rows] = np.sign(shift) * (np.abs(shift) >= effort.box)
        self._streak = np.where(held * self._streak > 0, self._streak + held, held)
        travelling = bool(((np.abs(self._streak) >= 2) & (missed > 0.5)).any())
        self._last = Round(graph, flow, loadings.sum(), missed.sum(), missed[held != 0].sum(), travelling)
        return self._last

    def _open_prices(self) -> Floats:
        """The prices, with loads closed where a limit is used up."""
        return np.where(self.limits.most > 0, self.prices, FAR)

    def _potentials(self) -> Potentials:
        return self.pricer.potentials(self._open_prices(), self.supply, self.first_day)

    def _wake_limits(self, potentials: Potentials, effort: Effort) -> bool:
        """Lower the prices that keep every wagon away: the descent cannot see loads outside its working set.

        A price falls by only a part of the slack, since several such limits can lie on one load or chain.
        """
        slack = self.pricer.limit_slack(potentials)
        lowest = lowest_prices(self.limits)
        asleep = (slack >= effort.reach * effort.tau) & (self.prices > lowest) & (self.limits.most > 0)
        woken = np.clip(
            np.maximum(self.prices - slack / (1 + self.pricer.load_limits.shape[1]), self._lanes_hold_to),
            lowest,
            self.prices,
        )
        before, self.prices = self.prices, np.where(asleep, woken, self.prices)
        return bool((self.prices != before).any())

    def _soft_flow(self, graph: Graph, potentials: Potentials, rows: Ints, tau: float) -> SoftFlow:
        margin = graph.margin.copy()
        margin[graph.loaded] = potentials.margin[graph.arcs[2][graph.loaded]]
        weight = choice_shares(graph.tail, graph.head, margin / tau, len(graph.node))
        number = np.full(len(self.prices) + 1, len(rows), np.uint32)  # NONE reads the last entry
        number[rows] = np.arange(len(rows))
        wagons = self.supply[graph.node]
        source = np.flatnonzero(wagons).astype(np.uint32)
        room = np.empty((2, len(graph.node) + 1))
        loads = graph.loaded, np.ascontiguousarray(number[graph.limits].T), weight[graph.loaded]
        return SoftFlow(graph.tail, graph.head, weight, *loads, source, wagons[source].astype(np.float64), *room)

    def _box(self, rows: Ints, effort: Effort) -> Box:
        """The box doubles ahead of a price that is held back round after round.

        Where a daily limit keeps a request from its volume, both prices have far to go together. The margin of the load
        hardly changes on the way, so the working set still holds.
        """
        prices, limits, streak = self.prices[rows], self.limits, self._streak[rows]
        wide = np.minimum(effort.box * 2.0 ** np.clip(np.abs(streak) - 1, 0, 9), max(effort.box, _WIDEST_BOX))
        low = np.clip((lowest_prices(limits)[rows] - prices) / effort.tau, -np.where(streak < 0, wide, effort.box), 0.0)
        high = np.where(streak > 0, wide, effort.box)
        return Box(low, high, -prices / effort.tau, limits.most[rows], limits.least[rows])
