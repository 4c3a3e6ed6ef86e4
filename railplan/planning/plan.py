"""The one way from a case to a checked plan, in four stages: build, solve, round and check.

A first plan and a replan differ only in their input: a replan has less of the month left, and orders to hold to.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from railplan.check import ensure_checked
from railplan.model.case import Case
from railplan.model.observer import Observer, OnProgress, Progress
from railplan.model.options import Options
from railplan.model.plan import Plan
from railplan.network.build import build_network
from railplan.network.model import Network
from railplan.network.size import refuse_if_too_large, refuse_whole_lp
from railplan.planning.assemble import assemble_plan
from railplan.planning.choices.chosen import Chosen, with_own_choices
from railplan.planning.choices.proof import with_own_proof
from railplan.planning.pricing import Pricing, Solved, load_solver
from railplan.planning.reasons.requests import with_advice
from railplan.planning.reasons.wagons import with_wagons_told
from railplan.planning.redirects import with_turns
from railplan.planning.replan.changes import with_changes, with_remainder
from railplan.planning.replan.done import with_earlier_use
from railplan.planning.replan.remainder import remainder_of
from railplan.planning.solving import Baseline, find_whole_wagons, priced
from railplan.planning.terms import Terms
from railplan.solver.instance import typical_amount
from railplan.solver.monitor import Monitor

Result = TypeVar("Result")


def plan(
    case: Case,
    previous: Plan | None = None,
    terms: Terms | None = None,
    options: Options | None = None,
    observer: Observer | None = None,
) -> Plan:
    """The most profitable plan found, in whole wagons, with its proof. Raises `CheckFailed` if it has a fault.

    `previous` is a plan of the same month, from whose prices and runs the solve starts. With `terms` it is the plan in
    force, and its orders are held to. Once the month has begun, only the days from `terms.as_of` are planned.
    """
    observer = observer or Observer()
    monitor = Monitor(options or Options(), observer.report, observer.has_enough)

    def stage(name: str, work: Callable[[], Result]) -> Result:
        return observer.stage(name, lambda: monitor.timed(name, work))

    in_force, terms = previous if terms else None, terms or Terms(case.settings.start)
    has_begun = in_force is not None or terms.as_of > case.settings.start
    remainder = remainder_of(case, in_force, terms) if has_begun else None
    case = remainder.case if remainder else with_earlier_use(case, terms.done)

    def build() -> Network:
        refuse_if_too_large(case)
        network = build_network(case)
        if monitor.options.method == "full":
            refuse_whole_lp(network)
        load_solver(case, monitor)
        return network

    network = stage("build", build)
    holding = terms.holding(case.settings, typical_amount(network))
    baseline = None if in_force else Baseline(network, monitor)

    def find_prices() -> tuple[Chosen, Pricing]:
        chosen = with_own_choices(case, network, previous, in_force is not None, terms, monitor)
        return chosen, priced(chosen, monitor, holding)

    def find_wagons(chosen: Chosen, pricing: Pricing) -> Solved:
        solved = find_whole_wagons(chosen, terms, pricing, baseline)
        solved = with_own_proof(case, network, chosen, solved, terms.as_of, monitor.threads)
        if solved.likely:
            monitor.report(profit=float(solved.likely.profit.sum()) - chosen.cost, bound=solved.expected_bound)
        else:
            monitor.report(profit=solved.solution.profit - chosen.cost, bound=solved.solution.proof.bound)
        return solved

    def solve() -> tuple[Chosen, Solved]:
        """A function of its own, so that the solver's arrays are freed before the checker makes its own."""
        chosen, pricing = stage("solve", find_prices)
        return chosen, stage("round", lambda: find_wagons(chosen, pricing))

    chosen, solved = solve()

    def check() -> Plan:
        made = assemble_plan(chosen, solved, baseline, monitor)
        made = with_remainder(made, holding, remainder) if remainder else made
        made = with_advice(with_turns(made, case, network, chosen.turns, in_force), network, monitor)
        if chosen.inherited:
            called = chosen.called_for["wagon_number"].to_list()
            made = with_changes(made, chosen.network, solved.solution, chosen.inherited, called)
        ensure_checked(made := with_wagons_told(made))
        return made

    made = stage("check", check)
    return replace(made, summary=replace(made.summary, seconds=monitor.seconds))


def plan_case(case: Case, options: Options | None = None, on_progress: OnProgress | None = None) -> Plan:
    """The most profitable plan found for a case, in whole wagons, checked and with its proof."""

    class Caller(Observer):
        def show(self, progress: Progress) -> None:
            if on_progress:
                on_progress(progress)

    return plan(case, options=options, observer=Caller())
