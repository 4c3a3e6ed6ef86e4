"""A worker process: waits for its turn, does one job, and keeps the job's state up to date."""

import os
import threading
import time
import traceback
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, TypeVar

from railplan.desk.jobs.outcome import failure
from railplan.desk.jobs.work import WORK
from railplan.model.messages import say
from railplan.model.options import Progress
from railplan.model.problems import InputError, Problem
from railplan.model.progress import Interval
from railplan.record.desk.folder import desk_url
from railplan.record.desk.jobs import Job, Jobs
from railplan.runs.failure import problems_of
from railplan.runs.interruption import Stopped
from railplan.runs.publish import Published
from railplan.runs.stages import Errand, Runner

Result = TypeVar("Result")

_POLL_SECONDS = 0.2
_SECONDS_BETWEEN_REPORTS = 0.5
_GRACE_SECONDS = 5.0  # for a cancelled job to stop of itself, before its process is ended


def do_job(job: Job, runner: Runner) -> None:
    watcher = JobWatcher(job)
    threading.Thread(target=watcher.enforce_cancel, daemon=True).start()
    try:
        _wait_for_turn(job)
        watcher.report(status="running")
        result = runner(_errand(job, watcher), partial(WORK[job.kind], job), watcher)
        ending = {"status": "done"} | (
            {"run_id": result.run_id} if isinstance(result, Published) else {"answer": result}
        )
    except (Stopped, KeyboardInterrupt):
        ending = {"status": "cancelled"}
    except (InputError, OSError, MemoryError) as error:
        ending = failure(problems_of(error))
    except Exception as error:  # its own words may quote a rate, so they go only to the log
        traceback.print_exc()
        ending = failure([Problem(say("desk_faults.worker_failed", cause=type(error).__name__, job=job.job_id))])
    watcher.report(**ending)
    watcher.ended.set()


class JobWatcher:
    """Writes down the progress. Once publishing has begun, it is too late to cancel."""

    def __init__(self, job: Job) -> None:
        self.job, self.ended = job, threading.Event()
        self._reporting = Interval(_SECONDS_BETWEEN_REPORTS)
        self._lock = threading.RLock()

    def stage(self, name: str, work: Callable[[], Result], /) -> Result:
        with self._lock:
            self._stop_if_cancelled()
            self.report(stage=name)
        return work()

    def update(self, progress: Progress) -> None:
        if self._reporting.has_passed():
            self._stop_if_cancelled()
            self.report(stage=progress.stage, seconds=progress.seconds, profit=progress.profit, gap=progress.gap)

    def warn(self, warnings: Sequence[Problem]) -> None:
        """They are stored with the plan, and shown on its page."""

    def report(self, **news: Any) -> None:
        with self._lock:
            self.job.report(**news)

    def enforce_cancel(self) -> None:
        """Reading a large file or compiling reports no progress, and so would not notice."""
        while not self.job.is_cancelled() and not self.ended.wait(_POLL_SECONDS):
            pass
        if self.ended.wait(_GRACE_SECONDS):
            return
        with self._lock:
            if not (state := self.job.state()).is_over and state.stage != "publish":
                self.report(status="cancelled")
                os._exit(1)

    def _stop_if_cancelled(self) -> None:
        if self.job.is_cancelled():
            raise Stopped


def _wait_for_turn(job: Job) -> None:
    """One solve takes every core and much memory, so they go in order. Quotes have a queue of their own."""
    for other in Jobs(job.workspace).newest_first():
        if other.job_id < job.job_id and (other.kind == "quote") == (job.kind == "quote"):
            while not other.state().is_over and other.has_worker():
                if job.is_cancelled():
                    raise Stopped
                time.sleep(_POLL_SECONDS)


def _errand(job: Job, watcher: JobWatcher) -> Errand:
    desk = desk_url(job.workspace)
    name = {"morning": "replan", "what_if": "what-if"}.get(job.kind, job.kind)
    page = desk and f"{desk}/jobs/{job.job_id}"
    return Errand(name, job.workspace, job.terms["lang"], page, lambda url: watcher.report(flow_url=url))
