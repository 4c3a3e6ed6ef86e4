"""Pins made at the desk. Each placing and each lifting is a small file of its own, which the view `desk_pins` reads."""

from datetime import date, timedelta
from functools import lru_cache
from pathlib import Path
from typing import Any

import polars as pl

from railplan.model.messages import say
from railplan.model.problems import Problem
from railplan.model.tables.inputs import PINS
from railplan.record.desk.folder import Conflict, NotFound, desk_folder, desk_lock, digest_of, new_id, put_bytes
from railplan.record.entries import now
from railplan.record.files import as_parquet, damaged

_EVENT: dict[str, Any] = {
    "event": pl.String,  # placed or lifted
    "who": pl.String,
    "happened_at": pl.Datetime("us"),  # in UTC
    "month": pl.Date,
    "note": pl.String,
}
PIN_EVENTS = pl.Schema({**_EVENT, **PINS.schema})

_RETRY = timedelta(minutes=10)  # within it, the same pin with no key is taken for one request sent twice
_FILES_AT_ONCE = 64  # a new file has only its own batch read again
_Stored = tuple[Path, int, int]  # a file, with its size and its time of change


class PinLog:
    def __init__(self, workspace: Path) -> None:
        self.workspace, self.folder = workspace, desk_folder(workspace) / "pins"

    def standing(self, month: date) -> pl.DataFrame:
        """The month's pins that nobody has lifted, oldest first, with those of earlier months that last into it."""
        events = self.events()
        lifted = events.filter(event="lifted")
        lasts = (pl.col("month") < month) & (pl.col("until") > month) & pl.col("request_id").is_null()
        return events.filter((pl.col("month") == month) | lasts, event="placed").join(
            lifted, on="pin_id", how="anti", maintain_order="left"
        )

    def ids(self) -> list[str]:
        """Of every pin that was ever made here."""
        return self.events()["pin_id"].unique().to_list()

    def place(self, pin: dict[str, Any], who: str, spent: set[str], key: str | None = None) -> str:
        """`spent` pins have been carried out. Any other pin that the new one contradicts must be lifted first.

        A pin that repeats an earlier one gets that one's id. Counted pins with different `key`s are different pins.
        """
        mark = f"-{digest_of(pin, who, key)}" if key else ""
        with desk_lock(self.workspace):
            if key and (earlier := next(self.folder.glob(f"*{mark}.parquet"), None)):
                return earlier.stem.removesuffix(mark)
            for other in self.standing(pin["month"]).iter_rows(named=True):
                is_live, is_retry = other["pin_id"] not in spent, not key and now() - other["happened_at"] < _RETRY
                if other["who"] == who and _same(pin, other) and (is_retry or (is_live and other["wagon_number"])):
                    return str(other["pin_id"])
                if is_live and _clash(pin, other):
                    raise Conflict(say("desk_faults.pinned_already", wagon=pin["wagon_number"], who=other["who"]))
            pin_id = new_id()
            self._add(pin | {"event": "placed", "pin_id": pin_id, "who": who}, pin_id + mark)
        return pin_id

    def lift(self, pin_id: str, who: str) -> None:
        """A pin that is lifted already stays as it is."""
        with desk_lock(self.workspace):
            events = self.events().filter(pin_id=pin_id)
            if events.is_empty():
                raise NotFound(say("desk_faults.no_pin"))
            if "lifted" not in events["event"]:
                self._add({"event": "lifted", "pin_id": pin_id, "who": who, "month": events["month"][0]})

    def events(self) -> pl.DataFrame:
        """PIN_EVENTS, oldest first. A damaged file is passed over."""
        return pl.concat([PIN_EVENTS.to_frame(), *(events for events, _ in self._batches())], rechunk=True)

    def damage(self) -> list[Problem]:
        return [fault for _, faults in self._batches() for fault in faults]

    def _batches(self) -> list[tuple[pl.DataFrame, list[Problem]]]:
        found = ((path, path.stat()) for path in sorted(self.folder.absolute().glob("[0-9]*.parquet"), key=str))
        files = tuple((path, about.st_size, about.st_mtime_ns) for path, about in found)
        return [_read(files[first : first + _FILES_AT_ONCE]) for first in range(0, len(files), _FILES_AT_ONCE)]

    def _add(self, event: dict[str, Any], name: str | None = None) -> None:
        row = dict.fromkeys(PIN_EVENTS) | event | {"happened_at": now()}
        put_bytes(self.folder / f"{name or new_id()}.parquet", as_parquet(pl.DataFrame([row], schema=PIN_EVENTS)))


@lru_cache(256)
def _read(files: tuple[_Stored, ...]) -> tuple[pl.DataFrame, list[Problem]]:
    paths = [path for path, _, _ in files]
    try:
        return pl.read_parquet(
            paths, glob=False, schema=PIN_EVENTS, missing_columns="insert", hive_partitioning=False
        ), []
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        if len(files) == 1:
            return PIN_EVENTS.to_frame(), list(damaged(paths[0]).problems)
    parts = [_read((file,)) for file in files]
    return pl.concat(events for events, _ in parts), [fault for _, faults in parts for fault in faults]


def _same(new: dict[str, Any], old: dict[str, Any]) -> bool:
    return all(new.get(name) == old[name] for name in (*PINS.schema, "month", "note") if name != "pin_id")


def _clash(new: dict[str, Any], old: dict[str, Any]) -> bool:
    """A wagon can be sent one way and held to one date, and is not both sent to a place and kept from it."""
    if new.get("wagon_number") is None or new["wagon_number"] != old["wagon_number"]:
        return False
    same_place = all(new.get(name) == old[name] for name in ("request_id", "station"))
    return same_place or new["action"] == old["action"] != "forbid"
