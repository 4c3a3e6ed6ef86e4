"""Turns a solution into a plan: tables in the planner's terms, with their reasons and figures."""

from dataclasses import replace
from typing import Literal

import polars as pl

from railplan.model.case import Case
from railplan.model.options import GAP_NOISE, Options, relative_gap
from railplan.model.plan import Plan, Summary
from railplan.model.tables.outputs import LIKELY, SHORTFALLS
from railplan.network.arcs import limit_use, summed, with_arcs
from railplan.network.model import Floats, Network
from railplan.planning.choices.chosen import Chosen
from railplan.planning.kept_orders import kept_orders
from railplan.planning.orders import wagon_orders
from railplan.planning.pricing import Solved
from railplan.planning.reasons.runs import ENDS, routes_for
from railplan.planning.solving import Baseline
from railplan.planning.tables import figures_of, limits_table, moves_table, requests_table, values_table
from railplan.solver.delays.likely import LikelyOutcome
from railplan.solver.monitor import Monitor

_SAFE_SHARE = 0.9  # of the scheduled wagons; a smaller shortfall is within what chance does to any request


def assemble_plan(chosen: Chosen, solved: Solved, baseline: Baseline | None, monitor: Monitor) -> Plan:
    """The plan, not yet checked, and without its reasons or the summary's `seconds` and `replan`.

    Its figures have what the turns cost, but its case and its moves are those of the wagons once they are turned.
    """
    case, network, inherited = chosen.case, chosen.network, chosen.inherited
    solution, pins = solved.solution, solved.pins
    runs = with_arcs(network, summed(solution.runs))
    limits = network.limits.with_columns(used=limit_use(network, runs), price=solution.proof.prices)
    moves, tied = moves_table(case.settings, network, runs), solved.tied

    def deal() -> pl.DataFrame | None:
        if inherited:
            return kept_orders(case, moves, inherited.plan.orders, inherited.holding.as_of, tied)
        return wagon_orders(case, moves, tied)

    # The daily assignment knows no dates, and would gain by breaking them.
    if baseline and solved.dated is not None and solved.dated.height:
        baseline = Baseline(network, monitor, solved.dated)
    orders, summary = monitor.beside(deal), _summary(chosen, solved, runs, baseline, monitor.options)
    plan = Plan(
        case=replace(case, warnings=case.warnings + pins.warnings) if pins else case,
        summary=replace(summary, distances=_by_distance_source(case, moves)),
        moves=moves,
        requests=requests_table(case.settings, network, limits),
        limits=limits_table(case.settings, network, limits),
        shortfalls=SHORTFALLS.conform(),
        values=values_table(case.settings, network, solution),
        more=pins.tables if pins else {},
    )
    plan = replace(plan, orders=orders())
    return plan if solved.likely is None else _with_likely(plan, network, solved.likely, chosen.cost)


def _summary(
    chosen: Chosen, solved: Solved, runs: pl.DataFrame, baseline: Baseline | None, options: Options
) -> Summary:
    settings, network = chosen.case.settings, chosen.network
    month, lookahead = figures_of(settings, network, runs, chosen.turns)
    baseline_month = baseline_lookahead = None
    if baseline and baseline.is_whole:  # one that was cut short would flatter the plan
        given = baseline.network
        turns = chosen.turns if given is network else None
        baseline_month, baseline_lookahead = figures_of(settings, given, with_arcs(given, baseline.runs), turns)
    profit, bound = month.profit + lookahead.profit, float(solved.solution.proof.bound)
    gap = relative_gap(profit, bound)
    reached = gap <= options.gap + GAP_NOISE
    return Summary(
        status="optimal" if reached else "feasible",
        profit=profit,
        bound=bound,
        gap=gap,
        gap_asked=options.gap,
        method=options.method,
        stopped="gap" if reached else _why_wider(network, solved),
        month=month,
        lookahead=lookahead,
        baseline_month=baseline_month,
        baseline_lookahead=baseline_lookahead,
        expected_bound=solved.expected_bound,
        leases_exact=solved.leases_exact,
        pins=solved.pins.summary if solved.pins else None,
    )


def _by_distance_source(case: Case, moves: pl.DataFrame) -> dict[str, float] | None:
    if not case.routes["distance_source"].count():
        return None
    runs = moves.filter(period=0).join(routes_for(case, moves), ENDS).drop_nulls("distance_source")
    wagons = runs.group_by("distance_source").agg(pl.sum("wagons")).sort("distance_source")
    return dict(wagons.with_columns(pl.col("wagons") / pl.sum("wagons")).iter_rows()) or None


def _why_wider(
    network: Network, solved: Solved
) -> Literal["time_limit", "delays", "pins", "repairs", "groups", "stalled"]:
    if solved.solution.timed_out:
        return "time_limit"
    if solved.pins and solved.pins.widened_by:
        return solved.pins.widened_by
    if solved.likely:
        return "delays"
    return "groups" if (network.limits["group"] > 1).any() else "stalled"


def _with_likely(plan: Plan, network: Network, likely: LikelyOutcome, of_turns: float) -> Plan:
    summary, served, loaded = plan.summary, plan.requests["served"].to_numpy(), likely.loaded
    assert summary.expected_bound is not None
    # Smoothing can lift the flows a little above the bound.
    horizon = min(float(likely.profit.sum()) - of_turns, summary.expected_bound - likely.allowance)
    expected = {
        "profit": horizon - float(likely.profit[plan.case.settings.days :].sum()),
        "wagons_loaded": float(loaded[network.demands["period"].to_numpy() == 0].sum()),
        "horizon_profit": horizon,
        "allowance": likely.allowance,
    }
    summary = replace(summary, expected=expected)
    return replace(plan, summary=summary, more={**plan.more, "likely": _likely_table(network, loaded, served)})


def _likely_table(network: Network, likely: Floats, scheduled: Floats) -> pl.DataFrame:
    """A request is at risk if it will likely get clearly less than is scheduled, or miss a minimum shown as met."""
    rows = network.demands.with_columns(likely=pl.Series(likely).round(1), scheduled=scheduled)
    short, minimum = pl.col("scheduled") - pl.col("likely"), pl.col("min_wagons").fill_null(0)
    far_short = (short >= 0.5) & (pl.col("likely") < _SAFE_SHARE * pl.col("scheduled"))
    misses_minimum = (pl.col("scheduled") >= minimum) & (pl.col("likely") < minimum - 0.5)
    return LIKELY.conform(rows.with_columns(at_risk=far_short | misses_minimum))
