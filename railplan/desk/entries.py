"""The record's entries with the desk's pins among them, and who may withdraw which."""

import polars as pl

from railplan.desk.listing import Listing
from railplan.desk.viewer import Forbidden, Viewer
from railplan.model.messages import say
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


def withdraw(viewer: Viewer, entry_id: str) -> None:
    if (found := entries_of(viewer).filter(entry_id=entry_id)).is_empty():
        raise NotFound(say("desk_faults.no_entry"))
    if not found["is_allowed"][0]:
        raise Forbidden(say("desk_faults.needs_plan"))
    if found["may_withdraw"][0]:
        acts.withdraw(viewer.desk.history.listing().workspace, entry_id, viewer.user.name)


def _entries(listing: Listing) -> pl.DataFrame:
    return entries_table(listing.timeline.every_entry, listing.timeline.withdrawals)
