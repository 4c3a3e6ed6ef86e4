"""The books: what follows from the record, kept in `books/` so that nobody has to work it out again.

They are only a cache. `index.json` says which record they follow from, and has their checksums. Whoever finds them out
of date, damaged or gone works them out afresh. A change is worked in from the first month that it can touch.
"""

import hashlib
import io
import json
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from itertools import islice
from pathlib import Path
from typing import Any

import polars as pl

from railplan.model.problems import InputError
from railplan.model.tables.trip_tables import ISSUED, LEDGER
from railplan.record.entries import ENTRIES, EVIDENCE, entries_table
from railplan.record.files import as_json, checksum, read_bytes, read_table, read_versioned_json, write_files
from railplan.record.issued import GIVEN, issued_orders, with_redirects
from railplan.record.ledger import ledger_from
from railplan.record.run_folder import problems_in
from railplan.record.timeline import Timeline
from railplan.record.trips import GAPS, TAIL, TRIPS, Journeys

FOLDER = "books"
NEXT = "books/next"  # as they would be with the latest draft in force
_INDEX = "index.json"
_RULES = 5  # raised with each change to how the books are worked out
_EXPORTS_AT_ONCE = 20
_ACCOUNTS = ("ledger", "given", "issued")
_DAMAGED = " damaged"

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
    """`exports` are those that have been read, in turn. `causes` has the first day that each entry or turn bears on.

    `contents` are the files of those tables that are as they were stored.
    """

    stamp: str = ""
    exports: list[str] = field(default_factory=list)
    causes: dict[str, str] = field(default_factory=dict)
    tables: dict[str, pl.DataFrame] = field(default_factory=dict)
    contents: dict[str, bytes] = field(default_factory=dict)

    def __getitem__(self, name: str) -> pl.DataFrame:
        return self.tables[name] if name in self.tables else TABLES[name].to_frame()


def stamp_of(timeline: Timeline) -> str:
    said = _RULES, _causes(timeline), [(entry.entry_id, entry.entered_at) for entry in timeline.every_entry]
    return hashlib.sha256(json.dumps(said, default=str).encode()).hexdigest()[:32]


def are_current(timeline: Timeline, folder: str = FOLDER, names: Iterable[str] = TABLES) -> bool:
    """Whether the stored books are those of this record, and these of their files are as they were written."""
    with suppress(InputError, OSError, KeyError, TypeError):
        index = _index(place := timeline.workspace / folder)
        return bool(index["stamp"] == stamp_of(timeline)) and all(
            checksum(place / f"{name}.parquet") == index["sha256"][name] for name in names
        )
    return False


def stored_table(timeline: Timeline, name: str) -> pl.DataFrame | None:
    """One table of the stored books, if it is that of this record and is whole."""
    with suppress(InputError, OSError, KeyError):
        if (index := _index(timeline.workspace / FOLDER))["stamp"] == stamp_of(timeline):
            content = _whole_file(timeline.workspace / FOLDER, name, index)
            return pl.read_parquet(content) if content else None
    return None


def books_table(timeline: Timeline, name: str) -> pl.DataFrame:
    """One table of the books of this record. It writes nothing."""
    return books_of(timeline)[name] if (table := stored_table(timeline, name)) is None else table


def books_of(timeline: Timeline, known: Books | None = None) -> Books:
    """From `known` books of a like record, or else from the stored ones. It writes nothing."""
    known = known or _stored(timeline.workspace / FOLDER)
    if known.stamp == (stamp := stamp_of(timeline)):
        return known
    exports, journeys = _journeys(timeline, known)
    causes, turns = _causes(timeline), timeline.turns
    changed = list(_days_changed(known, causes, journeys))
    tables = (
        {name: known[name] for name in _ACCOUNTS}
        if known.causes and not changed
        else _accounts(timeline, journeys, known, min(changed, default=date.max))
    )
    days = [
        (turn.day + timedelta(count), turn.month, turn.run.run_id)
        for turn in turns
        for count in range((turn.last - turn.day).days + 1)
    ]
    tables |= vars(journeys) | {
        "entries": entries_table(timeline.every_entry, timeline.withdrawals),
        "days": pl.DataFrame(days, DAYS, orient="row"),
    }
    contents = {name: content for name, content in known.contents.items() if tables[name] is known[name]}
    return Books(stamp, exports, causes, tables, contents)


def _accounts(timeline: Timeline, journeys: Journeys, known: Books, changed: date) -> dict[str, pl.DataFrame]:
    """The tables of _ACCOUNTS, where nothing has changed before that day."""
    if not timeline.turns:
        return {name: TABLES[name].to_frame() for name in _ACCOUNTS}
    start = _month_of(timeline, changed)
    is_kept = pl.col("date").is_between(timeline.turns[0].month, start, closed="left")
    renewed = zip(("ledger", "given"), ledger_from(timeline, journeys, start), strict=True)
    tables = {name: pl.concat([known[name].filter(is_kept), rows]) for name, rows in renewed}
    return tables | {"issued": _issued(known["issued"], tables["given"], journeys.trips, timeline, start)}


