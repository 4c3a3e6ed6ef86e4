"""What past runs teach: new routes and delays, and how well they foretell the runs that they were not fitted to."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from railplan.analysis.learn.delays import delays_of, spread_of, whole_days
from railplan.analysis.learn.past_runs import PastRuns
from railplan.analysis.learn.times import LANE, fit_times
from railplan.model.case import Case
from railplan.model.messages import say
from railplan.model.problems import InputError, Problem
from railplan.model.tables.inputs import conform

KINDS = ("loaded", "empty")
FEWEST_TRIPS = 20  # of one kind, and ended. With fewer, its norms stand
_HELD_OUT = 5  # one trip in so many
_TIME_TO_END = 2  # a held-out trip is scored if it had so many times its expected days in which to end


@dataclass(frozen=True)
class Miss:
    """In days: the mean size of the error, and its mean with the sign, which is above 0 where wagons come late."""

    error: float
    bias: float


@dataclass(frozen=True)
class Trial:
    trips: int
    norms: Miss
    learnt: Miss


@dataclass(frozen=True)
class Learnt:
    """Of one kind of run. The mean days are over its trips; `spread` is a share of a lane's mean."""

    trips: int
    under_way: int
    lanes: int
    norm_days: float
    mean_days: float
    spread: float
    trial: Trial | None


@dataclass(frozen=True, eq=False)
class Lesson:
    routes: pl.DataFrame
    delays: pl.DataFrame
    kinds: dict[str, Learnt]
    loading_days: float | None
    unloading_days: float | None
    warnings: list[Problem]


def lesson_of(past: PastRuns, case: Case) -> Lesson:
    """The case's routes are the norms. Raises `InputError` if there is too little to learn from."""
    routes, delays, kinds, warnings = case.routes, case.delays, {}, [*past.warnings]
    for kind in KINDS:
        lanes, runs = _lanes(case.routes, kind), past.runs.filter(kind=kind)
        trips = runs.join(lanes, LANE).sort(pl.all())
        if off_routes := runs.height - trips.height:
            warnings.append(Problem(say("learn.off_routes", count=off_routes, kind=say(f"learn.{kind}"))))
        if (ended := int(trips["ended"].sum())) < FEWEST_TRIPS:
            warnings.append(Problem(say("learn.too_few", count=ended, kind=say(f"learn.{kind}"), least=FEWEST_TRIPS)))
            continue
        times = fit_times(trips)
        days, mean = whole_days(times.mean_days(lanes)).astype(np.int64), times.mean_days(trips)
        routes = routes.with_columns(pl.Series(f"{kind}_days", days))
        own = delays_of(trips, mean, np.unique(days).tolist()).with_columns(kind=pl.lit(kind))
        delays = pl.concat([delays.filter(pl.col("kind") != kind), conform("delays", own)])
        kinds[kind] = Learnt(
            trips=trips.height,
            under_way=trips.height - ended,
            lanes=times.factors.height,
            norm_days=float(trips["norm"].to_numpy().mean()),
            mean_days=float(mean.mean()),
            spread=spread_of(trips, mean),
            trial=_trial(trips),
        )
    if not kinds:
        raise InputError([Problem(say("learn.nothing")), *warnings])
    loading, unloading = past.runs.select("loading", "unloading").mean().row(0)
    return Lesson(routes, delays, kinds, loading, unloading, warnings)


def _lanes(routes: pl.DataFrame, kind: str) -> pl.DataFrame:
    """Without distances, the norm of an empty run tells a long lane from a short one."""
    distance = "empty_days" if routes["distance_km"].has_nulls() else "distance_km"
    return routes.select(*LANE, norm=f"{kind}_days", distance=distance)


def _trial(trips: pl.DataFrame) -> Trial | None:
    """Of the latest trips only the quick ones have ended, and scoring those would favour whichever time is shorter."""
    is_held = np.random.default_rng(0).permutation(trips.height) % _HELD_OUT == 0
    held = trips.filter(is_held)
    held = held.with_columns(learnt=whole_days(fit_times(trips.filter(~is_held)).mean_days(held)))
    held = held.filter("ended", pl.col("watched") >= _TIME_TO_END * pl.max_horizontal("norm", "learnt"))
    if held.is_empty():
        return None
    late = [(held["days"] - held[guess]).to_numpy() for guess in ("norm", "learnt")]
    return Trial(held.height, *(Miss(float(np.abs(days).mean()), float(days.mean())) for days in late))
