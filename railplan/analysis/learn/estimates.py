"""What past runs teach: new routes and delays, and how well they foretell the runs that they were not fitted to."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from railplan.analysis.learn.archive import ARCHIVE, enter_archive, with_archives
from railplan.analysis.learn.past_runs import PastRuns, from_file, from_trips
from railplan.analysis.learn.times import (
    FEWEST_TRIPS,
    KINDS,
    LANE,
    delay_shares,
    fit_times,
    norms_of,
    spread_of,
    whole_days,
)
from railplan.model.case import Case
from railplan.model.messages import say
from railplan.model.problems import InputError, Problem
from railplan.model.tables.inputs import conform
from railplan.reading.case import validate
from railplan.reading.case_files import is_table_file, table_of
from railplan.reading.formats.files import label
from railplan.reading.ingest import Snapshot
from railplan.record.arrivals import enter_alone
from railplan.record.books import books_table
from railplan.record.entries import Entry, system_user
from railplan.record.files import as_parquet, read_table, write_files
from railplan.record.shown import ingest_with_record
from railplan.record.trips import joined, trips_of
from railplan.record.workspace import Workspace

_HELD_OUT = 5  # one trip in so many
_TIME_TO_END = 2  # a held-out trip is scored if it had so many times its expected days in which to end

_DEFAULT_FILES = {"routes": "routes.parquet", "delays": "delays.csv"}


@dataclass(frozen=True)
class Accuracy:
    """In days: the mean size of the error, and its mean with the sign, which is above 0 where wagons come late."""

    error: float
    bias: float


@dataclass(frozen=True)
class Holdout:
    trips: int
    norms: Accuracy
    learnt: Accuracy


@dataclass(frozen=True)
class KindEstimate:
    """Of one kind of run. The mean days are over its trips; `spread` is a share of a lane's mean."""

    trips: int
    under_way: int
    lanes: int
    norm_days: float
    mean_days: float
    spread: float
    trial: Holdout | None


@dataclass(frozen=True, eq=False)
class Estimates:
    routes: pl.DataFrame
    delays: pl.DataFrame
    kinds: dict[str, KindEstimate]
    loading_days: float | None
    unloading_days: float | None
    warnings: list[Problem]


@dataclass(frozen=True)
class TripSource:
    """A file of past `trips`, or else all that the workspace has. Both `trips` and `exports` enter its record."""

    workspace: Path
    exports: Sequence[Path] = ()
    trips: Path | None = None
    as_of: date | None = None
    loaded_extra_days: float | None = None


def learn(case_path: Path, source: TripSource, out: Path) -> tuple[Estimates, list[Path]]:
    """The estimates, and the files in `out` that hold their tables. Raises `InputError`."""
    targets = _targets(out)
    snapshot = ingest_with_record(case_path, source.workspace)
    case = validate(snapshot)
    estimates = estimate(past := _past_runs(source, snapshot, case), case)
    if source.trips is not None:
        enter_archive(past.runs, source.trips, Workspace(source.workspace))
    write_files(out, {target.name: _content(getattr(estimates, table), target) for table, target in targets.items()})
    return estimates, list(targets.values())


