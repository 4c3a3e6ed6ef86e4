"""The delays table that one figure stands for: the spread of real run times, as a share of their mean."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from math import ceil, exp, floor, log, sqrt
from statistics import NormalDist

import polars as pl

from railplan.model.case import Case
from railplan.model.tables.inputs import DELAYS

USUAL_SPREAD = 0.3  # where nothing tells of the railway's own
_KINDS = ("loaded", "empty")
_TAIL = 0.002  # the chance that is cut from each end: rarer days slow the solver and change no order


def delays_of(spread: float, planned_days: Iterable[int]) -> pl.DataFrame:
    """Each run takes its planned days on average. Its real time is lognormal, and deviates by `spread` of them."""
    if not spread:  # a row that says "on time", as a replan with no table at all judges the spread for itself
        return pl.DataFrame([("loaded", 1, 1, 1.0)], DELAYS.schema, orient="row")
    lengths = sorted(set(planned_days))
    rows = [
        (kind, days, actual, share) for kind in _KINDS for days in lengths for actual, share in _chances(spread, days)
    ]
    frame = pl.DataFrame(rows, DELAYS.schema, orient="row")
    return frame.with_columns(pl.col("share") / pl.sum("share").over("kind", "days"))


def delays_for(case: Case, spread: float) -> pl.DataFrame:
    """For every run of the case's routes and fleet."""
    runs = (case.routes["loaded_days"], case.routes["empty_days"], case.fleet["run_days"])
    return delays_of(spread, [days for column in runs for days in column.unique().drop_nulls()])


def runs_late(case: Case) -> bool:
    """Whether any run may take other days than planned."""
    return bool(case.delays.select(((pl.col("days") != pl.col("actual_days")) & (pl.col("share") > 0)).any()).item())


def with_delays_filled(case: Case, usual: pl.DataFrame) -> Case:
    """A case with no delays gets the `usual` ones. One with its own gets those of waits that are as long as no run."""
    if case.delays.is_empty():
        return replace(case, delays=usual)
    if case.locations is None or not runs_late(case):
        return case
    run = ["kind", "days"]
    routed = [case.routes.select(pl.lit(kind).alias("kind"), days=pl.col(f"{kind}_days").unique()) for kind in _KINDS]
    waits = case.fleet.select(kind="run_kind", days="run_days")
    more = usual.join(waits, run, "semi").join(pl.concat([*routed, case.delays.select(run)]), run, "anti")
    return replace(case, delays=pl.concat([case.delays, more.sort(pl.all())]))


def _chances(spread: float, days: int) -> Iterator[tuple[int, float]]:
    """The time is rounded to whole days, and is at least one."""
    variance = log(1 + spread**2)
    logs = NormalDist(log(days) - variance / 2, sqrt(variance))
    first = max(1, floor(exp(logs.inv_cdf(_TAIL)) + 0.5))
    last = min(ceil(exp(logs.inv_cdf(1 - _TAIL)) - 0.5), int(DELAYS["actual_days"].high or 0))
    for actual in range(first, max(first, last) + 1):
        yield actual, logs.cdf(log(actual + 0.5)) - (logs.cdf(log(actual - 0.5)) if actual > 1 else 0)
