"""Files of past trips in the record, where they add to the trips that the exports show."""

from pathlib import Path

import polars as pl

from railplan.model.messages import say
from railplan.model.problems import InputError, Problem
from railplan.reading.formats.files import label
from railplan.record.arrivals import keep_series
from railplan.record.entries import Entry, system_user
from railplan.record.timeline import Timeline
from railplan.record.workspace import Workspace

ARCHIVE = "trips"  # the kind of its entry

_BEGAN = pl.col("began").dt.date()


def enter_archive(runs: pl.DataFrame, path: Path, workspace: Workspace) -> None:
    """`runs` are those of `PastRuns`. They are kept with the columns of `trips` that learning needs, and no wagon."""
    end = pl.col("records_end").cast(pl.Datetime("us"))
    began = end - pl.duration(days=pl.col("watched").round())
    last = began + pl.duration(days=pl.col("days").round())
    rows = runs.drop_nulls(["origin", "destination"]).select(
        "kind", "origin", "destination", began=began, ended=pl.when("ended").then(last), last_reported=last
    )
    workspace.initialise()
    told = Entry(kind=ARCHIVE, who=system_user(), file=label(path))
    if entry := keep_series("trips", rows.with_columns(date=_BEGAN).sort(pl.all()), workspace.path, told):
        workspace.enter([entry])


def with_archives(trips: pl.DataFrame, timeline: Timeline) -> tuple[pl.DataFrame, list[Problem]]:
    """So that no trip counts twice, a file adds only days that neither the exports nor a later file speak of."""
    known = trips.filter("seen_from_start").select(_BEGAN.unique()).to_series()
    parts, warnings = [trips], []
    for entry in reversed(timeline.entries(ARCHIVE)):
        try:
            rows = entry.rows(timeline.workspace)
        except InputError:
            warnings.append(Problem(say("learn.damaged_archive"), entry.file))
            continue
        assert rows is not None
        rows = rows.filter(~pl.col("date").is_in(known.implode()))
        known = pl.concat([known, rows["date"].unique()])
        parts.append(rows.drop("date").with_columns(seen_from_start=True, gap_days=pl.lit(0, pl.Int64)))
    return pl.concat(parts, how="diagonal"), warnings
