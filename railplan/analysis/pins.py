"""What a dispatcher asks before pinning a wagon. The answers come from a saved plan's prices."""

from collections.abc import Mapping
from typing import Any
from weakref import WeakKeyDictionary

import polars as pl

from railplan.model.plan import Plan
from railplan.planning.pins.saved import SavedPlan

_opened: WeakKeyDictionary[Plan, SavedPlan] = WeakKeyDictionary()


def next_jobs(plan: Plan, wagon_number: str, count: int = 10) -> pl.DataFrame:
    """The wagon's planned load, and then the month's other loads that it could take next, by rising `loss`."""
    return _open(plan).next_jobs(wagon_number, count)


def estimate_pin(plan: Plan, pin: Mapping[str, Any]) -> float:
    """What a row of `pins` would cost. Raises `InputError` with the cause if it cannot hold."""
    return _open(plan).estimate(pin)


def _open(plan: Plan) -> SavedPlan:
    """Building the network takes longer than an answer, so it is kept for as long as the plan is."""
    if plan not in _opened:
        _opened[plan] = SavedPlan(plan)
    return _opened[plan]
