"""How uploaded cases read. A large one takes seconds, so it is read in the background, once for each revision.

The exports of the record add to a case's network, so a new one has it read again.
"""

import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from datetime import date
from functools import cache, cached_property, partial
from pathlib import Path

import polars as pl

from railplan.desk.first_requests import Offer, offer_for
from railplan.desk.history import History
from railplan.model.locations import day_spoken_for, reported_at
from railplan.reading.account import Account, account_of
from railplan.reading.routes.seen_stations import Shown
from railplan.record.desk.cases import UploadedCase
from railplan.record.shown import shown_in
from railplan.record.timeline import Timeline

_PATIENCE_SECONDS = 0.6  # after that the page says that it is busy, and asks again


@dataclass(frozen=True)
class CaseReview:
    """The account of a case without its tables, which would fill the memory."""

    account: Account
    is_sound: bool
    seen: date | None  # the day that its export speaks for
    shown: Callable[[], Shown]  # by the record, which is read only when it is first needed
    dated: dict[str, pl.DataFrame]  # its bans and quotas, if it is sound

    @cached_property
    def offer(self) -> Offer | None:
        """Its past lanes."""
        every = self.shown().with_exports(self.account.sightings.partition_by("reported"))
        return offer_for(replace(self.account, sightings=every.sightings))


class CaseReviews:
    def __init__(self, history: History) -> None:
        self._history, self._reader = history, ThreadPoolExecutor(1)
        self._latest: dict[str, tuple[object, Future[CaseReview]]] = {}
        self._lock = threading.Lock()

    def of(self, case: UploadedCase, revision: str) -> CaseReview | None:
        """None while it is still being read."""
        review = self._started(case, revision)
        return review.result() if wait([review], _PATIENCE_SECONDS).done else None

    def wait_for(self, case: UploadedCase) -> CaseReview:
        return self._started(case, case.revision()).result()

    def _started(self, case: UploadedCase, revision: str) -> Future[CaseReview]:
        timeline = self._history.listing().timeline
        state = revision, [entry.entry_id for entry in timeline.entries("export")]
        with self._lock:
            if case.name not in self._latest or self._latest[case.name][0] != state:
                self._latest[case.name] = state, self._reader.submit(_review, case.folder, timeline)
            return self._latest[case.name][1]


def _review(folder: Path, timeline: Timeline) -> CaseReview:
    shown = cache(partial(shown_in, timeline))
    account = account_of(folder, confined=True, shown=shown)
    seen = reported_at(account.case.locations) if account.case else None
    dated = {"bans": account.case.bans, "quotas": account.case.quotas} if account.case else {}
    return CaseReview(
        replace(account, case=None), account.case is not None, seen and day_spoken_for(seen), shown, dated
    )
