"""What the record shows of the network, for a case that has no routes of its own."""

from contextlib import suppress
from datetime import datetime
from pathlib import Path

import polars as pl

from railplan.model.problems import InputError
from railplan.model.tables.inputs import conform
from railplan.model.tables.trip_tables import SIGHTINGS
from railplan.reading.ingest import Snapshot, ingest
from railplan.reading.routes.seen_stations import Shown
from railplan.record.files import read_table
from railplan.record.run_folder import Run
from railplan.record.timeline import Timeline
from railplan.record.workspace import Workspace

_MOST_SIGHTINGS = 1_000_000  # over a year of daily exports of 2,000 wagons


def ingest_with_record(case: Path, workspace: Path) -> Snapshot:
    """The workspace is opened only if the case's network is to be built."""
    snapshot = ingest(case)
    snapshot.shown = lambda: shown_in(Workspace(workspace).timeline())
    return snapshot


def shown_in(timeline: Timeline, run: Run | None = None) -> Shown:
    """The latest exports that count, with those of a `run` that may be only a draft."""
    own = timeline.withdrawals.counting(entry for entry in (run.entries if run else ()) if entry.kind == "export")
    by_time = {entry.moment or datetime.min: entry for entry in (*timeline.entries("export"), *own)}
    exports, stations = [SIGHTINGS.conform()], [conform("stations")]
    for moment in sorted(by_time, reverse=True):
        if sum(map(len, exports)) < _MOST_SIGHTINGS:
            with suppress(InputError):  # each new plan names what is damaged
                exports.append(SIGHTINGS.conform(by_time[moment].rows(timeline.workspace)))
    for one in filter(None, (run, *[turn.run for turn in reversed(timeline.months().values())][:2])):
        with suppress(InputError):
            stations.append(conform("stations", read_table(one.input_files()["stations"])))
    return Shown(pl.concat(exports), pl.concat(stations).unique("station", keep="first", maintain_order=True))
