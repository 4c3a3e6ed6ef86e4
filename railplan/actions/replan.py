"""Replanning in the course of a month, by the same four stages as planning."""

import math
from dataclasses import dataclass, replace
from datetime import date

from railplan.actions.assemble import assemble_plan
from railplan.actions.plan import RunStage, build, checked, directly, start_dispatcher, timed
from railplan.case.model import Case
from railplan.case.problems import InputError
from railplan.options import OnProgress, Options
from railplan.plan.kept_orders import kept_orders, wagon_changes
from railplan.plan.model import Plan
from railplan.plan.start import start_from
from railplan.replan.changes import changes_between, count_changes
from railplan.replan.identity import with_old_ids
from railplan.replan.remainder import loaded_so_far, refuse_mismatch, remaining_case
from railplan.solve.monitor import Monitor

_LEAST_CHANGE_COST = 1e-6  # of the typical rate: even where changes are free, none is made for no gain


@dataclass(frozen=True)
class Terms:
    """`change_cost` is what withdrawing one wagon's order must gain; None takes a share of the typical rate."""

    as_of: date
    freeze_days: int = 2
    change_cost: float | None = None

    def __post_init__(self) -> None:
        if self.freeze_days < 0 or not 0 <= (self.change_cost or 0) < math.inf:
            raise InputError("freeze days and change cost must be 0 or more")


def make_replan(
    old: Plan,
    case: Case,
    terms: Terms,
    options: Options,
    on_progress: OnProgress | None = None,
    stage: RunStage = directly,
) -> Plan:
    """Plan what is left of the old plan's month, from a fresh case."""
    if options.method == "greedy":
        raise InputError("A replan weighs each change against its cost, which --method greedy cannot. Leave it out.")
    refuse_mismatch(old, case, terms.as_of)
    case = with_old_ids(old, case)
    loaded, warnings = loaded_so_far(old, case, terms.as_of)
    case, monitor = remaining_case(case, terms.as_of, loaded, warnings), Monitor(options, on_progress)
    stage, settings = timed(stage, monitor), case.settings
    network = stage("build", lambda: build(case, options))
    greedy = start_dispatcher(network, monitor)
    from railplan.solve.mending import DEFAULT_CHANGE_COST, mend, mending_prices

    start, old_gap = start_from(old, network, terms.as_of), old.summary.bound - old.summary.profit
    priced, still_good = stage("solve", lambda: mending_prices(network, monitor, start, old_gap))
    money = priced.model.money
    change_cost = float(f"{DEFAULT_CHANGE_COST * money:.2g}") if terms.change_cost is None else terms.change_cost
    frozen = min((terms.as_of - settings.start).days + terms.freeze_days, settings.days)
    cost = max(change_cost, _LEAST_CHANGE_COST * money)
    solution = stage("round", lambda: mend(priced, monitor, start, still_good, frozen, settings.days, cost))

    def check() -> Plan:
        plan = assemble_plan(
            case, network, solution, greedy(), options, lambda c, m: kept_orders(c, m, old.orders, terms.as_of)
        )
        changes = changes_between(old, plan, terms.as_of)
        withdrawn, added = count_changes(changes)
        facts = {
            "as_of": terms.as_of.isoformat(),
            "freeze_days": terms.freeze_days,
            "change_cost": change_cost,
            "orders_withdrawn": withdrawn,
            "orders_added": added,
            **wagon_changes(old.orders, plan.orders, terms.as_of),
            "loaded": loaded,
        }
        return checked(replace(plan, changes=changes, summary=replace(plan.summary, replan=facts)), monitor)

    return stage("check", check)
