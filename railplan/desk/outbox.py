"""Sends out the orders that the page of the day shows. The command and the schedule come here too."""

from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import polars as pl

from railplan.desk.history import History, NoPlan
from railplan.desk.orders import RECALLABLE, orders_as_of
from railplan.model.case import Case
from railplan.model.locations import day_spoken_for
from railplan.model.messages import say
from railplan.model.problems import InputError, Problem
from railplan.outbox.batches import doubts, sender, sending, stored_batches
from railplan.outbox.folder import NOTICES, ensure_usable, withdraw_notices, write_batch, write_notices
from railplan.outbox.morning import Morning
from railplan.outbox.notices import notices_of
from railplan.outbox.template import stored_template
from railplan.runs.interruption import problems_of


@dataclass
class Sent:
    """The `lines` say what was written. Whatever could not be has its `faults`."""

    lines: list[str] = field(default_factory=list)
    earlier: list[str] = field(default_factory=list)  # the day's files that were not written again
    warnings: list[Problem] = field(default_factory=list)
    faults: list[Problem] = field(default_factory=list)


def morning_of(history: History, day: date | None = None) -> Morning:
    """Only a plan in force governs a day, so no draft gets here."""
    listing, day = history.listing(), day or history.today()
    run = history.governing(day)
    if day < listing.timeline.clock.date():
        raise NoPlan(say("outbox.past_day", day=day))
    if (turn := listing.timeline.turn_on(day)) and turn.was_misled:
        raise NoPlan(say("outbox.withdrawn"))
    plan = run.plan
    if damage := [*run.damage, *listing.damage]:  # a lost recall or decision would bring an old order back
        raise InputError(damage)
    is_ready, is_firm = pl.col("ready"), pl.col("firm")
    is_due = pl.when(pl.col("status").is_in(RECALLABLE)).then(is_ready | is_firm)
    due = orders_as_of(listing, run, day, day).filter(is_due.otherwise(is_firm & is_ready.fill_null(True)))
    return Morning(plan, run.run_id, day, orders_as_of(listing, run, day), due, listing.book("issued", pl.lit(True)))


def staleness(morning: Morning) -> list[Problem]:
    is_stale = morning.seen and day_spoken_for(morning.seen) < morning.day
    return [Problem(say("outbox.only_expected", day=morning.day))] if is_stale else []


def case_in_force(history: History) -> Case | None:
    try:
        return history.current().plan.case
    except NoPlan:
        return None


def send_out(workspace: Path, folder: Path, day: date | None, lang: str, who: str | None, again: bool = False) -> Sent:
    """Writes what is new of the waybills, and all the notices. A fault of the one does not hold up the other.

    `again` writes the day's earlier waybills too.
    """
    ensure_usable(folder, workspace)
    with sender(workspace):
        morning = morning_of(History(workspace), day)
        sent = Sent(warnings=staleness(morning))
        try:
            _send_waybills(sent, workspace, morning, folder, lang, who, again)
        except (InputError, OSError) as error:
            sent.faults += problems_of(error)
        try:
            notices, warnings = notices_of(morning)
            write_notices(folder, notices, lang)
            sent.lines.append(say("sending.notices", count=len(notices), folder=str(folder / NOTICES)))
            sent.warnings += warnings
        except (InputError, OSError) as error:
            withdraw_notices(folder)
            sent.faults += problems_of(error)
    return sent


def _send_waybills(
    sent: Sent, workspace: Path, morning: Morning, folder: Path, lang: str, who: str | None, again: bool
) -> None:
    template = stored_template(workspace)
    earlier = [batch for batch in stored_batches(workspace) if batch.day == morning.day]
    for batch in earlier if again else ():
        sent.lines += write_batch(folder, batch, template, lang)
    with sending(workspace, morning, template, who) as new:
        sent.lines += write_batch(folder, new, template, lang) if new else [say("sending.nothing_new", day=morning.day)]
        sent.warnings += doubts(new.rows) if new else []
    sent.earlier = [] if again else [name for batch in earlier for name in batch.parts()]
