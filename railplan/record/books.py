"""The books: what follows from the record, kept in `books/` so that nobody has to work it out again.

They are only a cache. `index.json` says which record they follow from, and whoever finds them out of date, damaged or
gone works them out afresh. A change is worked in from the first month that it can touch.
"""

import hashlib
import io
import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime
from itertools import islice
from pathlib import Path
from typing import Any

import polars as pl

from railplan.model.problems import InputError
from railplan.model.tables.trip_tables import ISSUED, LEDGER
from railplan.record.entries import ENTRIES, EVIDENCE, entries_table
from railplan.record.files import as_json, read_table, read_versioned_json, write_files
from railplan.record.issued import GIVEN, issued_orders
from railplan.record.ledger import ledger_from
from railplan.record.timeline import Timeline
from railplan.record.trips import GAPS, TAIL, TRIPS, Journeys

FOLDER = "books"
NEXT = "books/next"  # as they would be with the latest draft in force
_INDEX = "index.json"
_RULES = 1  # raised with each change to how the books are worked out
_EXPORTS_AT_ONCE = 20

DAYS = pl.Schema({"date": pl.Date(), "month": pl.Date(), "run_id": pl.String()})
TABLES = {
    "entries": ENTRIES,
    "days": DAYS,
    "ledger": LEDGER.schema,
    "issued": ISSUED.schema,
    "given": GIVEN,
    "trips": TRIPS,
    "gaps": GAPS,
    "tail": TAIL,
}


@dataclass(frozen=True, eq=False)
class Books:
    """`exports` are those that have been read, in turn. `causes` has the first day that each entry or turn bears on."""

    stamp: str = ""
    exports: list[str] = field(default_factory=list)
    causes: dict[str, str] = field(default_factory=dict)
    tables: dict[str, pl.DataFrame] = field(default_factory=dict)

    def __getitem__(self, name: str) -> pl.DataFrame:
        return self.tables[name] if name in self.tables else TABLES[name].to_frame()


def stamp_of(timeline: Timeline) -> str:
    said = _RULES, _causes(timeline), [(entry.entry_id, entry.entered_at) for entry in timeline.every_entry]
    return hashlib.sha256(json.dumps(said, default=str).encode()).hexdigest()[:32]


def are_current(timeline: Timeline, folder: str = FOLDER) -> bool:
    """Whether the stored books are those of this record, and none of their files is cut short or gone."""
    with suppress(InputError, OSError, KeyError):
        index = _index(timeline.workspace / folder)
        sizes = {name: (timeline.workspace / folder / f"{name}.parquet").stat().st_size for name in TABLES}
        return bool(index["stamp"] == stamp_of(timeline) and index["sizes"] == sizes)
    return False


def books_table(timeline: Timeline, name: str) -> pl.DataFrame:
    """One table of the books of this record. It writes nothing."""
    with suppress(InputError):
        if are_current(timeline):
            return read_table(timeline.workspace / FOLDER / f"{name}.parquet")
    return books_of(timeline)[name]


def books_of(timeline: Timeline, known: Books | None = None) -> Books:
    """From `known` books of a like record, or else from the stored ones. It writes nothing."""
    known = known or _stored(timeline.workspace / FOLDER)
    if known.stamp == (stamp := stamp_of(timeline)):
        return known
    exports, journeys = _journeys(timeline, known)
    causes, turns = _causes(timeline), timeline.turns
    tables = {"ledger": LEDGER.conform(), "given": GIVEN.to_frame()}
    if turns:
        start = _month_of(timeline, min(_days_changed(known, causes, journeys), default=date.max))
        renewed = dict(zip(tables, ledger_from(timeline, journeys, start), strict=True))
        is_kept = pl.col("date").is_between(turns[0].month, start, closed="left")
        tables = {name: pl.concat([known[name].filter(is_kept), rows]) for name, rows in renewed.items()}
    days = [
        (day, turn.month, turn.run.run_id) for turn in turns for day in pl.date_range(turn.day, turn.last, eager=True)
    ]
    tables |= vars(journeys) | {
        "entries": entries_table(timeline.every_entry, timeline.withdrawals),
        "days": pl.DataFrame(days, DAYS, orient="row"),
        "issued": issued_orders(tables["given"], journeys.trips, timeline.clock),
    }
    return Books(stamp, exports, causes, tables)


