"""The entries of what was stored with no record: workspaces of formats 1 and 2.

Those formats kept every export and list as a file, and a plan's case with the plan. The entries point to those files,
so nothing is copied or changed.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime, time
from pathlib import Path
from typing import Any

import polars as pl

from railplan.model.problems import InputError
from railplan.record.entries import Entry, dated
from railplan.record.files import read_table
from railplan.record.timeline import Choice

_STAMP = "%Y%m%d-%H%M%S"


def earlier_evidence(workspace: Path, choices: Sequence[Choice]) -> list[Entry]:
    """Of a workspace of format 1 or 2. A damaged file gives no entry."""
    arrivals = [row for path in sorted(workspace.glob("arrivals/records/[a-z]*.parquet")) for row in _rows(path)]
    entries = [entry for row in arrivals for entry in _of_series(workspace, row)]
    exported = {entry.first_date for entry in entries if entry.kind == "export"}
    # Format 2 also stored as actuals what it had worked out from exports and waybills, which are entries themselves.
    if not any(row["table_name"] == "actuals" for row in arrivals) and entries:
        typed_before = min(row["arrived_at"] for row in arrivals)
    else:
        typed_before = datetime.max
    lists: list[tuple[Path, datetime, date | None, date | None]] = [
        (path, datetime.strptime(path.stem[:15], _STAMP), None, None) for path in workspace.glob("actuals/[0-9]*")
    ]
    for run in {choice.run.run_id: choice.run for choice in choices}.values():
        made, files = datetime.strptime(run.run_id[:15], _STAMP), run.input_files()
        if "actuals" in files:
            lists.append((files["actuals"], made, run.settings.start, run.first_day if run.kind == "replan" else None))
        if run.kind == "replan" and run.first_day not in exported:
            kept_as, day = _relative(files["fleet"]), run.first_day
            moment = datetime.combine(day, time())
            entries.append(
                Entry(
                    kind="fleet",
                    source="stored",
                    kept_as=kept_as,
                    first_date=day,
                    last_date=day,
                    moment=moment,
                    entered_at=made,
                )
            )
    entries += [entry for one in lists if one[1] < typed_before for entry in _of_actuals(*one)]
    return sorted(entries, key=lambda entry: entry.entered_at)


def _rows(path: Path) -> list[dict[str, Any]]:
    with suppress(InputError):
        return read_table(path).drop("rows").to_dicts()
    return []


def _relative(path: Path) -> str:
    return "/".join(path.parts[-3:] if path.parts[-3] == "snapshots" else path.parts[-2:])


def _of_series(workspace: Path, arrival: dict[str, Any]) -> Iterator[Entry]:
    kept_as = arrival["kept_as"]
    if kept_as.startswith(("arrivals/sightings/", "arrivals/waybills/")):
        with suppress(InputError):
            kind = "export" if "sightings" in kept_as else "waybills"
            told = Entry(
                kind=kind, source="stored", file=arrival["file"], kept_as=kept_as, entered_at=arrival["arrived_at"]
            )
            yield dated(told, read_table(workspace / kept_as))


def _of_actuals(path: Path, entered_at: datetime, month: date | None, as_of: date | None) -> Iterator[Entry]:
    with suppress(InputError):
        first, last = read_table(path).select(first=pl.min("date"), last=pl.max("date")).row(0)
        yield Entry(
            kind="actuals",
            source="stored",
            kept_as=_relative(path),
            month=month if as_of else None,
            first_date=min(month, first) if month and as_of else first,
            last_date=max(as_of, last) if as_of else last,
            details={"replaces": True},
            entered_at=entered_at,
        )
