"""Starts a worker process for each job. A worker does not depend on the desk, which may stop and start meanwhile."""

import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from railplan.desk.setup import Setup
from railplan.model.messages import say
from railplan.model.problems import Problem
from railplan.record.desk.folder import Conflict
from railplan.record.desk.jobs import Job, Jobs, Kind, State, failure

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
    def __init__(self, setup: Setup) -> None:
        self.command, self.jobs = setup.worker, Jobs(setup.workspace)
        self._open: list[Job] = []
        self._lock = threading.RLock()  # between its making and its launch, a job would pass for one whose worker died

    def resume(self) -> None:
        """Take up the jobs that were open when the desk stopped. One that lost its worker too is started again."""
        with self._lock:
            self._open = [job for job in self.jobs.newest_first() if not job.state().is_over][::-1]
            for job in self._open:
                lost = not job.has_worker() and not job.state().is_over
                if lost and not job.is_cancelled() and job.attempts() < _MOST_ATTEMPTS:
                    job.report(**vars(State()))
                    self._launch(job)

    def submit(
        self, kind: Kind, who: str, label: str | None, terms: dict[str, Any], fill: Callable[[Path], object]
    ) -> Job:
        with self._lock:
            if len(self.open_jobs()) >= MOST_OPEN_JOBS:
                raise Conflict(say("desk_faults.many_jobs", most=MOST_OPEN_JOBS))
            job = self.jobs.add(kind, who, label, terms, fill)
            self._open.append(job)
            self._launch(job)
        return job

    def open_jobs(self) -> list[Job]:
        """Those that wait or run, oldest first."""
        with self._lock:
            self._open = [job for job in self._open if not self.state(job).is_over]
            return list(self._open)

    def state(self, job: Job) -> State:
        """A job whose worker has gone without a word is ended here."""
        with self._lock:
            if not job.state().is_over and not job.has_worker() and not job.state().is_over:  # it may just have ended
                died = failure([Problem(say("desk_faults.worker_died", job=job.job_id))])
                job.report(**{"status": "cancelled"} if job.is_cancelled() else died)
            return job.state()

    def _launch(self, job: Job) -> None:
        with (job.folder / "worker.log").open("ab") as log:
            streams: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            process = subprocess.Popen([*self.command, str(job.folder)], **streams, **_DETACHED)
        with suppress(psutil.Error):
            job.record_worker(process.pid)
            psutil.Process(process.pid).nice(_LOW_PRIORITY)
        threading.Thread(target=process.wait, daemon=True).start()  # or it would stay behind as a zombie
