"""The stages of a run as Prefect tasks, with its progress, warnings and errors in the log and the UI.

A task here has no arguments and no result, so Prefect neither walks nor hashes a table. It ends in a Failed state
rather than by raising, so that the log has each error once, in words, and no traceback.
"""

import logging
import threading
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import partial
from typing import Any, TypeVar

from prefect import State, Task, get_run_logger
from prefect.cache_policies import NO_CACHE
from prefect.states import Cancelled as CancelledState
from prefect.states import Failed
from railplan.flows.artifacts import ProgressBar, show_errors, show_warnings

from railplan.model.messages import render, words
from railplan.model.observer import (
    COMPILING,
    COMPILING_NOTICE,
    Cancelled,
    Observer,
    Progress,
    Throttle,
    figures_text,
    stage_name,
    state_text,
)
from railplan.model.problems import Problem, digest
from railplan.reading.inbox.selection import StillWriting
from railplan.runs.interruption import problems_of

Result = TypeVar("Result")

RETRY_DELAYS = [6.0, 30.0, 120.0, 300.0]  # seconds, for a copy to finish
_MAY_PASS = (StillWriting, TimeoutError, ConnectionError)
_MOST_LINES = 50

_told: deque[Exception] = deque(maxlen=1)  # the error that the log has just been given in words


def parameter(option: str) -> str:
    """What a flow's run calls an option."""
    return "`max_age_days`" if option == "max_age" else f"`{option}`"


class FlowObserver(Observer):
    """Tells Prefect how a flow run goes, and the `person` who started it too. Each stage becomes a task."""

    def __init__(self, lang: str, person: Observer | None = None) -> None:
        self.lang, self._person = lang, person or Observer()
        self.cancelled = threading.Event()
        self._logger = get_run_logger()
        self._throttle = Throttle()
        self._told_of_compiling = False
        self._bar = ProgressBar(lang)
        self._warnings: list[Problem] = []

    def stage(self, name: str, work: Callable[[], Result], /) -> Result:
        self._bar.begin(name)
        return self._person.stage(name, partial(_as_task, name, work, self.lang))

    def show(self, progress: Progress) -> None:
        self._person.show(progress)
        if progress.stage == COMPILING and not self._told_of_compiling:
            self._told_of_compiling = True
            self.note(COMPILING_NOTICE)
        if self._throttle.lets_through(progress):
            stage, state = stage_name(progress.stage, self.lang), state_text(progress, self.lang)
            self.note(words("runs.progress", self.lang, stage=stage, seconds=progress.seconds, figures=state))
            self._bar.show(figures_text(progress, self.lang))

    def warn(self, warnings: Sequence[Problem]) -> None:
        self._person.warn(warnings)
        if warnings:
            self._warnings += warnings
            self._logger.warning("%s", _lines(warnings, self.lang))
            show_warnings(self._warnings, self.lang, parameter)

    def note(self, message: str) -> None:
        self._logger.info("%s", render(message, self.lang, parameter))

    def is_cancelled(self) -> bool:
        return self.cancelled.is_set() or self._person.is_cancelled()

    def has_enough(self) -> bool:
        return self._person.has_enough()

    def failed(self, error: Exception) -> State[Any]:
        """The state in which the flow ends. Its message is what a notification says."""
        problems = problems_of(error)
        text = _lines(problems, self.lang)
        self._logger.error("%s", text)
        show_errors(problems, self.lang, parameter)
        _told.append(error)
        return Failed(message=text, data=error)


def _lines(problems: Sequence[Problem], lang: str) -> str:
    lines = digest(problems, lang, parameter)
    more = [words("runs.more", lang, count=len(lines) - _MOST_LINES)] if len(lines) > _MOST_LINES else []
    return "\n".join([*lines[:_MOST_LINES], *more])


def _as_task(name: str, work: Callable[[], Result], lang: str) -> Result:
    """Ingesting waits for a file of an inbox that is still being copied."""
    delays = RETRY_DELAYS if name == "ingest" else []
    attempts: list[Future[Result]] = []

    def stage() -> State[Any] | None:
        attempts.append(outcome := Future[Result]())
        try:
            outcome.set_result(work())
        except Exception as error:
            outcome.set_exception(error)
            if isinstance(error, Cancelled):
                return CancelledState(message=words("runs.cancelled", lang))
            if may_pass() and len(attempts) <= len(delays):
                files = [problem.file for problem in problems_of(error) if problem.file]
                get_run_logger().info(
                    "%s", words("runs.not_ready", lang, seconds=delays[len(attempts) - 1], files=files)
                )
            return Failed(message=words("runs.see_log", lang))
        return None

    def may_pass(*_: object) -> bool:
        return isinstance(attempts[-1].exception(), _MAY_PASS)

    retries: dict[str, Any] = {"retry_delay_seconds": delays, "retry_condition_fn": may_pass} if delays else {}
    settings: dict[str, Any] = {"retries": len(delays), "cache_policy": NO_CACHE, "persist_result": False}
    state = Task(stage, name=name, task_run_name=name, **settings, **retries)(return_state=True)
    if not attempts:
        state.result()  # raises what kept Prefect from starting it
    return attempts[-1].result(timeout=0)


def _without_echo(record: logging.LogRecord) -> bool:
    """Prefect repeats a failure in lines of its own, written as Python would write it."""
    text = record.getMessage()
    if text.startswith("Finished in state Failed"):
        record.msg, record.args = "Finished in state Failed", ()
    return not (text.startswith("Task run failed with state") or (record.exc_info and record.exc_info[1] in _told))


for _name in ("prefect.flow_runs", "prefect.task_runs"):
    logging.getLogger(_name).addFilter(_without_echo)
