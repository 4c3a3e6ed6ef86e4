"""The first stage of a solve: prices, for certain times or under delays, with the bound that they prove."""

from dataclasses import dataclass, replace
from functools import partial

import polars as pl

from railplan.model.case import Case
from railplan.model.observer import COMPILING
from railplan.network.arcs import summed
from railplan.network.model import Floats, Network, Solution, Start
from railplan.network.rules.given_orders import HeldOrders
from railplan.planning.orders import Tied
from railplan.planning.pins.costs import PinReport
from railplan.planning.replan.inherited import Inherited
from railplan.planning.terms import Holding
from railplan.solver.delays.likely import LikelyOutcome
from railplan.solver.delays.proof import expected_proof
from railplan.solver.delays.relaxation import relaxation_of
from railplan.solver.delays.schedule import find_expectation, find_schedule, keeping_off, with_expected_proof
from railplan.solver.mend import mending_gap, solve_holding
from railplan.solver.monitor import Monitor
from railplan.solver.solver import find_prices, find_wagons, priced_at, solution_of
from railplan.solver.warm_up import compile_delay_kernels, compile_kernels


@dataclass(frozen=True, eq=False)
class Solved:
    """The whole wagons of a solve, and what its plan has to say of delays and of pins."""

    solution: Solution
    expected_bound: float | None = None
    likely: LikelyOutcome | None = None
    pins: PinReport | None = None
    tied: Tied | None = None
    dated: pl.DataFrame | None = None  # RUNS of the wagons that have a lease or a repair date
    leases_exact: bool = False


@dataclass(frozen=True, eq=False)
class Draft:
    """Whole wagons that were found with the start's prices, as `planned_arcs`, each with the lease that it is for."""

    planned: pl.DataFrame

    @property
    def runs(self) -> pl.DataFrame:
        return summed(self.planned).filter(pl.col("kind") != "standing")

    @property
    def of_leases(self) -> pl.DataFrame:
        return self.planned.drop_nulls("lease_day")


class CertainPricing:
    """Prices for runs that take their planned time."""

    def __init__(
        self,
        case: Case,
        network: Network,
        monitor: Monitor,
        start: Start,
        holding: Holding,
        inherited: Inherited | None,
        is_priced: bool = False,
    ):
        """Where the network `is_priced` already, the start's prices are taken as they are."""
        self.case, self.network, self.monitor = case, network, monitor
        self.holding, self.inherited = holding, inherited
        self.old_plan_stands, self._gap = False, monitor.options.gap
        if is_priced and start.prices is not None:
            self.prices, self._priced = start.prices, priced_at(network, start.prices, monitor.threads)
            return
        if inherited is None:
            self._priced = find_prices(network, monitor, start)
            self.prices = self._priced.proof.prices
            return
        self.prices, self._priced = inherited.prices, priced_at(network, inherited.prices, monitor.threads)
        self.old_plan_stands = inherited.no_news or inherited.is_as_good_as_ever(self._priced.proof.bound)
        if not self.old_plan_stands:
            self._gap = mending_gap(inherited.profit, self._priced.proof.bound, self._gap)
            self._priced = find_prices(network, monitor.within(self._gap), start)
        monitor.report(bound=self._priced.proof.bound)

    def proved(self, runs: pl.DataFrame, timed_out: bool = False) -> Solution:
        return solution_of(self._priced, runs, timed_out, self.monitor.threads)

    def solve(self, network: Network, start: Start, orders: HeldOrders, keep: bool, monitor: Monitor) -> Solved:
        """`network` is the priced one, or has more limits. With `keep`, the start's runs are the answer."""
        if keep and start.runs is not None:
            solution = self.proved(start.runs)
        elif network is self.network and self.inherited is None and orders.fixed.is_empty():
            solution = find_wagons(self._priced, monitor, start.runs)
        else:
            found = solve_holding(network, monitor.within(self._gap), start, orders)
            solution = self.proved(found.runs, found.timed_out)
        return Solved(solution) if self.case.delays.is_empty() else self._with_expected_bound(solution)

    def _with_expected_bound(self, solution: Solution) -> Solved:
        """For delays under which nothing runs late. The prices prove a bound under those too."""
        relaxation = relaxation_of(self.case, self.network, self.holding.as_of)
        expected = expected_proof(relaxation, solution.proof.prices)
        proof = replace(solution.proof, prices=keeping_off(relaxation, solution.proof, expected))
        return Solved(replace(solution, proof=proof), expected.bound)


class DelayPricing:
    """Prices by what a wagon can be expected to earn when runs take a random time."""

    def __init__(
        self,
        case: Case,
        network: Network,
        monitor: Monitor,
        start: Start,
        holding: Holding,
        inherited: Inherited | None,
    ):
        self.network, self.monitor, self.holding, self.inherited = network, monitor, holding, inherited
        # With no news, a replan's own rounding could only add changes.
        self.old_plan_stands = inherited is not None and inherited.no_news
        relaxation = relaxation_of(case, network, holding.as_of)
        self._expectation = find_expectation(relaxation, monitor, start.prices, tight=inherited is None)
        self.prices: Floats = self._expectation.flows.prices

    def proved(self, runs: pl.DataFrame, timed_out: bool = False) -> Solution:
        return with_expected_proof(self._expectation, runs, timed_out, self.monitor.threads)

    def solve(self, network: Network, start: Start, orders: HeldOrders, keep: bool, monitor: Monitor) -> Solved:
        """As for certain times. The expected flows are worked out even with `keep`, since they say what is likely."""
        runs, timed_out, likely = find_schedule(self._expectation, monitor, network, start, orders)
        solution = self.proved(start.runs if keep and start.runs is not None else runs, timed_out)
        return Solved(solution, self._expectation.proof.bound, likely)


Pricing = CertainPricing | DelayPricing


def load_solver(case: Case, monitor: Monitor) -> None:
    """Compiles the kernels if this is the first run since installing. The time limit does not count that."""
    announce = partial(monitor.announce, COMPILING)
    with monitor.paused():
        compile_kernels(announce)
        if case.delays.height:
            compile_delay_kernels(announce)
