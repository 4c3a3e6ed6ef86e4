"""Pins made at the desk. Each placing and each lifting is a small file of its own, which the view `desk_pins` reads."""

import io
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

import polars as pl

from railplan.model.messages import say
from railplan.model.tables.inputs import PINS
from railplan.record.desk.folder import Conflict, NotFound, desk_folder, desk_lock, new_id, put_bytes

_EVENT: dict[str, Any] = {
    "event": pl.String,  # placed or lifted
    "who": pl.String,
    "happened_at": pl.Datetime("us"),  # in UTC
    "month": pl.Date,
    "note": pl.String,
}
PIN_EVENTS = pl.Schema({**_EVENT, **PINS.schema})


class PinLog:
    def __init__(self, workspace: Path) -> None:
        self.workspace, self.folder = workspace, desk_folder(workspace) / "pins"

    def standing(self, month: date) -> pl.DataFrame:
        """The month's pins that nobody has lifted, oldest first, with those of earlier months that last into it."""
        events = self._events()
        lifted = events.filter(event="lifted")
        lasts = (pl.col("month") < month) & (pl.col("until") > month) & pl.col("request_id").is_null()
        return events.filter((pl.col("month") == month) | lasts, event="placed").join(
            lifted, on="pin_id", how="anti", maintain_order="left"
        )

    def ids(self) -> list[str]:
        """Of every pin that was ever made here."""
        return self._events()["pin_id"].unique().to_list()

    def place(self, pin: dict[str, Any], who: str, spent: set[str]) -> str:
        """`spent` pins have been carried out. Any other pin that the new one contradicts must be lifted first."""
        with desk_lock(self.workspace):
            for other in self.standing(pin["month"]).iter_rows(named=True):
                if other["pin_id"] not in spent and _clash(pin, other):
                    raise Conflict(say("desk_faults.pinned_already", wagon=pin["wagon_number"], who=other["who"]))
            pin_id = new_id()
            self._add(pin | {"event": "placed", "pin_id": pin_id, "who": who})
        return pin_id

    def lift(self, pin_id: str, who: str) -> None:
        with desk_lock(self.workspace):
            events = self._events().filter(pin_id=pin_id)
            if events.is_empty():
                raise NotFound(say("desk_faults.no_pin"))
            if lifters := events.filter(event="lifted")["who"].to_list():
                raise Conflict(say("desk_faults.lifted_already", who=lifters[0]))
            self._add({"event": "lifted", "pin_id": pin_id, "who": who, "month": events["month"][0]})

    def _events(self) -> pl.DataFrame:
        files = sorted(path.absolute() for path in self.folder.glob("[0-9]*.parquet"))
        if not files:
            return PIN_EVENTS.to_frame()
        return pl.read_parquet(files, glob=False, schema=PIN_EVENTS, missing_columns="insert", hive_partitioning=False)

    def _add(self, event: dict[str, Any]) -> None:
        row = dict.fromkeys(PIN_EVENTS) | event | {"happened_at": datetime.now(UTC).replace(tzinfo=None)}
        content = io.BytesIO()
        pl.DataFrame([row], schema=PIN_EVENTS).write_parquet(content)
        put_bytes(self.folder / f"{new_id()}.parquet", content.getvalue())


def _clash(new: dict[str, Any], old: dict[str, Any]) -> bool:
    """A wagon can be sent one way and held to one date, and is not both sent to a place and kept from it."""
    if new.get("wagon_number") is None or new["wagon_number"] != old["wagon_number"]:
        return False
    same_place = all(new.get(name) == old[name] for name in ("request_id", "station"))
    return same_place or new["action"] == old["action"] != "forbid"