def estimate(past: PastRuns, case: Case) -> Estimates:
    """The case's routes are the norms. Raises `InputError` if there is too little to learn from."""
    routes, delays, kinds, warnings = case.routes, case.delays, {}, [*past.warnings]
    for kind in KINDS:
        lanes, runs = norms_of(case.routes, kind), past.runs.filter(kind=kind)
        trips = runs.join(lanes, LANE).sort(pl.all())
        if off_routes := runs.height - trips.height:
            warnings.append(Problem(say("learn.off_routes", count=off_routes, kind=say(f"learn.{kind}"))))
        if (ended := int(trips["ended"].sum())) < FEWEST_TRIPS:
            warnings.append(Problem(say("learn.too_few", count=ended, kind=say(f"learn.{kind}"), least=FEWEST_TRIPS)))
            continue
        times = fit_times(trips)
        days, mean = whole_days(times.mean_days(lanes)).astype(np.int64), times.mean_days(trips)
        routes = routes.with_columns(pl.Series(f"{kind}_days", days))
        own = delay_shares(trips, mean, np.unique(days).tolist()).with_columns(kind=pl.lit(kind))
        delays = pl.concat([delays.filter(pl.col("kind") != kind), conform("delays", own)])
        kinds[kind] = KindEstimate(
            trips=trips.height,
            under_way=trips.height - ended,
            lanes=times.factors.height,
            norm_days=float(trips["norm"].to_numpy().mean()),
            mean_days=float(mean.mean()),
            spread=spread_of(trips, mean),
            trial=_holdout(trips),
        )
    if not kinds:
        raise InputError([Problem(say("learn.nothing")), *warnings])
    loading, unloading = past.runs.select("loading", "unloading").mean().row(0)
    return Estimates(routes, delays, kinds, loading, unloading, warnings)


def _holdout(trips: pl.DataFrame) -> Holdout | None:
    """Of the latest trips only the quick ones have ended, and scoring those would favour whichever time is shorter."""
    is_held = np.random.default_rng(0).permutation(trips.height) % _HELD_OUT == 0
    held = trips.filter(is_held)
    held = held.with_columns(learnt=whole_days(fit_times(trips.filter(~is_held)).mean_days(held)))
    held = held.filter("ended", pl.col("watched") >= _TIME_TO_END * pl.max_horizontal("norm", "learnt"))
    if held.is_empty():
        return None
    late = [(held["days"] - held[guess]).to_numpy() for guess in ("norm", "learnt")]
    return Holdout(held.height, *(Accuracy(float(np.abs(days).mean()), float(days.mean())) for days in late))


def _content(table: pl.DataFrame, target: Path) -> bytes:
    return table.write_csv().encode() if target.suffix.lower() == ".csv" else as_parquet(table)


def _targets(out: Path) -> dict[str, Path]:
    """A folder that has one of the tables keeps its file's name, as a case cannot hold a table twice."""
    if out.is_file():
        raise InputError([Problem(say("learn.out_is_a_file"), str(out))])
    present = {table: path for path in sorted(out.glob("*")) if (table := table_of(path)) in _DEFAULT_FILES}
    if others := [path for path in present.values() if path.suffix.lower() not in (".csv", ".parquet")]:
        raise InputError(Problem(say("learn.cannot_replace"), label(path)) for path in others)
    return {table: present.get(table, out / name) for table, name in _DEFAULT_FILES.items()}


def _past_runs(source: TripSource, snapshot: Snapshot, case: Case) -> PastRuns:
    extra_days = source.loaded_extra_days
    if source.trips is not None:
        return from_file(source.trips, case.stations, snapshot.given.spelling, source.as_of, extra_days)
    files = [
        file
        for path in source.exports
        for file in (sorted(filter(is_table_file, path.iterdir())) if path.is_dir() else [path])
        if not path.is_dir() or table_of(file) in (None, "fleet")
    ]
    unread = enter_alone("export", files, case, snapshot.settings, source.workspace, Entry(kind="", who=system_user()))
    timeline = Workspace(source.workspace).timeline()
    if not timeline.entries("export", ARCHIVE):
        raise InputError([Problem(say("learn.no_exports"), str(source.workspace)), *unread])
    if source.as_of is None:
        trips, damaged = with_archives(books_table(timeline, "trips"), timeline)
    else:
        sightings = joined([read_table(source.workspace / str(one.kept_as)) for one in timeline.entries("export")])
        trips, damaged = trips_of(sightings.filter(pl.col("reported").dt.date() <= source.as_of)), []
    past = from_trips(trips, extra_days)
    return replace(past, warnings=[*unread, *damaged, *past.warnings])
