"""The record's entries with the desk's pins among them, and who may withdraw which."""

from typing import Any

import polars as pl

from railplan.desk.grid import formatted, word
from railplan.desk.listing import Listing
from railplan.desk.viewer import Forbidden, Viewer
from railplan.model.messages import say, shown_as, written
from railplan.model.tables.inputs import TABLES
from railplan.record import acts
from railplan.record.desk.folder import NotFound
from railplan.record.desk.pin_log import PinLog
from railplan.record.entries import EVIDENCE, entries_table

ENTRY_KINDS = tuple(sorted({*TABLES, *EVIDENCE, "settings", "trips", "withdrawal", "discard", "recall", "pin"}))
_OF_DISPATCHERS = ("export", "fleet", "pin", "recall")


def entries_of(viewer: Viewer) -> pl.DataFrame:
    """The rows of the view `entries`, newest first, with `may_withdraw`."""
    events = PinLog(viewer.workspace).events()
    lifted = events.filter(event="lifted").select("pin_id", withdrawn_by="who")
    pins = events.filter(event="placed").join(lifted, "pin_id", "left")
    pins = pins.select(
        *("who", "month", "withdrawn_by"),
        entry_id="pin_id",
        kind=pl.lit("pin"),
        source=pl.lit("planner"),
        entered_at="happened_at",
        last_date="until",
        target="wagon_number",
    )
    entries = pl.concat([viewer.desk.history.listing().cached(_entries), pins], how="diagonal")
    is_allowed = (pl.col("kind").is_in(_OF_DISPATCHERS) & viewer.may("dispatch")) | viewer.may("plan")
    entries = entries.with_columns(is_allowed=is_allowed, may_withdraw=is_allowed & pl.col("withdrawn_by").is_null())
    return entries.sort("entered_at", maintain_order=True).reverse()


def in_words(viewer: Viewer, entries: pl.DataFrame) -> pl.DataFrame:
    """For the page: `target` is the file, wagon, plan or other entry, and `speaks_of` is the entry's time."""
    lang, runs = viewer.lang, viewer.desk.history.listing().runs
    rows = {row["entry_id"]: row for row in entries.iter_rows(named=True)}

    def target(row: dict[str, Any]) -> str | None:
        if row["kind"] == "discard":
            return viewer.title(runs[row["target"]]) if row["target"] in runs else None
        if row["kind"] != "withdrawal":
            return shown_as("file", row["file"], lang) if row["file"] else row["target"]
        if (other := rows.get(row["target"])) is None:
            return None
        when = formatted(other["entered_at"], "date", lang)
        return ", ".join(filter(None, (word("entry_kind", other["kind"], lang), target(other), when)))

    def speaks_of(row: dict[str, Any]) -> str | None:
        first, last = row["first_date"], row["last_date"]
        if row["moment"] or (first and first == last):
            return written(row["moment"] or first, lang)
        if last:
            return viewer.words("desk_names.days" if first else "desk_names.pin_until", first=first, until=last)
        return viewer.words("desk_names.month", month=row["month"]) if row["month"] else None

    told = {column.__name__: [column(rows[one]) for one in entries["entry_id"]] for column in (target, speaks_of)}
    return entries.with_columns(pl.Series(name, texts, pl.String) for name, texts in told.items())


def withdraw(viewer: Viewer, entry_id: str) -> None:
    if (found := entries_of(viewer).filter(entry_id=entry_id)).is_empty():
        raise NotFound(say("desk_faults.no_entry"))
    if not found["is_allowed"][0]:
        raise Forbidden(say("desk_faults.needs_plan"))
    if found["may_withdraw"][0]:
        acts.withdraw(viewer.desk.history.listing().workspace, entry_id, viewer.user.name)


def _entries(listing: Listing) -> pl.DataFrame:
    return entries_table(listing.timeline.every_entry, listing.timeline.withdrawals)
