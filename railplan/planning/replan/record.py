"""What a replan adds to its plan: the changes with their causes, the waste of frozen runs, and its own facts."""

from dataclasses import replace
from datetime import timedelta
from typing import Any

import polars as pl

from railplan.model.messages import say
from railplan.model.plan import Plan
from railplan.model.problems import Problem
from railplan.model.tables.outputs import CHANGES
from railplan.network.arcs import with_arcs
from railplan.network.model import Network, Solution
from railplan.network.rules.given_orders import less
from railplan.planning.kept_orders import wagon_changes
from railplan.planning.replan.changes import OldOrders, changes_between, count_changes, with_causes
from railplan.planning.replan.done import Done
from railplan.planning.replan.inherited import Inherited
from railplan.planning.replan.wagon_changes import changed_wagons, late_wagons
from railplan.planning.replan.waste import wasted_runs
from railplan.planning.tables import moves_table


def with_replan_recorded(
    plan: Plan,
    network: Network,
    solution: Solution,
    inherited: Inherited,
    done: Done,
    dropped: list[str],
    assumed_spread: float | None,
) -> Plan:
    holding = inherited.holding
    facts: dict[str, Any] = {
        "as_of": holding.as_of.isoformat(),
        "freeze_days": holding.freeze_days,
        "firm_days": holding.firm_days,
        "change_cost": holding.change_cost,
        "loaded": done.loaded,
        "dropped": dropped,
        "quotas_used": done.quotas,
        "assumed_spread": assumed_spread,
    }
    plan = _with_changes(_with_facts(plan, facts), network, inherited)
    if plan.summary.stopped == "stalled" and (holding.freeze_days or holding.change_cost):
        plan = replace(plan, summary=replace(plan.summary, stopped="orders"))
    return _with_waste(plan, network, solution, inherited)


def _with_changes(plan: Plan, network: Network, inherited: Inherited) -> Plan:
    old, as_of = inherited.plan, inherited.holding.as_of
    last_firm = as_of + timedelta(inherited.holding.firm_days - 1)
    moves = (
        moves_table(plan.case.settings, network, with_arcs(network, runs))
        for runs in (inherited.runs, inherited.possible)
    )
    changes = with_causes(changes_between(old, plan, as_of), old, plan, as_of, OldOrders(*moves))
    changes = CHANGES.conform(changes.with_columns(firm=pl.col("depart_date") <= last_firm))
    facts = wagon_changes(old.orders, plan.orders, as_of) | {"firm_wagons_changed": None}
    facts["orders_withdrawn"], facts["orders_added"] = count_changes(changes)
    facts["firm_withdrawn"], facts["firm_added"] = count_changes(changes.filter("firm"))
    if plan.orders is not None:
        wagons = changed_wagons(old, plan, as_of, changes, last_firm)
        facts["firm_wagons_changed"] = int(wagons["firm"].sum())
        plan = replace(plan, more={**plan.more, "wagon_changes": wagons, "late_wagons": late_wagons(old, plan, as_of)})
    return _with_facts(replace(plan, changes=changes), facts)


def _with_waste(plan: Plan, network: Network, solution: Solution, inherited: Inherited) -> Plan:
    frozen = inherited.possible.filter(pl.col("day") < inherited.holding.frozen_before)
    kept = less(frozen, less(frozen, solution.runs))
    wasted = wasted_runs(plan.case, network, solution.proof, kept, inherited.holding.typical_rate)
    plan = _with_facts(plan, {"wasted": float(wasted["waste"].sum())})
    if wasted.is_empty():
        return plan
    warning = Problem(say("replan.wasted_runs", count=int(wasted["wagons"].sum()), waste=float(wasted["waste"].sum())))
    case = replace(plan.case, warnings=(*plan.case.warnings, warning))
    return replace(plan, case=case, more={**plan.more, "wasted_runs": wasted})


def _with_facts(plan: Plan, facts: dict[str, Any]) -> Plan:
    return replace(plan, summary=replace(plan.summary, replan=(plan.summary.replan or {}) | facts))
