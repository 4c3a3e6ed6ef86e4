"""Runs every part of the check and compares the outcome with the plan's summary."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

from railplan.case.model import Case
from railplan.check.bound import proven_bound
from railplan.check.claim import Claim, claim_of, well_formed
from railplan.check.faults import Faults
from railplan.check.moves import check_moves
from railplan.check.orders import check_orders
from railplan.check.rulebook import Rulebook
from railplan.plan.model import Plan

NOISE = 1e-7  # of the money in a plan: what adding it up in another order may change
GAP_NOISE = 1e-9

_last_passed: WeakKeyDictionary[Case, object] = WeakKeyDictionary()


@dataclass(frozen=True)
class Verdict:
    """The recomputed figures, NaN for a plan too malformed to have any. The plan is sound if `faults` is empty."""

    profit: float
    bound: float
    gap: float
    faults: tuple[str, ...]


class CheckFailed(Exception):
    """A plan that the solver made did not pass the check, so it is not published."""

    def __init__(self, faults: Verdict | Sequence[str] | str) -> None:
        super().__init__(faults)
        found = faults.faults if isinstance(faults, Verdict) else faults
        self.faults = (found,) if isinstance(found, str) else tuple(found)

    def __str__(self) -> str:
        return "\n".join(["The plan failed its check and was not published:", *self.faults])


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
    profit = check_moves(book, tables["moves"], tables["requests"], faults)
    if "orders" in tables:
        check_orders(book, tables["orders"], tables["moves"], faults)
    bound = proven_bound(book, tables["requests"], tables["limits"], faults)
    _check_summary(claim.summary, profit, bound, faults)
    return Verdict(profit, bound, _gap(profit, bound), tuple(faults.found))


def _gap(profit: float, bound: float) -> float:
    return max(0.0, bound - profit) / max(abs(bound), 1e-9)


def _check_summary(said: Mapping[str, Any], profit: float, bound: float, faults: Faults) -> None:
    slack = NOISE * max(1.0, abs(profit))
    if not math.isclose(said["profit"], profit, abs_tol=slack):
        faults.add(f"summary: the profit is given as {said['profit']}, but the moves earn {profit}")
    if not math.isclose(said["bound"], bound, rel_tol=NOISE, abs_tol=slack):
        faults.add(f"summary: the bound is given as {said['bound']}, but the prices prove {bound}")
    gap = _gap(said["profit"], said["bound"])
    if not math.isclose(said["gap"], gap, rel_tol=NOISE, abs_tol=NOISE):
        faults.add(f"summary: the gap is given as {said['gap']}, but its profit and bound leave {gap}")
    if "gap_asked" in said and (said["status"] == "optimal") != (gap <= said["gap_asked"] + GAP_NOISE):
        faults.add(f"summary: status {said['status']} does not fit a gap of {gap} where {said['gap_asked']} was asked")
