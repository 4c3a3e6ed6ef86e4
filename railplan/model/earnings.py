"""What a plan will really earn, how far that is from the best, and whether another plan earns more."""

from dataclasses import dataclass, replace
from typing import Literal

from railplan.model.options import relative_gap
from railplan.model.plan import Summary

_ROUNDING = 1e-9  # of a bound
_ALLOWANCE_ERROR = 0.5  # of a difference between two allowances, which are estimates

# `at_most` is for stored plans whose `expected` has no `allowance`, and so is all but the bound.
Basis = Literal["certain", "expected", "at_most"]

# What tables call the profit over the horizon, and that of the month.
PROFIT_NAMES: dict[Basis, tuple[str, str]] = {
    "certain": ("horizon_profit", "profit"),
    "expected": ("expected_horizon_profit", "expected_profit"),
    "at_most": ("horizon_profit_at_most", "profit_at_most"),
}


@dataclass(frozen=True)
class Earnings:
    """From the plan's first day: the schedule's figures or, under delays, what a replan each morning is to earn.

    No way of dispatching beats `bound` over the horizon. Of the distance to it, the `allowance` is for whole wagons,
    groups and chance, and the `slack` is what a longer search might still find.
    """

    basis: Basis
    month: float
    horizon: float
    wagons_loaded: float
    bound: float
    allowance: float
    slack: float

    @property
    def gap(self) -> float | None:
        return None if self.basis == "at_most" else relative_gap(self.horizon, self.bound)

    def is_looser_than(self, share: float) -> bool:
        """Whether a longer search might still find more than this share of the bound."""
        return self.slack > share * abs(self.bound)

    def with_rent(self, month: float, horizon: float) -> "Earnings":
        return replace(self, month=self.month + month, horizon=self.horizon + horizon, bound=self.bound + horizon)


def earnings_of(summary: Summary, undated: Summary | None = None) -> Earnings:
    """A bound leaves out much of what leases and repair dates cost, which would then pass for slack.

    So a plan that had its time counts as no looser than one for the `undated` fleet. That is an estimate, and no proof.
    """
    basis: Basis = "certain"
    month, horizon, bound, allowance = summary.month.profit, summary.profit, summary.bound, 0.0
    wagons = float(summary.month.wagons_loaded)
    if (expected := summary.expected) and summary.expected_bound is not None:
        basis, bound = "expected" if "allowance" in expected else "at_most", summary.expected_bound
        month, horizon, wagons = expected["profit"], expected["horizon_profit"], expected["wagons_loaded"]
        allowance = expected.get("allowance", 0.0)
    distance = bound - horizon - allowance
    # The bound is of the case without its pins. What they cost is known, but only to the gap that was asked for.
    slack = max(distance - (summary.pins or {}).get("cost", 0.0), min(distance, summary.gap_asked * abs(bound)))
    if undated and summary.stopped != "time_limit":
        slack = min(slack, earnings_of(undated).slack)
    return Earnings(basis, month, horizon, wagons, bound, allowance, max(slack, _ROUNDING * abs(bound)))


@dataclass(frozen=True)
class ProfitChange:
    """How much more one plan earns than another. The `horizon` decides, as a month can borrow from the next."""

    month: float
    horizon: float
    uncertainty: float

    @property
    def verdict(self) -> Literal["gain", "loss", "level"]:
        return "level" if abs(self.horizon) <= self.uncertainty else "gain" if self.horizon > 0 else "loss"


def profit_change(before: Earnings, after: Earnings) -> ProfitChange | None:
    """None where the two figures do not mean the same."""
    if before.basis != after.basis:
        return None
    uncertainty = max(before.slack, after.slack) + _ALLOWANCE_ERROR * abs(after.allowance - before.allowance)
    return ProfitChange(after.month - before.month, after.horizon - before.horizon, uncertainty)
