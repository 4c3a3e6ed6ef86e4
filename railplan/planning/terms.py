"""What a plan starts from besides its case: the day, what is done, and how firmly it holds to given orders."""

import math
from dataclasses import dataclass, field
from datetime import date

import polars as pl

from railplan.model.case import Settings
from railplan.model.messages import say
from railplan.model.plan import FIRM_DAYS
from railplan.model.problems import InputError
from railplan.model.tables.trip_tables import ISSUED, LEDGER

# Of the typical rate. It was chosen by simulation: a higher one gives up profit quickly.
CHANGE_COST_SHARE = 0.02
_OUTLOOK_SHARE = 0.01  # the outlook is no commitment, but is not redrawn for less than this
_LEAST_SHARE = 1e-6  # even where changes are free, none is made for no gain


@dataclass(frozen=True, eq=False)
class Terms:
    """From `as_of`, the orders of `freeze_days` days stay wherever they can, and those of `firm_days` are commitments.

    `change_cost` is what withdrawing one wagon's commitment must gain; None takes a share of the typical rate.
    `done` are LEDGER rows: the runs that have been made, or that are ordered for days before this one. `issued` are the
    orders that stand for as long as they can be carried out, by `wagon_number`.
    """

    as_of: date
    freeze_days: int = 0
    change_cost: float | None = None
    firm_days: int | None = None
    done: pl.DataFrame = field(default_factory=LEDGER.conform)
    issued: pl.DataFrame = field(default_factory=ISSUED.conform)

    def __post_init__(self) -> None:
        if min(self.freeze_days, self.firm_days or 0) < 0 or not 0 <= (self.change_cost or 0) < math.inf:
            raise InputError(say("replan.senseless_terms"))

    def holding(self, settings: Settings, typical_rate: float) -> "Holding":
        today = (self.as_of - settings.start).days
        firm_days = max(FIRM_DAYS if self.firm_days is None else self.firm_days, self.freeze_days)
        cost = float(f"{CHANGE_COST_SHARE * typical_rate:.2g}") if self.change_cost is None else self.change_cost
        left = settings.days - today
        return Holding(self.as_of, today, left, self.freeze_days, min(firm_days, left), cost, typical_rate)


@dataclass(frozen=True)
class Holding:
    """The terms with their defaults filled in. Days are also given as numbers, counted from the month's start."""

    as_of: date
    today: int
    days_left: int  # in the month; the look-ahead has no orders
    freeze_days: int
    firm_days: int
    change_cost: float
    typical_rate: float

    @property
    def frozen_before(self) -> int:
        return self.today + min(self.freeze_days, self.days_left)

    @property
    def firm_before(self) -> int:
        return self.today + self.firm_days

    @property
    def firm_bonus(self) -> float:
        """What a solve pays for each wagon that keeps its commitment."""
        return max(self.change_cost, _LEAST_SHARE * self.typical_rate)

    @property
    def outlook_bonus(self) -> float:
        return min(self.firm_bonus, _OUTLOOK_SHARE * self.typical_rate)
