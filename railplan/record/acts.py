"""Taking back an entry, a draft or an order. Each act is an entry too, and doing it twice is doing it once."""

from collections.abc import Sequence

import polars as pl

from railplan.model.messages import say
from railplan.model.problems import InputError, Problem
from railplan.reading.case_files import REQUIRED
from railplan.record.desk.pin_log import PinLog
from railplan.record.entries import Entry, system_user
from railplan.record.run_folder import Run
from railplan.record.timeline import Timeline
from railplan.record.workspace import Workspace


def withdraw(workspace: Workspace, entry_id: str, who: str | None = None) -> str:
    """Gives the entry's kind. `done` follows at once, and the orders with the next replan. A desk's pin is lifted."""
    who, timeline, pins = who or system_user(), workspace.timeline(), PinLog(workspace.path)
    if entry_id in pins.ids():
        pins.lift(entry_id, who or "")
        return "pin"
    entry = next((one for one in reversed(timeline.every_entry) if one.entry_id == entry_id), None)
    if entry is None:
        raise InputError(say("record.no_entry", entry=entry_id))
    if timeline.withdrawals.of(entry) is None:
        _ensure_not_needed(entry, timeline)
        workspace.enter([Entry(kind="withdrawal", who=who, target=entry_id, details={"of": str(entry.entered_at)})])
    return entry.kind


def _ensure_not_needed(entry: Entry, timeline: Timeline) -> None:
    for month, turn in (
        timeline.months().items() if entry.kind in (*REQUIRED, "tariffs") and entry.kind != "fleet" else ()
    ):
        own = timeline.withdrawals.counting(one for one in turn.run.entries if one.kind == entry.kind)
        if {one.entry_id for one in own if one.kind != "requests" or one.month == month} == {entry.entry_id}:
            raise InputError(say("record.entry_needed", table=entry.kind, month=month))


def discard(workspace: Workspace, run_id: str, who: str | None = None) -> Run:
    """The draft stays in the history, and can no longer be put in force."""
    run, timeline = workspace.run(run_id), workspace.timeline()
    if not run.draft or any(choice.run.run_id == run.run_id for choice in timeline.choices):
        raise InputError(say("record.not_a_draft", run=run.run_id))
    if run.run_id not in timeline.discarded():
        workspace.enter([Entry(kind="discard", who=who or system_user(), target=run.run_id)])
    return run


def recall(workspace: Workspace, wagons: Sequence[str], who: str | None = None) -> pl.DataFrame:
    """The wagons' issued orders, as ISSUED. The next replan is free to give them others."""
    orders = workspace.book("issued").filter(pl.col("wagon_number").is_in(wagons))
    is_open, was_recalled = pl.col("status").is_in(["issued", "overdue"]), pl.col("recalled_by").is_not_null()
    is_latest = pl.col("last_run_id") == pl.col("last_run_id").filter(pl.col("status") != "planned").last().over(
        "wagon_number"
    )
    orders = orders.filter(is_open | (was_recalled & is_latest))
    if lacking := sorted(set(wagons) - set(orders["wagon_number"])):
        raise InputError(Problem(say("record.no_issued_order", wagon=wagon)) for wagon in lacking)
    who = who or system_user()
    if acts := [
        Entry(kind="recall", who=who, target=wagon, first_date=day, last_date=day, details={"run_id": run_id})
        for wagon, day, run_id in orders.filter(is_open).select("wagon_number", "due_date", "last_run_id").iter_rows()
    ]:
        workspace.enter(acts)
    return orders
