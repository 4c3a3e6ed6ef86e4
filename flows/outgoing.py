"""After a scheduled run: writes the day's orders to the outbox, and posts the digest of a plan that has had none."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

from railplan.flows.notifications import post

from railplan.desk.history import History, NoPlan
from railplan.desk.outbox import Sent, morning_of, send_out
from railplan.model.messages import render, say
from railplan.model.observer import Observer
from railplan.model.problems import InputError, Problem, digest
from railplan.outbox.batches import sender
from railplan.outbox.digest import digest_of, is_told, mark_told
from railplan.outbox.folder import ensure_usable, withdraw_notices
from railplan.runs.interruption import problems_of

_MOST_WARNINGS = 3


@dataclass(frozen=True)
class Outgoing:
    """`block` is the notification block for the digest. `today` is the day for which the run was scheduled."""

    workspace: Path
    inbox: Path
    folder: Path | None
    block: str | None
    today: date
    lang: str

    def send(self, first_day: date, observer: Observer) -> None:
        """For the plan in force that begins on `first_day`. One of a month to come has a digest, and no files yet.

        Each part is tried, whatever became of the other.
        """
        if not (self.folder or self.block):
            return
        history, day = History(self.workspace), max(first_day, self.today)
        try:
            morning_of(history, day)
        except NoPlan:
            return self.withdraw()
        except InputError:
            self.withdraw()
            raise
        sent = self._write() if day == self.today else Sent([say("digest.ahead", day=day)])
        observer.warn(sent.warnings)
        if faults := [*sent.faults, *self._post(day, sent)]:
            raise InputError(faults)

    def withdraw(self) -> None:
        """With no plan for today, an earlier day's notice must not pass for the latest word."""
        if self.folder:
            withdraw_notices(self.folder, before=self.today)

    def _write(self) -> Sent:
        if self.folder is None:
            return Sent()
        try:
            ensure_usable(self.folder, self.inbox)
            return send_out(self.workspace, self.folder, self.today, self.lang, None)
        except (InputError, OSError) as error:
            self.withdraw()
            return Sent(faults=problems_of(error))

    def _post(self, day: date, sent: Sent) -> list[Problem]:
        if not self.block:
            return []
        remarks = [render(line, self.lang) for line in sent.lines] + digest(sent.warnings, self.lang)[:_MOST_WARNINGS]
        remarks += [render(say("sending.not_written"), self.lang)] if sent.faults else []
        with sender(self.workspace):
            morning = morning_of(history := History(self.workspace), day)
            if is_told(self.workspace, morning):
                return []
            subject, text = digest_of(morning, history.listing().timeline, remarks, self.lang)
            try:
                post(self.block, subject, text)
            except Exception as error:  # whatever a block's own service raises; its text may hold a secret address
                cause = error.problems[0].cause if isinstance(error, InputError) else type(error).__name__
                return [Problem(say("sending.not_posted", cause=cause))]
            mark_told(self.workspace, morning)
        return []
