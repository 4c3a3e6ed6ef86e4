"""The entries of the record: everything that Railplan was told, each with its time and its author.

An entry that came with a run is stored in that run, and counts once the run has been put in force. Any other is a file
of `entries/`. None is ever changed, but a later one can withdraw it.
"""

import getpass
import hashlib
import json
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, date, datetime
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import polars as pl

from railplan.model.messages import say
from railplan.record.files import FORMAT, as_json, damaged, read_table, read_versioned_json, record_from, until_changed

# A `planner` gives files by a command or at the desk. `stored` are the tables of a plan that was made with no record.
# A month that the inbox begins has the `merged` reference data of the month before.
Source = Literal["planner", "inbox", "what_if", "stored", "merged"]

POSITIONS = ("export", "fleet")  # these say where the wagons were at a moment
LISTS = ("waybills", "actuals")
OPENING = "opening_fleet"  # where the wagons are expected to begin a month. It may be given long before
EVIDENCE = (*POSITIONS, OPENING, *LISTS)

ENTRIES = pl.Schema(
    {
        **dict.fromkeys(["entry_id", "kind"], pl.String()),
        "entered_at": pl.Datetime("us"),
        **dict.fromkeys(["who", "source", "file"], pl.String()),
        **dict.fromkeys(["month", "first_date", "last_date"], pl.Date()),
        "moment": pl.Datetime("us"),
        **dict.fromkeys(["target", "kept_as", "withdrawn_by"], pl.String()),
    }
)
_TIMES = {"entered_at": datetime, "moment": datetime, "month": date, "first_date": date, "last_date": date}


def now() -> datetime:
    """In UTC."""
    return datetime.now(UTC).replace(tzinfo=None)


def system_user() -> str | None:
    with suppress(OSError, KeyError):  # a container's user may have no name
        return getpass.getuser()
    return None


@dataclass(frozen=True, kw_only=True)
class Entry:
    """`kind` is of EVIDENCE, a case's table, `settings`, `trips` or an act (`withdrawal`, `discard`, `recall`).

    kept_as: the file of its rows in the workspace. A table that was given as absent has none.
    month: that for which a table was given.
    first_date, last_date: the days that its rows speak of.
    moment: when the wagons were where it says.
    target: the entry, the run or the wagon of an act.
    """

    kind: str
    who: str | None = None
    source: Source = "planner"
    file: str | None = None
    kept_as: str | None = None
    month: date | None = None
    first_date: date | None = None
    last_date: date | None = None
    moment: datetime | None = None
    target: str | None = None
    details: dict[str, Any] = field(default_factory=dict)
    entered_at: datetime = field(default_factory=now)

    @cached_property
    def entry_id(self) -> str:
        """The same thing, said twice, is one entry. An export is the same whoever brought it."""
        source = None if self.kind in EVIDENCE else self.source
        said = (self.kind, source, self.kept_as, self.month, self.last_date, self.moment, self.target, self.details)
        return hashlib.sha256(json.dumps(said, sort_keys=True, default=str).encode()).hexdigest()[:10]

    def rows(self, workspace: Path) -> pl.DataFrame | None:
        return None if self.kept_as is None else read_table(workspace / self.kept_as)


def dated(entry: Entry, rows: pl.DataFrame) -> Entry:
    """An export or a list, with the time or the days that its rows speak of."""
    if entry.kind == "export":
        moment = rows.select(pl.max("reported")).item()
        return replace(entry, moment=moment, first_date=moment.date(), last_date=moment.date())
    return replace(entry, **rows.select(first_date=pl.min("date"), last_date=pl.max("date")).row(0, named=True))


def entry_from(stored: dict[str, Any]) -> Entry:
    """Raises `ValueError` for a path that leads out of the workspace."""
    times = {name: kind.fromisoformat(stored[name]) for name, kind in _TIMES.items() if stored.get(name)}
    entry = record_from(Entry, stored | times)
    if (path := Path(entry.kept_as or "")).is_absolute() or ".." in path.parts:
        raise ValueError(entry.kept_as)
    return entry


def entries_file(entries: Sequence[Entry]) -> bytes:
    stored = json.loads(as_json({"entries": [asdict(entry) for entry in entries]}))["entries"]
    return as_json({"format": FORMAT, "sha256": _checksum(stored), "entries": stored})


def _checksum(stored: object) -> str:
    return hashlib.sha256(json.dumps(stored, sort_keys=True).encode()).hexdigest()


def entry_files(workspace: Path) -> list[Path]:
    return sorted(workspace.glob("entries/[0-9]*.json"))


@until_changed()
def read_entries(path: Path) -> list[Entry]:
    try:
        if _checksum((content := read_versioned_json(path))["entries"]) != content["sha256"]:
            raise damaged(path, say("store.checksum"))
        return [entry_from(stored) for stored in content["entries"]]
    except (KeyError, TypeError, ValueError, AttributeError):
        raise damaged(path) from None


class Withdrawals:
    """A withdrawal takes back what was entered before it, and may itself be withdrawn."""

    def __init__(self, entries: Iterable[Entry]) -> None:
        self._latest: dict[str | None, Entry] = {}
        for act in sorted((one for one in entries if one.kind == "withdrawal"), key=lambda one: one.entered_at)[::-1]:
            if self.of(act) is None:
                self._latest.setdefault(act.target, act)

    def of(self, entry: Entry) -> Entry | None:
        act = self._latest.get(entry.entry_id) if self._latest else None
        return act if act and act.entered_at >= entry.entered_at else None

    def ever(self, entry: Entry) -> bool:
        """Whether the same thing has been withdrawn, if only before it was entered this time."""
        return entry.entry_id in self._latest

    def counting(self, entries: Iterable[Entry]) -> list[Entry]:
        return [entry for entry in entries if self.of(entry) is None]


def entries_table(entries: Sequence[Entry], withdrawals: Withdrawals) -> pl.DataFrame:
    """ENTRIES, oldest first. One that was entered again is listed as it stands."""
    latest = {entry.entry_id: entry for entry in entries}
    rows = [
        vars(entry) | {"entry_id": name, "withdrawn_by": (act := withdrawals.of(entry)) and (act.who or "")}
        for name, entry in latest.items()
    ]
    return pl.DataFrame([[row[name] for name in ENTRIES] for row in rows], ENTRIES, orient="row").sort(
        "entered_at", maintain_order=True
    )
