"""Mends an old plan: keeps its orders unless they cannot be carried out or a change gains more than it costs."""

import numpy as np
import polars as pl

from railplan.network.model import Floats, Network, Solution
from railplan.network.rules.given_orders import with_given_orders
from railplan.options import relative_gap
from railplan.solve.carry_out import carry_out, network_left
from railplan.solve.monitor import Monitor
from railplan.solve.routing import Routing, joined, profit_of, routing_of, runs_of
from railplan.solve.solver import Solver

DEFAULT_CHANGE_COST = 0.05  # of the typical rate
_WARM_START = 256  # the coldness at which a search from the old prices begins
# Mending aims at this share of what the old orders leave unearned, between the gap asked for and the widest gap. So a
# large upset is mended quickly, and a small gain is not lost in the rounding.
_MENDING_SHARE, _WIDEST_GAP = 0.1, 1e-3


class Mender:
    """Like `Solver`, from the `runs` and `prices` of an old plan that stood `old_gap` (money) below its bound."""

    def __init__(self, network: Network, monitor: Monitor, runs: pl.DataFrame, prices: Floats, old_gap: float) -> None:
        self.monitor, self.solver = monitor, Solver(network, monitor)
        self.pricer = pricer = self.solver.pricer
        self.orders = routing_of(pricer, runs)
        self.carried = carry_out(pricer, self.orders)
        self.solver.proof = pricer.prove(prices)
        profit, bound, asked = profit_of(pricer, self.carried), self.solver.proof.bound, monitor.options.gap
        nothing_new = bound - profit <= old_gap + 1e-9 * max(abs(bound), pricer.money)
        self.still_good = nothing_new and self.carried.wagons.sum() == self.orders.wagons.sum()
        self._gap = asked and max(asked, min(_MENDING_SHARE * relative_gap(profit, bound), _WIDEST_GAP))

    def find_prices(self) -> None:
        """The bound is that of a plan made afresh, so the gap shows what keeping orders costs."""
        if not self.still_good:
            self.solver.find_prices((self.solver.proof.prices, _WARM_START), self._gap)

    def find_wagons(self, frozen_before: int, month_days: int, change_cost: float) -> Solution:
        """Orders before day `frozen_before` stay where they can. The look-ahead has no orders, and is free."""
        routing = self.carried if self.still_good else self._mend(frozen_before, month_days, change_cost)
        self.monitor.report(profit=profit_of(self.pricer, routing), bound=self.solver.proof.bound)
        return self.solver.solution(runs_of(self.pricer, routing))

    def _mend(self, frozen_before: int, month_days: int, change_cost: float) -> Routing:
        pricer = self.pricer
        early = self.carried.arcs[0] < frozen_before * pricer.nodes_a_day
        frozen = self.carried.where(early)
        open_orders = joined(self.orders, Routing(frozen.arcs, -frozen.wagons))
        orders = runs_of(pricer, open_orders).filter(pl.col("day") < month_days)
        inner = Solver(
            with_given_orders(network_left(pricer, frozen), orders, change_cost),
            self.monitor.within(self._gap),
        )
        coldness = np.clip(4 * pricer.money / max(change_cost, 1e-9 * pricer.money), 16, _WARM_START)
        prices = np.concatenate([self.solver.proof.prices, np.full(orders.height, change_cost / 2)])
        inner.find_prices((prices, float(coldness)))
        inner.offer(runs_of(pricer, self.carried.where(~early)))
        inner.find_wagons()
        self.solver.timed_out |= inner.timed_out
        return joined(frozen, routing_of(pricer, runs_of(inner.pricer, inner.routing)))
