"""Jobs: solves that people have asked for. Each is a folder, which the desk and the job's worker both read.

job.json      what was asked; never changed
input/        the files as they were at that moment
state.json    how far the worker has got
worker.json   the worker's process
cancel        there once someone has cancelled the job
"""

import re
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Literal

import psutil

from railplan.model.messages import LANGUAGES, say
from railplan.model.problems import Problem, digest
from railplan.record.desk.folder import NotFound, desk_folder, get_json, new_id, put_bytes, put_json
from railplan.record.files import move_into_place, staging

# A `morning` replans the plan in force from an export or from new pins. A `replan` does so from a whole case.
Kind = Literal["plan", "replan", "morning", "what_if", "quote"]
Status = Literal["waiting", "running", "done", "failed", "cancelled"]

_MOST_LINES = 200
_REPORTING = threading.Lock()
_JOB_ID = re.compile(r"\d{8}-\d{6}-[0-9a-f]{7}")


@dataclass(frozen=True)
class State:
    status: Status = "waiting"
    stage: str | None = None
    seconds: float = 0.0
    profit: float | None = None
    gap: float | None = None
    run_id: str | None = None
    flow_url: str | None = None
    problems: dict[str, list[str]] = field(default_factory=dict)  # lines of text, by language
    answer: Any = None  # of a quote

    @property
    def is_over(self) -> bool:
        return self.status not in ("waiting", "running")


def failure(problems: Sequence[Problem]) -> dict[str, Any]:
    """The fields of a failed job's state. They are in every language, since anyone may come to read them."""
    return {"status": "failed", "problems": {lang: digest(problems, lang)[:_MOST_LINES] for lang in LANGUAGES}}


@dataclass(frozen=True)
class Job:
    folder: Path
    kind: Kind
    who: str
    asked_at: datetime
    label: str | None
    terms: dict[str, Any]

    @property
    def job_id(self) -> str:
        return self.folder.name

    @property
    def workspace(self) -> Path:
        return self.folder.parents[2]

    @property
    def input(self) -> Path:
        return self.folder / "input"

    def state(self) -> State:
        return State(**get_json(self.folder / "state.json"))

    def report(self, **news: Any) -> None:
        """Only the worker calls this while it lives. An end is final, whatever a thread that was left behind says."""
        with _REPORTING:
            if not (state := self.state()).is_over or "status" in news:
                put_json(self.folder / "state.json", asdict(replace(state, **news)))

    def cancel(self) -> None:
        put_bytes(self.folder / "cancel", b"")

    def is_cancelled(self) -> bool:
        return (self.folder / "cancel").exists()

    def record_worker(self, pid: int) -> None:
        """A process is known by its start time too, since its number is used again after a reboot."""
        worker = {"pid": pid, "started": psutil.Process(pid).create_time(), "attempt": self.attempts() + 1}
        put_json(self.folder / "worker.json", worker)

    def attempts(self) -> int:
        return int(get_json(self.folder / "worker.json").get("attempt", 0))

    def has_worker(self) -> bool:
        worker = get_json(self.folder / "worker.json")
        try:
            process = psutil.Process(worker["pid"])
            return abs(process.create_time() - worker["started"]) < 2 and process.status() != psutil.STATUS_ZOMBIE
        except (KeyError, psutil.Error):
            return False


class Jobs:
    def __init__(self, workspace: Path) -> None:
        self.folder = desk_folder(workspace) / "jobs"

    def add(
        self, kind: Kind, who: str, label: str | None, terms: dict[str, Any], fill: Callable[[Path], object]
    ) -> Job:
        """`fill` puts the job's files into the folder that it is given."""
        self.folder.mkdir(parents=True, exist_ok=True)
        with staging(self.folder) as work:
            (work / "job" / "input").mkdir(parents=True)
            fill(work / "job" / "input")
            asked = {"kind": kind, "who": who, "asked_at": datetime.now(UTC), "label": label, "terms": terms}
            put_json(work / "job" / "job.json", asked)
            move_into_place(work / "job", folder := self.folder / new_id())
        return read_job(folder)

    def get(self, job_id: str) -> Job:
        if not (_JOB_ID.fullmatch(job_id) and (self.folder / job_id).is_dir()):
            raise NotFound(say("desk_faults.no_job"))
        return read_job(self.folder / job_id)

    def newest_first(self) -> Iterator[Job]:
        """A damaged job is passed over, so that it blocks no new work."""
        for folder in sorted(self.folder.glob("[0-9]*"), reverse=True):
            try:
                job = read_job(folder)
                job.state()
            except (KeyError, TypeError, ValueError):
                continue
            yield job


def read_job(folder: Path) -> Job:
    asked = get_json(folder / "job.json")
    return Job(folder, asked_at=datetime.fromisoformat(asked.pop("asked_at")), **asked)
