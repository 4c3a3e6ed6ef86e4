"""The two stages of the one solve: prices with the bound that they prove, and then whole wagons.

Pins, repair dates and issued orders are input to the second stage, as a replan's orders are. The bound stays that of
the case without them, so that anyone can check it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import polars as pl

from railplan.model.case import Case
from railplan.model.observer import COMPILING
from railplan.model.spread import runs_late
from railplan.network.model import RUNS, Floats, Network, Solution, Start
from railplan.network.rules.given_orders import HeldOrders, less
from railplan.planning.held_orders import held_orders, issued_arcs, possible
from railplan.planning.orders import Tied
from railplan.planning.pins.chains import fixed_runs, tied_orders, wagons_sent
from railplan.planning.pins.costs import PinReport, dates_warnings, pin_report
from railplan.planning.pins.model import Pin
from railplan.planning.pins.ties import PinSet, Ties, has_ties
from railplan.planning.replan.inherited import Inherited
from railplan.planning.terms import Holding, Terms
from railplan.solver.baseline import daily_assignment
from railplan.solver.delays.likely import LikelyOutcome
from railplan.solver.delays.proof import expected_proof
from railplan.solver.delays.relaxation import relaxation_of
from railplan.solver.delays.schedule import find_expectation, find_schedule, keeping_off, with_expected_proof
from railplan.solver.mend import mending_gap, solve_holding
from railplan.solver.monitor import Monitor
from railplan.solver.solver import find_prices, find_wagons, priced_at, solution_of
from railplan.solver.warm_up import compile_delay_kernels, compile_kernels

_DRAFT_SHARE = 0.4  # of the time that is left, under a limit, for a solve that another will follow


@dataclass(frozen=True, eq=False)
class Solved:
    """The whole wagons of a solve, and what its plan has to say of delays and of pins."""

    solution: Solution
    expected_bound: float | None = None
    likely: LikelyOutcome | None = None
    pins: PinReport | None = None
    tied: Tied | None = None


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

    def __init__(
        self,
        case: Case,
        network: Network,
        monitor: Monitor,
        start: Start,
        holding: Holding,
        inherited: Inherited | None,
    ):
        self.case, self.network, self.monitor = case, network, monitor
        self.holding, self.inherited = holding, inherited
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


def priced(
    case: Case, network: Network, monitor: Monitor, start: Start, holding: Holding, inherited: Inherited | None
) -> Pricing:
    """The first stage."""
    return (DelayPricing if runs_late(case) else CertainPricing)(case, network, monitor, start, holding, inherited)


def find_whole_wagons(case: Case, terms: Terms, pricing: Pricing, start: Start, baseline: Baseline | None) -> Solved:
    """The second stage. A replan under standing pins is one solve.

    A new pin takes another, since its cost is the difference from the plan without it. Dates that bind take one too.
    """
    network, monitor, holding, inherited = pricing.network, pricing.monitor, pricing.holding, pricing.inherited
    known = baseline.runs if start.runs is None and baseline else start.runs
    previous, ordered = (inherited.plan, inherited.runs) if inherited else (None, RUNS.to_frame())
    issued = issued_arcs(case, network, terms)

    def solve_free(monitor: Monitor) -> Solved:
        wagons = wagons_sent(network, possible(network, issued))
        orders = held_orders(network, ordered, holding, fixed := fixed_runs(wagons))
        keep = pricing.old_plan_stands and less(fixed, ordered).is_empty()
        solved = pricing.solve(network, Start(pricing.prices, known), orders, keep, monitor)
        return replace(solved, tied=tied_orders(network, case.settings.start, wagons)) if wagons else solved

    def obeying(chosen: Sequence[Pin], draft: Solved | None, monitor: Monitor) -> tuple[Ties, Solved]:
        """Tied wagons follow the `draft`, or else the plan in force. A draft that obeys is the answer already."""
        guide = draft.solution if draft else pricing.proved(inherited.possible if inherited else ordered)
        ties = Ties(case, network, pins.fleet, chosen, issued, guide, previous, monitor)
        if (holds := ties.hold_in_guide()) and draft:
            return ties, draft
        start, keep = Start(ties.prices_from(pricing.prices), guide.runs), holds and pricing.old_plan_stands
        while True:
            orders = held_orders(ties.network, ordered, holding, ties.fixed)
            solved = pricing.solve(ties.network, start, orders, keep, monitor)
            if not ties.avoid_unfilled_groups(solved.solution.runs):
                return ties, solved

    if has_ties(case):
        pins = PinSet(case, network, previous, terms)
        # Prices cannot say which of many equal chains fit the trains, the delays and the frozen orders. A draft can.
        draft = solve_free(monitor.within(share=_DRAFT_SHARE)) if not inherited or pins.bind_whole_chains else None
        ties, solved = obeying(pins.standing, draft, monitor.within(share=_DRAFT_SHARE if pins.new else 1.0))
        without_new = solved.solution
        warnings = dates_warnings(ties, draft.solution if draft else None, without_new)
        if pins.new:
            ties, solved = obeying(pins.all, solved, monitor.within())
        report = pin_report(pins, ties, without_new, solved.solution, warnings)
        solved = replace(solved, pins=report, tied=tied_orders(network, case.settings.start, ties.wagons))
    else:
        solved = solve_free(monitor)
    if solved.likely:
        monitor.report(profit=float(solved.likely.profit.sum()), bound=solved.expected_bound)
    else:
        monitor.report(profit=solved.solution.profit, bound=solved.solution.proof.bound)
    return solved
