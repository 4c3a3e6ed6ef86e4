"""The delays table that one figure stands for: the spread of real run times, as a share of their mean."""

from collections.abc import Iterable, Iterator
from math import ceil, exp, floor, log, sqrt
from statistics import NormalDist

import polars as pl

from railplan.tables.inputs import DELAYS

_TAIL = 0.002  # the chance that is cut from each end: rarer days slow the solver and change no order


def delays_of(spread: float, planned_days: Iterable[int]) -> pl.DataFrame:
    """Each run takes its planned days on average. Its real time is lognormal, and deviates by `spread` of them."""
    if not spread:  # a row that says "on time", as a replan with no table at all judges the spread for itself
        return pl.DataFrame([("loaded", 1, 1, 1.0)], DELAYS.schema, orient="row")
    lengths = sorted(set(planned_days))
    rows = [
        (kind, days, actual, share)
        for kind in ("loaded", "empty")
        for days in lengths
        for actual, share in _chances(spread, days)
    ]
    frame = pl.DataFrame(rows, DELAYS.schema, orient="row")
    return frame.with_columns(pl.col("share") / pl.sum("share").over("kind", "days"))


def _chances(spread: float, days: int) -> Iterator[tuple[int, float]]:
    """The time is rounded to whole days, and is at least one."""
    variance = log(1 + spread**2)
    logs = NormalDist(log(days) - variance / 2, sqrt(variance))
    first = max(1, floor(exp(logs.inv_cdf(_TAIL)) + 0.5))
    last = min(ceil(exp(logs.inv_cdf(1 - _TAIL)) - 0.5), int(DELAYS["actual_days"].high or 0))
    for actual in range(first, max(first, last) + 1):
        yield actual, logs.cdf(log(actual + 0.5)) - (logs.cdf(log(actual - 0.5)) if actual > 1 else 0)