def store_books(workspace: Path, books: Books, folder: str = FOLDER) -> None:
    _replace(workspace / folder, {name: _packed(books[name]) for name in TABLES}, books)


def settle_books(timeline: Timeline, known: Books | None = None) -> None:
    """Brings the stored books up to date. The caller holds the workspace's lock."""
    workspace = timeline.workspace
    if are_current(timeline, NEXT):
        (workspace / FOLDER / _INDEX).unlink(missing_ok=True)
        for name in (*(f"{table}.parquet" for table in TABLES), _INDEX):
            (workspace / NEXT / name).replace(workspace / FOLDER / name)
    elif not are_current(timeline):
        store_books(workspace, books_of(timeline, known))


def _packed(frame: pl.DataFrame) -> bytes:
    buffer = io.BytesIO()
    frame.write_parquet(buffer, compression="lz4")
    return buffer.getvalue()


def _replace(folder: Path, files: dict[str, bytes], books: Books) -> None:
    """With no index meanwhile, so that a crash cannot leave one that vouches for a mix of old and new."""
    sizes = {name: len(content) for name, content in files.items()}
    index = {"format": 1, "rules": _RULES, "sizes": sizes} | {
        name: vars(books)[name] for name in ("stamp", "exports", "causes")
    }
    (folder / _INDEX).unlink(missing_ok=True)
    write_files(folder, {f"{name}.parquet": content for name, content in files.items()} | {_INDEX: as_json(index)})


def _index(folder: Path) -> dict[str, Any]:
    return read_versioned_json(folder / _INDEX)


def _stored(folder: Path) -> Books:
    with suppress(InputError, KeyError):
        index = _index(folder)
        tables = {name: read_table(folder / f"{name}.parquet") for name in TABLES}
        if index["rules"] == _RULES and index == _index(folder):
            return Books(index["stamp"], index["exports"], index["causes"], tables)
    return Books()


def _journeys(timeline: Timeline, known: Books) -> tuple[list[str], Journeys]:
    """An export that is withdrawn or comes out of turn has all read again. A damaged one is passed over."""
    exports = sorted(timeline.entries("export"), key=lambda entry: entry.moment or datetime.min)
    names = [entry.entry_id for entry in exports]
    read = known.exports if names[: len(known.exports)] == known.exports else []
    journeys = Journeys(known["trips"], known["gaps"], known["tail"]) if read else Journeys()

    def frames() -> Iterator[pl.DataFrame]:
        for entry in exports[len(read) :]:
            try:
                yield read_table(timeline.workspace / str(entry.kept_as))
            except InputError:
                names[names.index(entry.entry_id)] += " damaged"

    unread = frames()
    while some := list(islice(unread, _EXPORTS_AT_ONCE)):
        journeys = journeys.with_exports(some)
    return names, journeys


def _causes(timeline: Timeline) -> dict[str, str]:
    turns = {f"{turn.run.run_id} {turn.day} {turn.last} {turn.moment}": turn.day for turn in timeline.turns}
    entries = {f"{one.entry_id} {one.entered_at}": one.first_date for one in timeline.entries(*EVIDENCE, "recall")}
    return {name: str(day) for name, day in (turns | entries).items()}


def _days_changed(known: Books, causes: dict[str, str], journeys: Journeys) -> Iterator[date]:
    yield from (date.fromisoformat(day) for _, day in known.causes.items() ^ causes.items())
    if journeys.trips is not known["trips"]:
        run = ["wagon_number", "kind", "origin", "destination", "began", "cargo", "client"]
        for name, key, moment in (("trips", run, "began"), ("gaps", GAPS.names(), "since")):
            both = pl.concat([known[name].select(key), vars(journeys)[name].select(key)])
            changed = both.filter(both.hash_rows().is_unique())
            yield from changed.select(pl.min(moment).dt.date()).to_series().drop_nulls()


def _month_of(timeline: Timeline, day: date) -> date:
    """The first day of the month whose plan was in force on the day before, as that day's orders may be open."""
    turns = timeline.turns
    return next((turn.month for turn in reversed(turns) if turn.day < day), turns[0].month)
