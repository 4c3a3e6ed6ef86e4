"""Turns a solution into a plan: tables in the planner's terms, with their reasons and figures."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import polars as pl

from railplan.model.case import Case
from railplan.model.options import GAP_NOISE, Options, relative_gap
from railplan.model.plan import Plan, Summary
from railplan.model.tables.outputs import SHORTFALLS
from railplan.network.arcs import limit_use, summed, with_arcs
from railplan.network.model import Network, Solution
from railplan.planning.orders import wagon_orders
from railplan.planning.pins.obey import Obeyed
from railplan.planning.reasons.requests import with_advice
from railplan.planning.reasons.shuttles import without_own_loads
from railplan.planning.replan.likely import with_likely
from railplan.planning.tables import figures_of, limits_table, moves_table, requests_table, values_table
from railplan.planning.yardsticks import Yardsticks
from railplan.solver.monitor import Monitor

if TYPE_CHECKING:
    from railplan.solver.delays.likely import LikelyOutcome


@dataclass(frozen=True, eq=False)
class Rounded:
    """The whole wagons of a solve, and what its plan has to say of delays."""

    obeyed: Obeyed
    expected_bound: float | None = None
    likely: "LikelyOutcome | None" = None

    def plan(self, case: Case, network: Network, yardsticks: Yardsticks, monitor: Monitor) -> Plan:
        """Not yet checked."""
        plan = assemble_plan(case, network, self.obeyed.solution, yardsticks, monitor, self.obeyed.deal_orders)
        plan = replace(plan, summary=replace(plan.summary, expected_bound=self.expected_bound))
        return self.obeyed.recorded(plan if self.likely is None else with_likely(plan, network, *self.likely))


def assemble_plan(
    case: Case,
    network: Network,
    solution: Solution,
    yardsticks: Yardsticks,
    monitor: Monitor,
    deal_orders: Callable[[Case, pl.DataFrame], pl.DataFrame | None] = wagon_orders,
) -> Plan:
    """The plan, not yet checked, and without the summary's `seconds` and `replan`."""
    runs = with_arcs(network, summed(solution.runs))
    limits = network.limits.with_columns(used=limit_use(network, runs), price=solution.proof.prices)
    moves = moves_table(case.settings, network, runs)
    orders = monitor.beside(lambda: deal_orders(case, moves))
    plan = Plan(
        case=case,
        summary=_summary(case, network, solution, runs, yardsticks, monitor.options),
        moves=moves,
        requests=requests_table(case.settings, network, limits),
        limits=limits_table(case.settings, network, limits),
        shortfalls=SHORTFALLS.conform(),
        values=values_table(case.settings, network, solution),
        orders=None,
    )
    return replace(with_advice(plan, without_own_loads(plan, network, solution)), orders=orders())


def _summary(
    case: Case, network: Network, solution: Solution, runs: pl.DataFrame, yardsticks: Yardsticks, options: Options
) -> Summary:
    month, lookahead = figures_of(case.settings, network, runs)
    baseline_month, baseline_lookahead = yardsticks.baseline_figures()
    profit, bound = month.profit + lookahead.profit, float(solution.proof.bound)
    gap = relative_gap(profit, bound)
    reached = gap <= options.gap + GAP_NOISE
    return Summary(
        status="optimal" if reached else "feasible",
        profit=profit,
        bound=bound,
        gap=gap,
        gap_asked=options.gap,
        method=options.method,
        stopped="gap" if reached else _why_wider(network, solution),
        month=month,
        lookahead=lookahead,
        baseline_month=baseline_month,
        baseline_lookahead=baseline_lookahead,
    )


def _why_wider(network: Network, solution: Solution) -> Literal["time_limit", "groups", "stalled"]:
    if solution.timed_out:
        return "time_limit"
    return "groups" if (network.limits["group"] > 1).any() else "stalled"
