"""The clock, the stopping rules and the progress reports of one solve."""

import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import TypeVar

from railplan.model.options import OnProgress, Options, Progress

Result = TypeVar("Result")

_GRACE = 1.0  # seconds after the time limit, for work that is wanted whole if it can be had
_WAITING_SECONDS = 0.2  # between reports, while another thread is waited for


@dataclass(frozen=True)
class Outset:
    """When a command began, by `time.monotonic`, and the seconds that it then took to load."""

    began: float
    start_up: float | None = None


def threads_for(options: Options) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(options.threads or cores, cores)


def beside(work: Callable[[], Result], threads: int) -> Callable[[], Result]:
    """What it returns gives the work's result. It starts now if there is a second thread, else when asked."""
    return cache(work) if threads == 1 else _started(work).result


def _started(work: Callable[[], Result]) -> Future[Result]:
    pool = ThreadPoolExecutor(1)
    outcome = pool.submit(work)
    pool.shutdown(wait=False)
    return outcome


class Monitor:
    """Knows the best profit and the best proven bound so far. The clock starts with the first stage."""

    def __init__(self, options: Options, on_progress: OnProgress | None = None) -> None:
        self.options, self.on_progress = options, on_progress
        self.threads = threads_for(options)
        self.seconds: dict[str, float] = {}
        self.profit: float | None = None
        self.bound: float | None = None
        self._stage = ""
        self._limit = options.time_limit or math.inf
        self._stopped = threading.Event()
        self._started = time.monotonic()

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        began = time.monotonic()
        if not self._stage:
            self._started = began
        self._stage = name
        self.report()
        try:
            yield
        except BaseException:
            self._stopped.set()
            raise
        self.seconds[name] = time.monotonic() - began

    @contextmanager
    def paused(self) -> Iterator[None]:
        began = time.monotonic()
        yield
        self._started += time.monotonic() - began

    def keep_back(self, seconds: float, least: float = 0.0) -> None:
        """End the search this much sooner, for the work around it.

        It keeps the `least` seconds from now that any plan needs, if the limit has them.
        """
        self._limit = min(self._limit, max(self._limit - seconds, self.elapsed + least))

    def within(self, gap: float) -> "Monitor":
        """For an inner problem, whose figures mean nothing to the watcher. It has the time that is left."""
        limit = max(self.seconds_left, 1e-9) if self.options.time_limit else None
        return Monitor(replace(self.options, gap=gap, time_limit=limit), lambda _: self.report())

    def quiet(self) -> "Monitor":
        """For work on another thread. It tells the watcher nothing, and stops when the watcher stops the solve."""

        def stop_if_stopped(_: Progress) -> None:
            if self._stopped.is_set():
                raise CancelledError

        limit = max(self.seconds_left, 1e-9) if self.options.time_limit else None
        return Monitor(replace(self.options, time_limit=limit, threads=1), stop_if_stopped)

    def beside(self, work: Callable[[], Result]) -> Callable[[], Result]:
        return beside(work, self.threads)

    def alongside(self, work: Callable[["Monitor"], Result]) -> Callable[[], Result]:
        """As `beside`, for long work. The watcher can stop the wait, and with one thread the work is done at once."""
        if self.threads == 1:
            result = work(self)
            return lambda: result
        outcome = _started(partial(work, self.quiet()))

        def awaited() -> Result:
            while not wait([outcome], _WAITING_SECONDS).done:
                self.report()
            return outcome.result()

        return awaited

    def announce(self, stage: str) -> None:
        """Tell the watcher of work that is no stage of the solve."""
        if self.on_progress:
            self.on_progress(Progress(stage, self.elapsed))

    def report(self, profit: float | None = None, bound: float | None = None) -> None:
        """Note a plan's profit or a proven bound, and tell the watcher, who may stop the solve by raising."""
        if profit is not None:
            self.profit = profit if self.profit is None else max(profit, self.profit)
        if bound is not None:
            self.bound = bound if self.bound is None else min(bound, self.bound)
        try:
            if self.on_progress:
                self.on_progress(Progress(self._stage, self.elapsed, self.profit, self.bound))
        except BaseException:
            self._stopped.set()
            raise

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    @property
    def seconds_left(self) -> float:
        return max(0.0, self._limit - self.elapsed)

    @property
    def out_of_time(self) -> bool:
        return self.seconds_left == 0

    @property
    def overdue(self) -> bool:
        return self.elapsed > self._limit + _GRACE
