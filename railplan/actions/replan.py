"""Replanning in the course of a month, by the same four stages as planning."""

import math
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from railplan.actions.plan import Job, RunStage, directly
from railplan.case.model import Case
from railplan.case.problems import InputError
from railplan.options import OnProgress, Options
from railplan.plan.kept_orders import kept_orders, wagon_changes
from railplan.plan.model import Plan
from railplan.replan.changes import changes_between, count_changes
from railplan.replan.identity import with_old_ids
from railplan.replan.inherited import inherited_prices, inherited_runs
from railplan.replan.remainder import loaded_so_far, refuse_mismatch, remaining_case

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
    return ReplanJob(old, case, terms, options, on_progress).run(stage)


class ReplanJob(Job):
    """Plans what is left of the old plan's month, from a fresh case."""

    def __init__(
        self, old: Plan, case: Case, terms: Terms, options: Options, on_progress: OnProgress | None = None
    ) -> None:
        if options.method == "greedy":
            raise InputError(
                "A replan weighs each change against its cost, which --method greedy cannot. Leave it out."
            )
        refuse_mismatch(old, case, terms.as_of)
        case = with_old_ids(old, case)
        self.old, self.terms = old, terms
        self.loaded, warnings = loaded_so_far(old, case, terms.as_of)
        super().__init__(remaining_case(case, terms.as_of, self.loaded, warnings), options, on_progress)

    def _find_prices(self) -> None:
        from railplan.solve.mending import Mender

        old, network, as_of = self.old, self.network, self.terms.as_of
        runs, prices = inherited_runs(old, network, as_of), inherited_prices(old, network, as_of)
        self.mender = Mender(network, self.monitor, runs, prices, old.summary.bound - old.summary.profit)
        self.mender.find_prices()

    def _find_wagons(self) -> None:
        from railplan.solve.mending import DEFAULT_CHANGE_COST

        terms, settings = self.terms, self.case.settings
        default = DEFAULT_CHANGE_COST * self.mender.pricer.money
        self.change_cost = float(f"{default:.2g}") if terms.change_cost is None else terms.change_cost
        frozen_before = min((terms.as_of - settings.start).days + terms.freeze_days, settings.days)
        cost = max(self.change_cost, _LEAST_CHANGE_COST * self.mender.pricer.money)
        self.solution = self.mender.find_wagons(frozen_before, settings.days, cost)

    def _deal_orders(self, case: Case, moves: pl.DataFrame) -> pl.DataFrame | None:
        return kept_orders(case, moves, self.old.orders, self.terms.as_of)

    def _assemble(self) -> Plan:
        plan, terms = super()._assemble(), self.terms
        changes = changes_between(self.old, plan, terms.as_of)
        withdrawn, added = count_changes(changes)
        facts = {
            "as_of": terms.as_of.isoformat(),
            "freeze_days": terms.freeze_days,
            "change_cost": self.change_cost,
            "orders_withdrawn": withdrawn,
            "orders_added": added,
            **wagon_changes(self.old.orders, plan.orders, terms.as_of),
            "loaded": self.loaded,
        }
        return replace(plan, changes=changes, summary=replace(plan.summary, replan=facts))