def store_books(workspace: Path, books: Books, folder: str = FOLDER) -> None:
    """The index comes last, and vouches only for the files that were written with it."""
    with ThreadPoolExecutor() as pool:
        files = dict(
            zip(TABLES, pool.map(lambda name: books.contents.get(name) or packed(books[name]), TABLES), strict=True)
        )
    sums = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    index = {"format": 1, "rules": _RULES, "sha256": sums} | {
        name: vars(books)[name] for name in ("stamp", "exports", "causes")
    }
    named = {f"{name}.parquet": content for name, content in files.items()}
    write_files(workspace / folder, named | {_INDEX: as_json(index)})


def settle_books(timeline: Timeline, known: Books | None = None) -> None:
    """Brings the stored books up to date. The caller holds the workspace's lock."""
    workspace = timeline.workspace
    if are_current(timeline):
        return
    if are_current(timeline, NEXT):
        for name in (*(f"{table}.parquet" for table in TABLES), _INDEX):
            (workspace / NEXT / name).replace(workspace / FOLDER / name)
        return
    with suppress(InputError, OSError, KeyError):
        if known is None and _index(workspace / NEXT)["causes"] == _causes(timeline):  # as after a discard
            known = _stored(workspace / NEXT)
    store_books(workspace, books_of(timeline, known))


def packed(frame: pl.DataFrame) -> bytes:
    buffer = io.BytesIO()
    frame.write_parquet(buffer, compression="lz4")
    return buffer.getvalue()


def _index(folder: Path) -> dict[str, Any]:
    return read_versioned_json(folder / _INDEX)


def _whole_file(folder: Path, name: str, index: dict[str, Any]) -> bytes | None:
    with suppress(InputError, OSError, KeyError, TypeError):
        content = read_bytes(folder / f"{name}.parquet")
        if hashlib.sha256(content).hexdigest() == index["sha256"][name]:
            return content
    return None


def _stored(folder: Path) -> Books:
    """What is whole of them. The exports are not read again for a damaged ledger."""
    with suppress(InputError, OSError, KeyError):
        if (index := _index(folder))["rules"] == _RULES:
            contents = {name: content for name in TABLES if (content := _whole_file(folder, name, index))}
            tables = {name: pl.read_parquet(content) for name, content in contents.items()}
            exports = index["exports"] if tables.keys() >= {"trips", "gaps", "tail"} else []
            causes = index["causes"] if exports == index["exports"] and tables.keys() >= {*_ACCOUNTS} else {}
            return Books(index["stamp"] if len(tables) == len(TABLES) else "", exports, causes, tables, contents)
    return Books()


def _journeys(timeline: Timeline, known: Books) -> tuple[list[str], Journeys]:
    """An export that is withdrawn or comes out of turn has all read again. A damaged one is passed over."""
    exports = sorted(timeline.entries("export"), key=lambda entry: entry.moment or datetime.min)
    names = [entry.entry_id for entry in exports]
    for index, (entry, name) in enumerate(zip(exports, known.exports, strict=False)):
        if name == entry.entry_id + _DAMAGED and problems_in(read_table, [timeline.workspace / str(entry.kept_as)]):
            names[index] = name
    read = known.exports if names[: len(known.exports)] == known.exports else []
    journeys = Journeys(known["trips"], known["gaps"], known["tail"]) if read else Journeys()

    def frames() -> Iterator[pl.DataFrame]:
        for entry in exports[len(read) :]:
            try:
                yield with_redirects(read_table(timeline.workspace / str(entry.kept_as)), timeline.turns, entry.moment)
            except InputError:
                names[names.index(entry.entry_id)] += _DAMAGED

    unread = frames()
    while some := list(islice(unread, _EXPORTS_AT_ONCE)):
        journeys = journeys.with_exports(some)
    return names, journeys


def _issued(
    known: pl.DataFrame, given: pl.DataFrame, trips: pl.DataFrame, timeline: Timeline, start: date
) -> pl.DataFrame:
    """What was given is new from `start` on. A wagon's orders that had all ended a month before stay as they are."""
    if known.is_empty() or (start := _month_of(timeline, start)) <= timeline.turns[0].month:
        return issued_orders(given, trips, timeline.clock)
    is_open = (pl.col("due_date") >= start) | ~pl.col("status").is_in(["done", "recalled"])
    wagons = known.filter(pl.col("date") < start, is_open)["wagon_number"].implode()
    is_renewed = (pl.col("date") >= start) | pl.col("wagon_number").is_in(wagons)
    kept = known.filter(~is_renewed, pl.col("date") >= timeline.turns[0].month)
    renewed = issued_orders(given.filter(is_renewed), trips, timeline.clock)
    return pl.concat([kept, renewed]).sort("date", "wagon_number", "last_run_id")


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
    """The month of the last plan before this day that had seen its wagons. All orders from then on may be open."""
    turns = timeline.turns
    return next((turn.month for turn in reversed(turns) if turn.day < day and turn.is_fresh), turns[0].month)
