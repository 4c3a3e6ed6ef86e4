"""The tables and settings that stand, from the entries that gave them.

The planner and the inbox each give whole tables, and neither knows what the other gave. So what counts of a table is
how it differs from the last one of the same source: rows that it adds, changes or no longer has. A row that a source
never named is not that source's to drop.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from railplan.model.tables.inputs import TABLES, conform
from railplan.reading.settings import setting_named
from railplan.record.entries import Entry, Withdrawals
from railplan.record.snapshots import fingerprint, snapshot_name

# Half of one such table does not fit half of another.
_WHOLE = ("tariffs", "norms", "sections", "transit_points", "distances")
# What makes two rows of a table the same row.
_KEYS = {
    "stations": ["station"],
    "routes": ["origin", "destination"],
    "wagon_types": ["wagon_type"],
    "services": ["station", "kind"],
    "cargoes": ["cargo"],
    "rates": ["origin", "destination", "cargo", "client", "first_date", "last_date"],
    "delays": ["kind", "days"],
    "requests": ["request_id"],
    "forecast": ["request_id"],
    "bans": [name for name in TABLES["bans"] if name != "last_date"],
    "quotas": ["origin", "destination", "first_date"],
    "pins": [name for name in TABLES["pins"] if name not in ("pin_id", "until")],
    "pools": ["pool"],
    "volumes": ["volume_id"],
    "settings": ["name"],
    "typed_distances": ["origin", "destination"],
    **{kind: list(TABLES[kind]) for kind in _WHOLE},
}
KINDS = tuple(_KEYS)
# These hold until replaced.
REFERENCE = (
    "stations",
    "routes",
    "wagon_types",
    "services",
    "cargoes",
    "pools",
    "rates",
    "delays",
    "settings",
    "typed_distances",
    *_WHOLE,
)
ENDS = {"bans": "last_date", "quotas": "last_date", "pins": "until"}  # these hold until their own dates
_FROM_WHAT_STOOD = ("what_if", "merged")  # their tables were made from all the others, and replace them
_IDS = {"quotas": "quota_id", "pins": "pin_id"}
_OF_ONE_CASE = ("start", "days", "files.")


def as_settings(values: Mapping[str, Any]) -> dict[str, Any]:
    """The `details` of an entry of settings."""
    lasting = {key: value for key, value in values.items() if not (setting_named(key) or key).startswith(_OF_ONE_CASE)}
    return dict(
        json.loads(json.dumps({key: value for key, value in lasting.items() if value is not None}, default=str))
    )


class GivenTables:
    """Entries, oldest first. `rows` has the tables that were given or read, by their paths in the workspace."""

    def __init__(self, workspace: Path, entries: Sequence[Entry], withdrawals: Withdrawals) -> None:
        self.workspace, self.withdrawals = workspace, withdrawals
        self.entries = withdrawals.counting(entry for entry in entries if entry.kind in KINDS)
        self.rows: dict[str, pl.DataFrame] = {}
        self.added: list[Entry] = []

    def give(self, entry: Entry, rows: pl.DataFrame | None = None) -> None:
        """Adds a source's table, or its settings, if it says anything new. The inbox cannot undo a withdrawal."""
        if rows is not None and (rows.height or entry.kind in ("requests", "forecast", "stations", "routes")):
            path = snapshot_name(entry.kind, fingerprint(rows))
            ends = rows[ENDS[entry.kind]].max() if entry.kind in ENDS else None
            entry, self.rows[path] = replace(entry, kept_as=path, last_date=ends), rows  # type: ignore[arg-type]
        last = self._last_of_source(self.of(entry.kind, entry.month), entry)
        is_same = (
            (last.kept_as, last.details) == (entry.kept_as, entry.details)
            if last
            else not (entry.kept_as or entry.details)
        )
        is_same |= bool(last and entry.details.get("as_read") and last.details == entry.details)
        if not is_same and not (entry.source == "inbox" and self.withdrawals.ever(entry)):
            self.entries.append(entry)
            self.added.append(entry)

    def of(self, kind: str, month: date | None) -> list[Entry]:
        return [entry for entry in self.entries if entry.kind == kind and (entry.month == month or kind in REFERENCE)]

    def last_words(self, kind: str, month: date) -> list[Entry]:
        """Each source's last entry, oldest first. Any other replaces a stored one."""
        entries = self.of(kind, month)
        latest = {entry.source: entry for entry in entries if entry.source != "stored" or entry is entries[-1]}
        return sorted(latest.values(), key=lambda entry: entry.entered_at)

    def table(self, kind: str, month: date) -> pl.DataFrame | None:
        """None where no source has given one."""
        entries = self.of(kind, month)
        if kind in _WHOLE:
            entries = [entry for entry in self.last_words(kind, month) if entry.kept_as][-1:]
        if len({entry.source for entry in entries} - {"stored"}) < 2:
            return self.rows_of(entries[-1]) if entries and (entries[-1].kept_as or entries[-1].details) else None
        current = self.rows_of(entries[0])
        for index, entry in enumerate(entries[1:], 1):
            is_copy = index == 1 and entry.kept_as and (entry.kept_as, entry.details) == (entries[0].kept_as, {})
            current = current if is_copy else self._merged(current, entries[:index], entry)
        is_absent = kind == "forecast" and current.is_empty() and not entries[-1].kept_as
        return None if is_absent else with_distinct_ids(kind, current)

    def settings(self, month: date) -> dict[str, Any]:
        rows = self.table("settings", month)
        return {} if rows is None else {key: json.loads(value) for key, value in rows["key", "value"].iter_rows()}

    def without_named(self, kind: str, month: date, rows: pl.DataFrame) -> pl.DataFrame:
        """The rows that no table of this month has ever had."""
        for entry in self.of(kind, month):
            rows = rows.join(self.rows_of(entry), _KEYS[kind], "anti", nulls_equal=True)
        return rows

    def _merged(self, current: pl.DataFrame, earlier: Sequence[Entry], entry: Entry) -> pl.DataFrame:
        new, key, last = self.rows_of(entry), _KEYS[entry.kind], self._last_of_source(earlier, entry)
        if entry.source in _FROM_WHAT_STOOD:
            return new
        changed, gone = new, new.clear()
        for before in map(self.rows_of, [last] if last else earlier):  # what another source has said before is no news
            changed = changed.join(before, new.columns, "anti", nulls_equal=True)
            gone = before.join(new, new.columns, "anti", nulls_equal=True) if last else gone
        touched = pl.concat([changed, gone]).select(key)
        if cancelled := entry.details.get("cancelled") if entry.kind == "requests" else None:
            touched = pl.concat([touched, pl.DataFrame({"request_id": cancelled})])
        kept = current.join(touched, key, "anti", nulls_equal=True, maintain_order="left")
        return pl.concat([kept, new.join(touched, key, "semi", nulls_equal=True, maintain_order="left")])

    @staticmethod
    def _last_of_source(entries: Sequence[Entry], entry: Entry) -> Entry | None:
        """Tables of unknown source may have been any source's."""
        if entry.source in _FROM_WHAT_STOOD:
            return None
        return next((one for one in reversed(entries) if one.source in (entry.source, "stored")), None)

    def rows_of(self, entry: Entry) -> pl.DataFrame:
        if entry.kept_as and entry.kept_as not in self.rows:
            self.rows[entry.kept_as] = conform(entry.kind, entry.rows(self.workspace))
        if entry.kind != "settings":
            return self.rows[entry.kept_as] if entry.kept_as else conform(entry.kind)
        rows = [(setting_named(key) or key, key, json.dumps(value)) for key, value in entry.details.items()]
        return pl.DataFrame(rows, dict.fromkeys(["name", "key", "value"], pl.String), orient="row")


def marks_of(rows: pl.DataFrame) -> pl.Series:
    """A short name for all that each row says, by which the setting `ignore.carried` lifts it in a later month."""
    said = (
        sorted((key, str(value)) for key, value in row.items() if value is not None and key not in _IDS.values())
        for row in rows.iter_rows(named=True)
    )
    return pl.Series([hashlib.sha256(repr(row).encode()).hexdigest()[:10] for row in said], dtype=pl.String)


def with_distinct_ids(kind: str, rows: pl.DataFrame) -> pl.DataFrame:
    """Two sources, or two months, may have used one id. The later row gets a mark after it."""
    if kind not in _IDS:
        return rows
    name = pl.col(_IDS[kind])
    while not rows[_IDS[kind]].is_unique().all():
        rows = rows.with_columns(pl.when(name.is_first_distinct()).then(name).otherwise(name + "+"))
    return rows
