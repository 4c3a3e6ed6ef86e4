"""How a run ends early: stopped at any moment by Ctrl-C or by its observer, or by an error that is put into words.

Python handles signals only in the main thread, and only between its own instructions, while one call into compiled
code can last minutes. So each stage works in another thread, and the main one waits. Such a call reports
nothing either, so a heartbeat repeats the last report.
"""

import atexit
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from contextvars import copy_context
from dataclasses import replace
from functools import partial
from typing import TypeVar

from railplan.model.messages import say
from railplan.model.observer import STAGES_WITH_A_PLAN, STARTING, Cancelled, Observer, Progress
from railplan.model.problems import InputError, Problem

Result = TypeVar("Result")

_POLL_SECONDS = 0.2
_BEAT_SECONDS = 0.5
_GRACE_SECONDS = 1.0  # for the work to notice, before it is left behind


class Interruptible(Observer):
    """The same observer, for which no stage has to be waited out. Its seconds count from when it was made."""

    def __init__(self, observer: Observer) -> None:
        self._observer, self._stopped = observer, threading.Event()
        self._began, self._latest = time.monotonic(), Progress(STARTING, 0.0)
        self._showing = threading.RLock()  # so that the heartbeat repeats no report after a newer one

    @contextmanager
    def heartbeat(self) -> Iterator[None]:
        """It has a thread of its own, since the main one works too: between the stages, and in the final one."""
        ended = threading.Event()

        def beat() -> None:
            while not ended.wait(_BEAT_SECONDS):
                with self._showing, suppress(OSError):  # a full disk or a closed log is for the work to meet
                    self.show(self._latest)

        thread = threading.Thread(target=copy_context().run, args=(beat,), daemon=True)
        thread.start()
        try:
            yield
        finally:
            ended.set()
            thread.join(_GRACE_SECONDS)

    def stage(self, name: str, work: Callable[[], Result], /) -> Result:
        return self.final_stage(name, partial(self._await, work))

    def final_stage(self, name: str, work: Callable[[], Result], /) -> Result:
        """Once it has begun, it is too late to cancel."""
        if self._observer.is_cancelled():
            raise Cancelled
        with self._showing:
            self._latest = replace(self._latest, stage=name)
        return self._observer.stage(name, work)

    def show(self, progress: Progress) -> None:
        with self._showing:
            self._latest = replace(progress, seconds=time.monotonic() - self._began)
            self._observer.show(self._latest)

    def warn(self, warnings: Sequence[Problem]) -> None:
        self._observer.warn(warnings)

    def note(self, message: str) -> None:
        self._observer.note(message)

    def is_cancelled(self) -> bool:
        return self._stopped.is_set()

    def has_enough(self) -> bool:
        return self._latest.stage in STAGES_WITH_A_PLAN and self._observer.has_enough()

    def _await(self, work: Callable[[], Result]) -> Result:
        outcome = Future[Result]()
        thread = threading.Thread(target=copy_context().run, args=(_settle, outcome, work), daemon=True)
        try:
            thread.start()
            while not wait([outcome], _POLL_SECONDS).done:
                if self._observer.is_cancelled():
                    raise Cancelled
        except BaseException as interruption:
            self._stopped.set()
            cause = signal.SIGINT if isinstance(interruption, KeyboardInterrupt | Cancelled) else signal.SIGTERM
            atexit.register(_abandon, thread, 128 + cause)
            wait([outcome], _GRACE_SECONDS)
            raise
        return outcome.result()


def _settle(outcome: Future[Result], work: Callable[[], Result]) -> None:
    try:
        outcome.set_result(work())
    except BaseException as error:
        outcome.set_exception(error)


def _abandon(thread: threading.Thread, exit_code: int) -> None:
    """An orderly exit would free what the compiled code is still using."""
    if thread.is_alive():
        sys.stdout.flush()
        os._exit(exit_code)


def problems_of(error: BaseException) -> list[Problem]:
    """The causes, then the error's notes, which say what had been done by then."""
    return [*_causes(error), *map(Problem, getattr(error, "__notes__", ()))]


def _causes(error: BaseException) -> list[Problem]:
    if isinstance(error, InputError):
        return list(error.problems)
    if isinstance(error, KeyboardInterrupt):
        return [Problem(say("runs.interrupted"))]
    if isinstance(error, Cancelled):
        return [Problem(say("runs.cancelled"))]
    if isinstance(error, MemoryError):
        return [Problem(say("runs.no_memory"))]
    if not isinstance(error, OSError):
        return [Problem(say("runs.fault", kind=type(error).__name__, text=str(error))), Problem(say("runs.our_fault"))]
    if error.filename:
        return [Problem(str(error.strerror), str(error.filename))]
    # An error raised with one message keeps it, so that it can be put into another language.
    return [Problem(error.args[0] if len(error.args) == 1 and isinstance(error.args[0], str) else str(error))]
