"""What the morning's fleet tells of itself: whether it is fresh, and how widely its run times spread."""

from dataclasses import replace
from datetime import date

import polars as pl

from railplan.model.case import Case
from railplan.model.messages import say
from railplan.model.problems import Problem
from railplan.model.spread import delays_for, delays_of

_FRESH_DAYS = 2  # an export of Friday evening still serves on Sunday
_FEWEST_OVERDUE = 20  # wagons; fewer are mishaps, which say nothing about the next run
_SPREADS = [step / 20 for step in range(2, 13)]  # 0.1 to 0.6


def with_age_checked(case: Case, as_of: date) -> Case:
    """The reader knows only the month's start, so its warning of a stale export gives way to this one."""
    if case.seen is None or (age := (as_of - case.seen).days) <= _FRESH_DAYS:
        return case
    stale = Problem(say("replan.stale_export", seen=case.seen, days=age, as_of=as_of), "fleet", grave=True)
    return replace(case, warnings=(*(w for w in case.warnings if w.code != "absurd.stale_export"), stale))


def with_spread_assumed(case: Case, as_of: date) -> tuple[Case, float | None]:
    """A case with no delays gets those of the spread that its overdue wagons show, if they are many."""
    runs = _watched_runs(case, as_of)
    overdue, watched = int(runs["overdue"].sum()), int(runs["wagons"].sum())
    if case.delays.height or overdue < _FEWEST_OVERDUE:
        return case, None
    spread = min([0.0, *_SPREADS], key=lambda spread: abs(_overdue_at(spread, runs) - overdue))
    if not spread:
        return case, None
    warning = Problem(say("replan.spread_assumed", overdue=overdue, watched=watched, spread=spread), "fleet")
    return replace(case, delays=delays_for(case, spread), warnings=(*case.warnings, warning)), spread


def _watched_runs(case: Case, as_of: date) -> pl.DataFrame:
    """`wagons` under way and those `overdue`, by planned `days`.

    Where runs have been recorded for a short time, none of the long ones can be overdue yet, so they are left out.
    """
    elapsed = (pl.lit(as_of) - pl.col("left_date")).dt.total_days()
    return (
        case.fleet.drop_nulls(["run_kind", "run_days", "left_date"])
        .filter(pl.col("date") > as_of)
        .filter(1.5 * pl.col("run_days") <= elapsed.max())
        .group_by(days="run_days")
        .agg(pl.sum("wagons"), overdue=pl.col("wagons").filter(elapsed >= pl.col("run_days")).sum())
    )


def _overdue_at(spread: float, runs: pl.DataFrame) -> float:
    """A run that takes k days is seen under way on k − 1 mornings, and is overdue on k − days of them."""
    chance, actual = pl.col("share"), pl.col("actual_days")
    shares = (
        delays_of(spread, runs["days"])
        .group_by("days")
        .agg(late=(chance * (actual - pl.col("days")).clip(0)).sum() / (chance * (actual - 1)).sum())
    )
    return float(runs.join(shares, "days").select((pl.col("wagons") * pl.col("late").fill_nan(0)).sum()).item())
