"""Replanning in the course of a month, by the same four stages as planning."""

import polars as pl

from railplan.model.case import Case
from railplan.model.options import OnProgress, Options
from railplan.model.plan import Plan, dropped_before
from railplan.model.spread import runs_late
from railplan.network.model import Network, Solution, Start
from railplan.planning.assemble import Rounded
from railplan.planning.delays import expect, schedule, with_expected_bound
from railplan.planning.pins.obey import obey
from railplan.planning.plan import RunStage, build, checked, directly, load_solver, timed
from railplan.planning.reasons.wagons import with_wagons_told
from railplan.planning.replan.changes import with_replan_recorded
from railplan.planning.replan.done import done_before
from railplan.planning.replan.identity import with_old_ids
from railplan.planning.replan.inherited import Inherited, inherit
from railplan.planning.replan.remainder import (
    refuse_mismatch,
    remaining_case,
    with_age_checked,
    with_dropped_requests,
    with_spread_assumed,
)
from railplan.planning.terms import Terms, held_orders
from railplan.planning.yardsticks import start_yardsticks
from railplan.solver.monitor import Monitor, Outset

__all__ = ["Terms", "make_replan"]


def make_replan(
    old: Plan,
    case: Case,
    terms: Terms,
    options: Options,
    on_progress: OnProgress | None = None,
    stage: RunStage = directly,
    outset: Outset | None = None,
) -> Plan:
    """Plan what is left of the old plan's month, from a fresh case."""
    as_of, monitor = terms.as_of, Monitor(options, on_progress)
    refuse_mismatch(old, case, as_of)
    case = with_age_checked(with_old_ids(old, case), as_of)
    done = done_before(as_of, with_dropped_requests(case, old), old)
    dropped = sorted({*dropped_before(old.summary), *done.loaded.keys() - set(case.requests["request_id"])})
    case = with_dropped_requests(case, old, done.loaded)
    case, spread = with_spread_assumed(remaining_case(case, as_of, done), as_of)
    stage = timed(stage, monitor)
    network = stage("build", lambda: build(case, monitor, outset, replan=True))
    load_solver(monitor)
    yardsticks = start_yardsticks(case.settings, network, monitor, baseline=False)
    inherited = inherit(old, case, network, terms)
    rounded = (_under_delays if runs_late(case) else _for_certain)(case, network, inherited, monitor, stage)

    def check() -> Plan:
        plan, solution = rounded.plan(case, network, yardsticks, monitor), rounded.obeyed.solution
        plan = with_replan_recorded(plan, network, solution, inherited, done, dropped, spread)
        return checked(with_wagons_told(plan), monitor)

    return stage("check", check)


def _under_delays(case: Case, network: Network, inherited: Inherited, monitor: Monitor, stage: RunStage) -> Rounded:
    as_of = inherited.holding.as_of
    expectation = stage("solve", lambda: expect(case, network, monitor, as_of, inherited.prices, tight=False))
    return stage("round", lambda: schedule(case, expectation, monitor, inherited))


def _for_certain(case: Case, network: Network, inherited: Inherited, monitor: Monitor, stage: RunStage) -> Rounded:
    from railplan.solver.mend import find_upset, mended, solve_holding

    holding, start = inherited.holding, Start(inherited.prices, inherited.possible)
    upset = stage("solve", lambda: find_upset(network, monitor, start, inherited.whole, inherited.settled_gap))

    def solve_again(narrowed: Network, start: Start, pinned: pl.DataFrame | None) -> Solution:
        orders = held_orders(narrowed, inherited.runs, holding, pinned)
        return solve_holding(narrowed, monitor.within(upset.gap), start, orders)

    def whole_wagons() -> Rounded:
        free = mended(upset, monitor, inherited.possible, held_orders(network, inherited.runs, holding))
        obeyed = obey(case, network, free, solve_again, inherited.plan, holding.as_of)
        return with_expected_bound(case, network, monitor, holding.as_of, obeyed)

    return stage("round", whole_wagons)
