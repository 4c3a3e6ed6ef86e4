"""Runs every part of the check and compares the outcome with the plan's summary."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any
from weakref import WeakKeyDictionary

import polars as pl

from railplan.check.bound import PricedCase
from railplan.check.claim import Claim, claim_of, well_formed
from railplan.check.faults import Faults
from railplan.check.leases import check_leases
from railplan.check.moves import (
    carried_out,
    check_figures,
    check_orders,
    check_requests,
    standing,
    standing_cost,
    volumes,
)
from railplan.check.pins import check_pins
from railplan.check.redirects import fleet_after_turns, turned_fleet
from railplan.check.rulebook import Rulebook
from railplan.model.case import Case
from railplan.model.messages import render, say
from railplan.model.plan import Plan

NOISE = 1e-7  # of the money in a plan: what adding it up in another order may change
GAP_NOISE = 1e-9

_last_passed: WeakKeyDictionary[Case, object] = WeakKeyDictionary()


@dataclass(frozen=True)
class Verdict:
    """The recomputed figures, NaN for a plan too malformed to have any. The plan is sound if `faults` is empty.

    Each fault is a message of the catalogue. `expected_bound` is worked out only for a plan that claims one.
    """

    profit: float
    bound: float
    gap: float
    faults: tuple[str, ...]
    expected_bound: float | None = None


class CheckFailed(Exception):
    """A plan that the solver made did not pass the check, so it is not published."""

    def __init__(self, faults: Verdict | Sequence[str] | str) -> None:
        super().__init__(faults)
        found = faults.faults if isinstance(faults, Verdict) else faults
        self.faults = (found,) if isinstance(found, str) else tuple(found)

    def text(self, lang: str = "en") -> str:
        return "\n".join(render(line, lang) for line in (say("check.not_published"), *self.faults))

    def __str__(self) -> str:
        return self.text()


def check_plan(case: Case, plan: Plan) -> Verdict:
    """Recompute the plan's profit and the bound that its prices prove, and list every rule that it breaks."""
    claim = claim_of(plan)
    verdict = check_claim(case, claim)
    if not verdict.faults:
        _last_passed[case] = claim.fingerprint()
    return verdict


def ensure_checked(plan: Plan) -> None:
    """Raise `CheckFailed` unless the plan is sound. A plan that has just passed is not checked over again."""
    passed = _last_passed.get(plan.case)
    if passed is not None and passed == claim_of(plan).fingerprint():
        return
    if (verdict := check_plan(plan.case, plan)).faults:
        raise CheckFailed(verdict)


def check_claim(case: Case, claim: Claim) -> Verdict:
    faults = Faults()
    if (tables := well_formed(claim, faults)) is None:
        return Verdict(math.nan, math.nan, math.nan, tuple(faults.found))
    book = Rulebook(case)
    profit = _profit(book, tables, claim.as_of(), faults)
    priced = PricedCase(book, tables["requests"], tables["limits"], claim.as_of() or case.settings.start, faults)
    proved = {"profit": profit, "bound": priced.bound(claim.summary.get("leases_exact") is True)}
    if claim.summary.get("expected_bound") is not None:
        proved["expected_bound"] = priced.expected_bound()
    _check_summary(claim.summary, proved, faults)
    gap = _gap(profit, proved["bound"])
    return Verdict(profit, proved["bound"], gap, tuple(faults.found), proved.get("expected_bound"))


def _profit(book: Rulebook, tables: Mapping[str, pl.DataFrame], as_of: date | None, faults: Faults) -> float:
    """What the case, not the plan, says the moves earn."""
    moves = carried_out(book, tables["moves"], faults)
    check_figures(book, moves, faults)
    demands = volumes(book, moves.filter(kind="loaded"), faults)
    check_requests(demands, tables["requests"], faults)
    orders = tables.get("orders")
    fleet = turned_fleet(book, orders, moves, as_of or book.settings.start, faults)
    stock = standing(book, fleet, moves, "moves", faults)
    if orders is not None:
        check_orders(book, fleet, orders, moves, faults)
    fleet = fleet_after_turns(book, orders)
    check_leases(book, fleet, orders, stock, faults)
    if book.case.pins.height:
        check_pins(book, fleet, moves, tables, as_of, faults)
    idle_cost = standing_cost(book, stock).sum()
    return float(moves["due"].sum()) - float(idle_cost) - float(demands["penalty"].sum())


def _gap(profit: float, bound: float) -> float:
    return max(0.0, bound - profit) / max(abs(bound), 1e-9)


def _check_summary(said: Mapping[str, Any], proved: Mapping[str, float], faults: Faults) -> None:
    slack = NOISE * max(1.0, abs(proved["profit"]))
    for name, figure in proved.items():
        if not math.isclose(said[name], figure, rel_tol=NOISE, abs_tol=slack):
            faults.add("summary", f"wrong_{name}", given=said[name], found=figure)
    gap = _gap(said["profit"], said["bound"])
    if not math.isclose(said["gap"], gap, rel_tol=NOISE, abs_tol=NOISE):
        faults.add("summary", "wrong_gap", given=said["gap"], found=gap)
    asked = said.get("gap_asked")
    if asked is not None and (said["status"] == "optimal") != (gap <= asked + GAP_NOISE):
        faults.add("summary", "wrong_status", status=said["status"], gap=gap, asked=asked)
