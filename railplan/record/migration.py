"""The entries of what was stored with no record: workspaces of formats 1 and 2.

Those formats kept every export and list as a file, and a plan's case with the plan. The entries point to those files,
so nothing is copied or changed. A damaged file gives no entry. The desk's pins stay in their own log.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime, time
from pathlib import Path
from typing import NamedTuple

import polars as pl

from railplan.model.problems import InputError
from railplan.record.entries import Entry, dated
from railplan.record.files import read_table, until_changed
from railplan.record.run_folder import Run
from railplan.record.snapshots import snapshot_name
from railplan.record.timeline import Choice

_SERIES = {"arrivals/sightings": "export", "arrivals/waybills": "waybills"}
_STAMP = "%Y%m%d-%H%M%S"


class _Typed(NamedTuple):
    """A table of actuals as it arrived. `wagons` is None where a cell is no plain number."""

    arrived_at: datetime
    rows: int
    requests: set[str]
    wagons: float | None


def earlier_evidence(workspace: Path, choices: Sequence[Choice]) -> list[Entry]:
    """Oldest first. `choices` are the runs that were put in force."""
    arrived = [_arrival(path) for path in sorted(workspace.glob("arrivals/records/[a-z]*.parquet"))]
    series = [one for one in arrived if isinstance(one, Entry)]
    typed = [one for one in arrived if isinstance(one, _Typed)]
    runs = list({choice.run.run_id: choice.run for choice in choices}.values())
    exported = {entry.first_date for entry in series if entry.kind == "export"}
    fleets = [_fleet(run) for run in runs if run.kind == "replan" and run.seen and run.seen.date() not in exported]

    def is_typed(entry: Entry, rows: pl.DataFrame) -> bool:
        """Format 2 also stored as actuals what it had worked out from exports and waybills, and partly assumed."""
        shape = rows.height, set(rows["request_id"])
        alike = (
            one for one in typed if (one.rows, one.requests) == shape and one.wagons in (None, rows["wagons"].sum())
        )
        is_after_series = any(one.entered_at <= entry.entered_at for one in series)
        return not is_after_series or any(one.arrived_at.replace(microsecond=0) <= entry.entered_at for one in alike)

    lists = []
    for entry, is_only_account in _lists(workspace, runs):
        with suppress(InputError):
            if (
                (rows := entry.rows(workspace)) is not None
                and rows.height
                and (is_only_account or is_typed(entry, rows))
            ):
                lists.append(_spanning(entry, dated(entry, rows)))
    return sorted([*series, *fleets, *lists], key=lambda entry: entry.entered_at)


@until_changed()
def _arrival(path: Path) -> Entry | _Typed | None:
    with suppress(InputError, pl.exceptions.PolarsError):
        record = read_table(path)
        arrived_at, table, file, kept_as = record.select("arrived_at", "table_name", "file", "kept_as").row(0)
        if kind := _SERIES.get(kept_as.rpartition("/")[0]):
            told = Entry(kind=kind, source="stored", file=file, kept_as=kept_as, entered_at=arrived_at)
            return dated(told, read_table(path.parents[2] / kept_as))
        if table == "actuals" and (rows := record["rows"][0]) is not None:
            ids, cells = (rows.struct["cells"].str.json_path_match(f"$.{name}") for name in ("request_id", "wagons"))
            wagons = cells.cast(pl.Float64, strict=False)
            total = None if wagons.has_nulls() else float(wagons.sum())
            return _Typed(arrived_at, len(rows), set(ids.str.strip_chars()), total)
    return None


def _told(run: Run, kind: str) -> Entry:
    kept_as, made = snapshot_name(kind, run.inputs[kind]), run.published_at.replace(tzinfo=None)
    return Entry(kind=kind, source="stored", who=run.published_by, kept_as=kept_as, entered_at=made)


def _fleet(run: Run) -> Entry:
    day = run.first_day
    return replace(_told(run, "fleet"), first_date=day, last_date=day, moment=datetime.combine(day, time()))


def _lists(workspace: Path, runs: Sequence[Run]) -> Iterator[tuple[Entry, bool]]:
    """Each table of actuals, and whether it is all that tells of its days, as their plan was made elsewhere."""
    for path in sorted(workspace.glob("actuals/[0-9]*.parquet")):
        entered_at = datetime.strptime(path.stem[:15], _STAMP)
        yield Entry(kind="actuals", source="stored", kept_as=f"actuals/{path.name}", entered_at=entered_at), False
    months: set[date] = set()
    for run in runs:
        month, is_replan = run.settings.start, run.kind == "replan"
        if "actuals" in run.inputs:
            entry = _told(run, "actuals")
            yield replace(entry, month=month, last_date=run.first_day) if is_replan else entry, month not in months
        months.add(month)


def _spanning(told: Entry, entry: Entry) -> Entry:
    """A replan's list has all the loadings of its month so far. Any list `replaces` what it names, as it did then."""
    assert entry.first_date and entry.last_date
    first, last = min(entry.first_date, told.month or date.max), max(entry.last_date, told.last_date or date.min)
    return replace(entry, first_date=first, last_date=last, details={"replaces": True})
