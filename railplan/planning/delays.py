"""The solve and round stages of a plan or a replan whose run times are random, and what they add to the plan."""

from dataclasses import replace
from datetime import date
from typing import TYPE_CHECKING

import polars as pl

from railplan.model.case import Case
from railplan.model.progress import COMPILING
from railplan.network.arcs import profit_of
from railplan.network.model import RUNS, Floats, Network, Solution, Start
from railplan.planning.assemble import Rounded
from railplan.planning.pins.obey import Obeyed, obey
from railplan.planning.replan.inherited import Inherited
from railplan.planning.terms import Terms, held_orders
from railplan.solver.monitor import Monitor

if TYPE_CHECKING:
    from railplan.solver.delays.relaxation import Relaxation
    from railplan.solver.delays.schedule import Expectation


def expect(
    case: Case, network: Network, monitor: Monitor, today: date, start: Floats | None, tight: bool = True
) -> "Expectation":
    """The solve stage. A morning's replan needs no `tight` proof."""
    from railplan.solver.delays.schedule import find_expectation

    return find_expectation(_relaxation(case, network, monitor, today), monitor, start, tight)


def schedule(case: Case, expectation: "Expectation", monitor: Monitor, inherited: Inherited | None = None) -> Rounded:
    """The round stage. With no news, a replan keeps the old plan whole: its own rounding could only add changes."""
    from railplan.solver.delays.schedule import find_schedule, published
    from railplan.solver.instance import typical_amount

    network, settings, outcomes = expectation.relaxation.network, case.settings, []
    holding = inherited.holding if inherited else Terms(settings.start).holding(settings, typical_amount(network))

    def solve(narrowed: Network, start: Start, pinned: pl.DataFrame | None) -> Solution:
        orders = held_orders(narrowed, RUNS.to_frame() if start.runs is None else start.runs, holding, pinned)
        solution, likely = find_schedule(expectation, monitor, narrowed, start, orders)
        outcomes.append(likely)
        return solution

    free = solve(network, Start(expectation.flows.prices, inherited.runs if inherited else None), None)
    if inherited and inherited.no_news:
        free = replace(free, runs=inherited.runs, profit=profit_of(network, inherited.runs))
    free = published(expectation, free, monitor.threads)
    monitor.report(profit=free.profit, bound=free.proof.bound)
    old, as_of = (inherited.plan, holding.as_of) if inherited else (None, None)
    obeyed = obey(case, network, free, solve, old, as_of)
    return Rounded(obeyed, expectation.proof.bound, outcomes[-1])


def with_expected_bound(case: Case, network: Network, monitor: Monitor, today: date, obeyed: Obeyed) -> Rounded:
    """For a solve that took no notice of delays. Its prices prove a bound under the case's delays all the same."""
    if case.delays.is_empty():
        return Rounded(obeyed)
    from railplan.solver.delays.proof import expected_proof
    from railplan.solver.delays.schedule import keeping_off

    relaxation, proof = _relaxation(case, network, monitor, today), obeyed.solution.proof
    expected = expected_proof(relaxation, proof.prices)
    solution = replace(obeyed.solution, proof=replace(proof, prices=keeping_off(relaxation, proof, expected)))
    return Rounded(replace(obeyed, solution=solution), expected.bound)


def _relaxation(case: Case, network: Network, monitor: Monitor, today: date) -> "Relaxation":
    from railplan.solver.delays.relaxation import relaxation_of
    from railplan.solver.warm_up import compile_delay_kernels

    with monitor.paused():
        compile_delay_kernels(lambda: monitor.announce(COMPILING))
    return relaxation_of(case, network, today)
