"""The two stages of the one solve: prices with the bound that they prove, and then whole wagons.

Between the two, the prices settle what pins and repair dates ask of single wagons. That becomes input to the second
stage, as a replan's orders do. The bound stays that of the case without pins, so that anyone can check it.
"""

from dataclasses import dataclass, replace
from functools import partial

import polars as pl

from railplan.model.case import Case
from railplan.model.observer import COMPILING
from railplan.model.spread import runs_late
from railplan.network.model import RUNS, Floats, Network, Solution, Start
from railplan.network.rules.given_orders import HeldOrders
from railplan.planning.pins.costs import PinReport, pin_report
from railplan.planning.pins.ties import Ties, has_ties
from railplan.planning.replan.inherited import Inherited
from railplan.planning.terms import Terms, held_orders
from railplan.solver.baseline import daily_assignment
from railplan.solver.delays.likely import LikelyOutcome
from railplan.solver.delays.proof import expected_proof
from railplan.solver.delays.relaxation import relaxation_of
from railplan.solver.delays.schedule import find_expectation, find_schedule, keeping_off, with_expected_proof
from railplan.solver.instance import typical_amount
from railplan.solver.mend import mending_gap, solve_holding
from railplan.solver.monitor import Monitor
from railplan.solver.solver import find_prices, find_wagons, priced_at, solution_of, solve
from railplan.solver.warm_up import compile_delay_kernels, compile_kernels

_ROUGH_GAP = 0.05  # of a start for tied wagons to follow, which one dive reaches


@dataclass(frozen=True, eq=False)
class Solved:
    """The whole wagons of a solve, and what its plan has to say of delays and of pins."""

    solution: Solution
    expected_bound: float | None = None
    likely: LikelyOutcome | None = None
    pins: PinReport | None = None


class Baseline:
    """A daily best assignment, made on a second thread. It is a first plan's yardstick, start and fallback."""

    def __init__(self, network: Network, monitor: Monitor) -> None:
        self._found = monitor.beside(
            lambda: (daily_assignment(network, stop=lambda: monitor.overdue), not monitor.overdue)
        )

    @property
    def runs(self) -> pl.DataFrame:
        return self._found()[0]

    @property
    def is_whole(self) -> bool:
        """Whether the time limit let it finish."""
        return self._found()[1]


class CertainPricing:
    """Prices for runs that take their planned time."""

    def __init__(self, case: Case, network: Network, monitor: Monitor, start: Start, inherited: Inherited | None):
        self.case, self.network, self.monitor, self.inherited = case, network, monitor, inherited
        self.old_plan_stands, self._gap = False, monitor.options.gap
        if inherited is None:
            self._priced = find_prices(network, monitor, start)
            self.prices = self._priced.first_proof.prices
            return
        self.prices, self._priced = inherited.prices, priced_at(network, inherited.prices, monitor.threads)
        self.old_plan_stands = inherited.is_as_good_as_ever(self._priced.proof.bound)
        if not self.old_plan_stands:
            self._gap = mending_gap(inherited.profit, self._priced.proof.bound, self._gap)
            self._priced = find_prices(network, monitor.within(self._gap), start)
        monitor.report(bound=self._priced.first_proof.bound)

    def rough_runs(self, known: pl.DataFrame | None) -> pl.DataFrame:
        return find_wagons(self._priced, self.monitor.within(_ROUGH_GAP), known).runs

    def proved(self, runs: pl.DataFrame, timed_out: bool = False) -> Solution:
        return solution_of(self._priced, runs, timed_out, self.monitor.threads)

    def solve(self, network: Network, start: Start, orders: HeldOrders, keep: bool) -> Solved:
        """`network` is the priced one, or has more limits. With `keep`, the start's runs are the answer."""
        if keep and start.runs is not None:
            solution = self.proved(start.runs)
        elif network is self.network and self.inherited is None and orders.fixed.is_empty():
            solution = find_wagons(self._priced, self.monitor, start.runs)
        else:
            found = solve_holding(network, self.monitor.within(self._gap), start, orders)
            solution = self.proved(found.runs, found.timed_out)
        return Solved(solution) if self.case.delays.is_empty() else self._with_expected_bound(solution)

    def _with_expected_bound(self, solution: Solution) -> Solved:
        """For delays under which nothing runs late. The prices prove a bound under those too."""
        today = self.inherited.holding.as_of if self.inherited else self.case.settings.start
        relaxation = relaxation_of(self.case, self.network, today)
        expected = expected_proof(relaxation, solution.proof.prices)
        proof = replace(solution.proof, prices=keeping_off(relaxation, solution.proof, expected))
        return Solved(replace(solution, proof=proof), expected.bound)


class DelayPricing:
    """Prices by what a wagon can be expected to earn when runs take a random time."""

    def __init__(self, case: Case, network: Network, monitor: Monitor, start: Start, inherited: Inherited | None):
        self.network, self.monitor, self.inherited = network, monitor, inherited
        # With no news, a replan's own rounding could only add changes.
        self.old_plan_stands = inherited is not None and inherited.no_news
        relaxation = relaxation_of(case, network, inherited.holding.as_of if inherited else case.settings.start)
        self._expectation = find_expectation(relaxation, monitor, start.prices, tight=inherited is None)
        self.prices: Floats = self._expectation.flows.prices

    def rough_runs(self, known: pl.DataFrame | None) -> pl.DataFrame:
        return solve(self.network, self.monitor.within(_ROUGH_GAP), Start(runs=known)).runs

    def proved(self, runs: pl.DataFrame, timed_out: bool = False) -> Solution:
        return with_expected_proof(self._expectation, runs, timed_out, self.monitor.threads)

    def solve(self, network: Network, start: Start, orders: HeldOrders, keep: bool) -> Solved:
        """As for certain times. The expected flows are worked out even with `keep`, since they say what is likely."""
        runs, timed_out, likely = find_schedule(self._expectation, self.monitor, network, start, orders)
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


def priced(case: Case, network: Network, monitor: Monitor, start: Start, inherited: Inherited | None) -> Pricing:
    """The first stage."""
    return (DelayPricing if runs_late(case) else CertainPricing)(case, network, monitor, start, inherited)


def find_whole_wagons(case: Case, pricing: Pricing, start: Start, baseline: Baseline | None) -> Solved:
    """The second stage."""
    network, monitor, inherited = pricing.network, pricing.monitor, pricing.inherited
    known = baseline.runs if start.runs is None and baseline else start.runs
    holding = (
        inherited.holding if inherited else Terms(case.settings.start).holding(case.settings, typical_amount(network))
    )
    ordered = inherited.runs if inherited else RUNS.to_frame()
    if not has_ties(case):
        orders = held_orders(network, ordered, holding)
        solved = pricing.solve(network, Start(pricing.prices, known), orders, pricing.old_plan_stands)
    else:
        guide = pricing.proved(inherited.possible if inherited else pricing.rough_runs(known))
        ties = Ties(case, network, guide, inherited, monitor, is_stale=bool(inherited) and not pricing.old_plan_stands)
        while True:
            orders = held_orders(ties.network, ordered, holding, ties.fixed)
            keep = pricing.old_plan_stands and ties.hold_in(guide.runs)
            solved = pricing.solve(ties.network, Start(ties.prices_from(pricing.prices), guide.runs), orders, keep)
            if not ties.avoid_unfilled_groups(solved.solution.runs):
                break
        solved = replace(solved, pins=pin_report(ties, solved.solution.runs))
    monitor.report(profit=solved.solution.profit, bound=solved.solution.proof.bound)
    return solved
