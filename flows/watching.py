"""Tells people how a run goes: Prefect's log and UI always, and the command that started it, if there is one."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Protocol

from prefect import get_run_logger
from railplan.flows.artifacts import ProgressBar, show_errors, show_warnings

from railplan.actions.interruption import raise_if_stopped
from railplan.case.problems import InputError, Problem
from railplan.options import Progress
from railplan.progress import COMPILING, COMPILING_NOTICE, Throttle, figures_text


class Display(Protocol):
    def begin(self, stage: str) -> None: ...

    def update(self, progress: Progress) -> None: ...

    def warn(self, warnings: Sequence[Problem]) -> None: ...


# Not a flow's parameter, as those are sent to the server.
_display: ContextVar[Display | None] = ContextVar("display", default=None)


@contextmanager
def shown_on(display: Display) -> Iterator[None]:
    token = _display.set(display)
    try:
        yield
    finally:
        _display.reset(token)


@contextmanager
def watched(stage: str) -> Iterator[None]:
    if display := _display.get():
        display.begin(stage)
    with errors_shown():
        yield


@contextmanager
def errors_shown() -> Iterator[None]:
    """Leaves what is wrong with the input as an artifact."""
    try:
        yield
    except InputError as error:
        show_errors(error.problems)
        raise


def _without_traceback(record: logging.LogRecord) -> bool:
    """Bad input is no fault of the code, so the log gets its message and not where it was noticed."""
    if record.exc_info and isinstance(error := record.exc_info[1], InputError):
        record.msg, record.args, record.exc_info = "%s", (error,), None
    return True


for _logger in ("prefect.engine", "prefect.flow_runs", "prefect.task_runs"):
    logging.getLogger(_logger).addFilter(_without_traceback)


def warn(warnings: Sequence[Problem]) -> None:
    show_warnings(warnings)
    if display := _display.get():
        display.warn(warnings)


class SolverProgress:
    """The `on_progress` of one job."""

    def __init__(self) -> None:
        self._display = _display.get()
        self._logger = get_run_logger()
        self._throttle = Throttle()
        self._bar = ProgressBar()

    def __call__(self, progress: Progress) -> None:
        raise_if_stopped()
        if self._display:
            self._display.update(progress)
        if progress.stage == COMPILING:
            self._logger.info(COMPILING_NOTICE)
            return
        news = self._throttle.lets_through(progress)
        if news:
            self._logger.info("%s, %.0f s: %s", progress.stage, progress.seconds, figures_text(progress))
        self._bar.show(progress, news)
