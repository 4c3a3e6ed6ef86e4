"""Learning run times from what wagons really did, and writing them as a case's `routes` and `delays`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from railplan.analysis.learn.lesson import Lesson, lesson_of
from railplan.analysis.learn.past_runs import PastRuns, from_file, from_trips
from railplan.model.case import Case
from railplan.model.messages import say
from railplan.model.problems import InputError, Problem
from railplan.reading.case import Snapshot, ingest, validate
from railplan.reading.case_files import is_table_file, table_of
from railplan.reading.formats.files import label
from railplan.record.arrivals import read_series
from railplan.record.files import reveal, write_bytes, write_table
from railplan.record.series import keep_alone
from railplan.record.staging import staging
from railplan.record.trips import joined, trips_of

_DEFAULT_FILES = {"routes": "routes.parquet", "delays": "delays.csv"}


@dataclass(frozen=True)
class Evidence:
    """A file of past `trips`, or else the exports kept in the workspace, to which `exports` are added first."""

    workspace: Path
    exports: Sequence[Path] = ()
    trips: Path | None = None
    as_of: date | None = None
    loaded_extra_days: float | None = None


def learn(case_path: Path, evidence: Evidence, out: Path) -> tuple[Lesson, list[Path]]:
    """The lesson, and the files in `out` that hold its tables. Raises `InputError`."""
    targets = _targets(out)
    snapshot = ingest(case_path)
    case = validate(snapshot)
    lesson = lesson_of(_past_runs(evidence, snapshot, case), case)
    out.mkdir(parents=True, exist_ok=True)
    with staging(out) as work:
        for table, target in targets.items():
            if target.suffix.lower() == ".csv":
                write_bytes(work / table, getattr(lesson, table).write_csv().encode())
            else:
                write_table(work / table, getattr(lesson, table))
        for table, target in targets.items():
            reveal(work / table, target)
    return lesson, list(targets.values())


def _targets(out: Path) -> dict[str, Path]:
    """A folder that has one of the tables keeps its file's name, as a case cannot hold a table twice."""
    if out.is_file():
        raise InputError([Problem(say("learn.out_is_a_file"), str(out))])
    present = {table: path for path in sorted(out.glob("*")) if (table := table_of(path)) in _DEFAULT_FILES}
    if others := [path for path in present.values() if path.suffix.lower() not in (".csv", ".parquet")]:
        raise InputError(Problem(say("learn.cannot_replace"), label(path)) for path in others)
    return {table: present.get(table, out / name) for table, name in _DEFAULT_FILES.items()}


def _past_runs(evidence: Evidence, snapshot: Snapshot, case: Case) -> PastRuns:
    extra_days = evidence.loaded_extra_days
    if evidence.trips is not None:
        return from_file(evidence.trips, case.stations, snapshot.given.spelling, evidence.as_of, extra_days)
    files = [
        file
        for path in evidence.exports
        for file in (sorted(filter(is_table_file, path.iterdir())) if path.is_dir() else [path])
        if not path.is_dir() or table_of(file) in (None, "fleet")
    ]
    unread = keep_alone("fleet", files, case, snapshot.settings, evidence.workspace)
    exports, damaged = read_series(evidence.workspace, "sightings")
    if not exports:
        raise InputError([Problem(say("learn.no_exports"), str(evidence.workspace)), *unread])
    sightings = joined(exports)
    if evidence.as_of is not None:
        sightings = sightings.filter(sightings["reported"].dt.date() <= evidence.as_of)
    past = from_trips(trips_of(sightings), extra_days)
    return replace(past, warnings=[*unread, *damaged, *past.warnings])
