"""How uploaded cases read. A large one takes seconds, so it is read in the background, once for each revision."""

import threading
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

from railplan.model.locations import day_spoken_for, reported_at
from railplan.reading.account import Account, account_of
from railplan.record.desk.cases import UploadedCase

_PATIENCE_SECONDS = 0.6  # after that the page says that it is busy, and asks again


@dataclass(frozen=True)
class CaseReview:
    """The account of a case without its tables, which would fill the memory."""

    account: Account
    is_sound: bool
    seen: date | None  # the day that its export speaks for


class CaseReviews:
    def __init__(self) -> None:
        self._reader = ThreadPoolExecutor(1)
        self._latest: dict[str, tuple[str, Future[CaseReview]]] = {}
        self._lock = threading.Lock()

    def of(self, case: UploadedCase, revision: str) -> CaseReview | None:
        """None while it is still being read."""
        review = self._started(case, revision)
        return review.result() if wait([review], _PATIENCE_SECONDS).done else None

    def wait_for(self, case: UploadedCase) -> CaseReview:
        return self._started(case, case.revision()).result()

    def _started(self, case: UploadedCase, revision: str) -> Future[CaseReview]:
        with self._lock:
            if case.name not in self._latest or self._latest[case.name][0] != revision:
                self._latest[case.name] = revision, self._reader.submit(_review, case.folder)
            return self._latest[case.name][1]


def _review(folder: Path) -> CaseReview:
    account = account_of(folder, confined=True)
    seen = reported_at(account.case.locations) if account.case else None
    return CaseReview(replace(account, case=None), account.case is not None, seen and day_spoken_for(seen))
