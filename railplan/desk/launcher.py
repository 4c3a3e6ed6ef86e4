"""Starts a worker process for each job. A worker does not depend on the desk, which may stop and start meanwhile."""

import shutil
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import psutil

from railplan.desk.history import History
from railplan.desk.setup import Setup
from railplan.model.messages import say
from railplan.model.problems import Problem
from railplan.model.tables.limits import MEGABYTE
from railplan.record.desk.folder import Conflict
from railplan.record.desk.jobs import Job, Jobs, Kind, State, failure
from railplan.record.desk.pin_log import PinLog

MOST_OPEN_JOBS = 8
_MOST_ATTEMPTS = 2  # a job that takes the machine down must not do so at every start

# A worker is deaf to the desk's Ctrl-C. At a low priority it still gets every idle core, and pages answer at once.
if sys.platform == "win32":
    _DETACHED: dict[str, Any] = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP | subprocess.CREATE_NO_WINDOW}
    _LOW_PRIORITY = psutil.BELOW_NORMAL_PRIORITY_CLASS
else:
    _DETACHED: dict[str, Any] = {"start_new_session": True}
    _LOW_PRIORITY = 5


class Launcher:
    def __init__(self, setup: Setup, history: History) -> None:
        self.command, self.jobs, self.history = setup.worker, Jobs(setup.workspace), history
        self._open: list[Job] = []
        self._lock = threading.RLock()  # between its making and its launch, a job would pass for one whose worker died

    def resume(self) -> None:
        """Take up the jobs that were open when the desk stopped. One that lost its worker too is started again."""
        with self._lock:
            self._open = [job for job in self.jobs.newest_first() if not job.state().is_over][::-1]
            for job in self._open:
                lost = not job.has_worker() and not job.state().is_over and not self._draft_of(job)
                if lost and not job.is_cancelled() and job.attempts() < _MOST_ATTEMPTS:
                    with suppress(OSError):  # a desk must start on a full disk
                        job.report(**vars(State()))
                        self._launch(job)

    def submit(
        self,
        kind: Kind,
        who: str,
        label: str | None,
        terms: dict[str, Any],
        fill: Callable[[Path], object],
        key: str | None = None,
    ) -> Job:
        """A request that repeats an earlier one gets that one's job: by its `key`, or while the record is unchanged."""
        with self._lock:
            timeline, pins = self.history.listing().timeline, PinLog(self.history.workspace).events()
            occasion = key or (len(timeline.choices), len(timeline.added), pins.height)
            asked_at = datetime.now(UTC)
            job = self.jobs.add(kind, who, label, terms, fill, occasion, self._earlier)
            if job.asked_at >= asked_at and job not in self._open:
                self._open.append(job)
                self._launch(job)
        return job

    def open_jobs(self) -> list[Job]:
        """Those that wait or run, oldest first."""
        with self._lock:
            self._open = [job for job in self._open if not self.state(job).is_over]
            return list(self._open)

    def state(self, job: Job) -> State:
        """A job whose worker has gone without a word is ended here. If it has stored its draft, it is done."""
        with self._lock:
            if job.state().status == "done" or job.has_worker() or (state := job.state()).status == "done":
                return job.state()  # it may have ended between two looks
            if draft := self._draft_of(job):
                ending: dict[str, Any] = {"status": "done", "run_id": draft, "problems": {}}
            elif state.is_over:
                return state
            elif job.is_cancelled():
                ending = {"status": "cancelled"}
            else:
                is_full = shutil.disk_usage(job.folder).free < MEGABYTE
                ending = failure(
                    [Problem(say(f"desk_faults.worker_{'no_room' if is_full else 'died'}", job=job.job_id))]
                )
            with suppress(OSError):
                job.report(**ending)
            return replace(state, **ending)

    def _earlier(self, digest: str) -> Job | None:
        """A job that asked the same, and has neither failed nor been stopped. Any other needs room in the queue."""
        for job in self.jobs.recent():
            is_same = job.digest == digest and not (job.is_cancelled() or job.finishes_early())
            if is_same and self.state(job).status != "failed":
                return job
        if len(self.open_jobs()) >= MOST_OPEN_JOBS:
            raise Conflict(say("desk_faults.many_jobs", most=MOST_OPEN_JOBS))
        return None

    def _draft_of(self, job: Job) -> str | None:
        return next((run.run_id for run in self.history.listing().runs.values() if run.job == job.job_id), None)

    def _launch(self, job: Job) -> None:
        with (job.folder / "worker.log").open("ab") as log:
            streams: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            process = subprocess.Popen([*self.command, str(job.folder)], **streams, **_DETACHED)
        with suppress(psutil.Error, OSError):
            job.record_worker(process.pid)
            psutil.Process(process.pid).nice(_LOW_PRIORITY)
        threading.Thread(target=process.wait, daemon=True).start()  # or it would stay behind as a zombie
