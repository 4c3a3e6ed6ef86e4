"""Jobs: solves that people have asked for. Each is a folder, which the desk and the job's worker both read.

job.json      what was asked; never changed
input/        the files as they were at that moment
state.json    how far the worker has got
worker.json   the worker's process
cancel        there once someone has cancelled the job
finish        there once someone has asked for the best plan so far
"""

import re
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime
from itertools import islice
from pathlib import Path
from typing import Any, Literal

import psutil

from railplan.model.messages import AS_WRITTEN, LANGUAGES, say, worded_by
from railplan.model.observer import STAGES_WITH_A_PLAN
from railplan.model.problems import InputError, Problem, digest, grouped
from railplan.record.desk.folder import NotFound, desk_folder, digest_of, get_json, new_id, put_bytes, put_json
from railplan.record.files import checksum, damaged, move_into_place, staging
from railplan.record.run_folder import problems_in
from railplan.record.summary_file import problem_from, stored_problem

# A `morning` replans the plan in force from an export or from new pins. A `replan` does so from a whole case.
Kind = Literal["plan", "replan", "morning", "what_if", "quote", "size"]
QUESTIONS = ("quote", "size")  # they end in an answer, and make no draft
Status = Literal["waiting", "running", "done", "failed", "cancelled"]

RECENT = 30  # jobs; so many are opened to find one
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
    causes: list[dict[str, Any]] = field(default_factory=list)  # the same as codes and values, for the pages
    answer: Any = None  # of a quote, or of a study of the fleet's size
    plans: int = 0  # that such a study has made so far

    @property
    def is_over(self) -> bool:
        return self.status not in ("waiting", "running")

    def lines(self, lang: str) -> list[str]:
        """Why it failed, in the words of the face that asks."""
        return digest(map(problem_from, self.causes), lang) or self.problems.get(lang, [])


def failure(problems: Sequence[Problem]) -> dict[str, Any]:
    """The fields of a failed job's state. They are in every language, since anyone may come to read them."""
    told = [problem for group in grouped(problems)[:_MOST_LINES] for problem in group]
    with worded_by(AS_WRITTEN):
        lines = {lang: digest(told, lang) for lang in LANGUAGES}
    return {"status": "failed", "problems": lines, "causes": [*map(stored_problem, told)]}


@dataclass(frozen=True)
class Job:
    """Jobs that ask the same of the same files and record have the same `digest`."""

    folder: Path
    kind: Kind
    who: str
    asked_at: datetime
    label: str | None
    terms: dict[str, Any]
    digest: str | None = None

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
        """A job whose state is damaged has failed, unless its worker lives to write another."""
        path = self.folder / "state.json"
        try:
            return State(**get_json(path))
        except (InputError, TypeError):
            return State("running") if self.has_worker() else State(**failure(damaged(path).problems))

    def report(self, **news: Any) -> None:
        """Only the worker calls this while it lives. An end is final, whatever a thread that was left behind says."""
        with _REPORTING:
            if not (state := self.state()).is_over or "status" in news:
                put_json(self.folder / "state.json", asdict(replace(state, **news)))

    def cancel(self) -> None:
        put_bytes(self.folder / "cancel", b"")

    def is_cancelled(self) -> bool:
        return (self.folder / "cancel").exists()

    def has_plan(self, state: State) -> bool:
        """Whether it is under way, and could end now with a draft."""
        return self.kind not in QUESTIONS and state.status == "running" and state.stage in STAGES_WITH_A_PLAN

    def finish_early(self) -> None:
        put_bytes(self.folder / "finish", b"")

    def finishes_early(self) -> bool:
        return (self.folder / "finish").exists()

    def record_worker(self, pid: int) -> None:
        """A process is known by its start time too, since its number is used again after a reboot."""
        worker = {"pid": pid, "started": psutil.Process(pid).create_time(), "attempt": self.attempts() + 1}
        put_json(self.folder / "worker.json", worker)

    def attempts(self) -> int:
        return int(self._worker().get("attempt", 0))

    def has_worker(self) -> bool:
        worker = self._worker()
        try:
            process = psutil.Process(worker["pid"])
            return abs(process.create_time() - worker["started"]) < 2 and process.status() != psutil.STATUS_ZOMBIE
        except (KeyError, psutil.Error):
            return False

    def _worker(self) -> dict[str, Any]:
        with suppress(InputError):
            return get_json(self.folder / "worker.json")
        return {}


class Jobs:
    def __init__(self, workspace: Path) -> None:
        self.folder = desk_folder(workspace) / "jobs"

    def add(
        self,
        kind: Kind,
        who: str,
        label: str | None,
        terms: dict[str, Any],
        fill: Callable[[Path], object],
        occasion: object = None,
        earlier: Callable[[str], Job | None] = lambda digest: None,
    ) -> Job:
        """`fill` puts the job's files into the folder that it is given.

        `earlier` is given the digest of what is asked on this `occasion`, and may name a job to stand for the new one.
        """
        self.folder.mkdir(parents=True, exist_ok=True)
        with staging(self.folder) as work:
            (given := work / "job" / "input").mkdir(parents=True)
            fill(given)
            asked = {"kind": kind, "who": who, "label": label, "terms": terms}
            sums = {path.relative_to(given).as_posix(): checksum(path) for path in given.rglob("*") if path.is_file()}
            same = digest_of(asked, occasion, sums)
            if twin := earlier(same):
                return twin
            put_json(work / "job" / "job.json", asked | {"asked_at": datetime.now(UTC), "digest": same})
            move_into_place(work / "job", folder := self.folder / new_id())
        return read_job(folder)

    def get(self, job_id: str) -> Job:
        if not (_JOB_ID.fullmatch(job_id) and (self.folder / job_id).is_dir()):
            raise NotFound(say("desk_faults.no_job"))
        return read_job(self.folder / job_id)

    def newest_first(self, until: datetime | None = None) -> Iterator[Job]:
        """A damaged job is passed over, so that it blocks no new work. `until` is in UTC."""
        for folder in self._folders():
            with suppress(InputError):
                if until is None or folder.name[:15] <= f"{until:%Y%m%d-%H%M%S}":
                    yield read_job(folder)

    def recent(self, until: datetime | None = None) -> Iterator[Job]:
        return islice(self.newest_first(until), RECENT)

    def damage(self) -> list[Problem]:
        """Of the recent jobs."""
        return problems_in(read_job, self._folders()[:RECENT])

    def _folders(self) -> list[Path]:
        return sorted(self.folder.glob("[0-9]*"), key=lambda folder: folder.name, reverse=True)


def read_job(folder: Path) -> Job:
    asked = get_json(folder / "job.json")
    try:
        return Job(folder, asked_at=datetime.fromisoformat(asked.pop("asked_at")), **asked)
    except (KeyError, TypeError, ValueError):
        raise damaged(folder / "job.json") from None
