"""Lets Ctrl-C and a cancelled run stop the solver at any moment.

Python handles signals only in the main thread, and only between its own instructions, while one call into compiled
code can last minutes. So the solver runs in another thread, and the main one waits.
"""

import atexit
import os
import signal
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextvars import ContextVar, copy_context
from typing import TypeVar

Result = TypeVar("Result")

_POLL_SECONDS = 0.2  # on some systems a wait with no end cannot be interrupted
_GRACE_SECONDS = 1.0

_stop: ContextVar[threading.Event | None] = ContextVar("stop", default=None)


class Stopped(Exception):
    """Unwinds a solve for which nobody waits any more."""


def raise_if_stopped() -> None:
    """For the solver's progress reports to call."""
    if (stop := _stop.get()) and stop.is_set():
        raise Stopped


def run_stoppably(work: Callable[[], Result]) -> Result:
    stop, outcome = threading.Event(), Future[Result]()
    thread = threading.Thread(target=copy_context().run, args=(_run, work, stop, outcome), daemon=True)
    try:
        thread.start()
        while not outcome.done():
            wait([outcome], _POLL_SECONDS)
    except BaseException as interruption:
        stop.set()
        cause = signal.SIGINT if isinstance(interruption, KeyboardInterrupt) else signal.SIGTERM
        atexit.register(_abandon, thread, 128 + cause)
        wait([outcome], _GRACE_SECONDS)
        raise
    return outcome.result()


def _run(work: Callable[[], Result], stop: threading.Event, outcome: Future[Result]) -> None:
    _stop.set(stop)
    try:
        outcome.set_result(work())
    except BaseException as error:
        outcome.set_exception(error)


def _abandon(thread: threading.Thread, exit_code: int) -> None:
    """An orderly exit would free what the compiled code is still using."""
    if thread.is_alive():
        sys.stdout.flush()
        os._exit(exit_code)
