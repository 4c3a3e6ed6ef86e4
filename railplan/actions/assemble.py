"""Turns a solution into a plan: tables in the planner's terms, with their reasons and figures."""

from collections.abc import Callable
from typing import Literal

import polars as pl

from railplan.case.model import Case
from railplan.explain.advice import with_advice
from railplan.network.model import Network, Solution
from railplan.options import Options, relative_gap
from railplan.plan.figures import figures_of
from railplan.plan.model import Plan, Summary
from railplan.plan.orders import wagon_orders
from railplan.plan.prices import published_prices
from railplan.plan.runs import cost_runs, limit_use
from railplan.plan.tables import limits_table, moves_table, requests_table, shortfalls_table, values_table
from railplan.tables.plan_tables import LIMITS, VALUES

GAP_NOISE = 1e-9  # a gap this much above the one asked for comes from adding floats in another order


def assemble_plan(
    case: Case,
    network: Network,
    solution: Solution,
    greedy_runs: pl.DataFrame,
    options: Options,
    deal_orders: Callable[[Case, pl.DataFrame], pl.DataFrame | None] = wagon_orders,
) -> Plan:
    """The plan, not yet checked, and without the summary's `seconds` and `replan`."""
    runs = cost_runs(network, solution.runs)
    limits = limit_use(network, runs).with_columns(price=published_prices(network, solution.proof))
    moves = moves_table(case.settings, network, runs)
    requests = requests_table(case.settings, network, limits, _no_reasons(network))
    plan = Plan(
        case=case,
        summary=_summary(case, network, solution, runs, cost_runs(network, greedy_runs), options),
        moves=moves,
        requests=requests,
        limits=LIMITS.conform(limits_table(case.settings, network, limits)),
        shortfalls=shortfalls_table(requests),
        values=VALUES.conform(values_table(case.settings, network, solution)),
        orders=deal_orders(case, moves),
    )
    return with_advice(plan)


def _no_reasons(network: Network) -> pl.DataFrame:
    blanks = {"reason": pl.String, "break_even_rate": pl.Float64, "single_load_rate": pl.Float64, "best_day": pl.Int64}
    return pl.DataFrame(schema={"demand": network.demands["demand"].dtype, **blanks})


def _summary(
    case: Case, network: Network, solution: Solution, runs: pl.DataFrame, greedy_runs: pl.DataFrame, options: Options
) -> Summary:
    month, lookahead = figures_of(case.settings, network, runs)
    greedy_month, greedy_lookahead = figures_of(case.settings, network, greedy_runs)
    profit, bound = month.profit + lookahead.profit, float(solution.proof.bound)
    gap = relative_gap(profit, bound)
    reached = gap <= options.gap + GAP_NOISE
    otherwise: Literal["time_limit", "stalled"] = "time_limit" if solution.timed_out else "stalled"
    return Summary(
        status="optimal" if reached else "feasible",
        profit=profit,
        bound=bound,
        gap=gap,
        gap_asked=options.gap,
        method=options.method,
        stopped="gap" if reached else otherwise,
        month=month,
        lookahead=lookahead,
        greedy_month=greedy_month,
        greedy_lookahead=greedy_lookahead,
    )
