"""The clock, the stopping rules and the progress reports of one solve."""

import math
import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import TypeVar

from railplan.model.observer import OnProgress, Progress
from railplan.model.options import Options

Result = TypeVar("Result")

_GRACE = 1.0  # seconds after the time limit, for work that is wanted whole if it can be had


class Monitor:
    """Knows the best profit and the best proven bound so far. The clock starts with the first stage."""

    def __init__(
        self, options: Options, on_progress: OnProgress | None = None, has_enough: Callable[[], bool] = lambda: False
    ) -> None:
        self.options, self.on_progress, self._has_enough = options, on_progress, has_enough
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        self.threads = min(options.threads or cores, cores)
        self.seconds: dict[str, float] = {}
        self.profit: float | None = None
        self.bound: float | None = None
        self.work, self.is_outlook = 0.0, False
        self._outer: Monitor | None = None
        self._stage = ""
        self._limit = options.time_limit or math.inf
        self._started = time.monotonic()

    def timed(self, stage: str, work: Callable[[], Result]) -> Result:
        began = time.monotonic()
        if not self._stage:
            self._started = began
        self._stage = stage
        self.report()
        try:
            return work()
        finally:
            self.seconds[stage] = time.monotonic() - began

    @contextmanager
    def paused(self) -> Iterator[None]:
        began = time.monotonic()
        yield
        self._started += time.monotonic() - began

    def within(self, gap: float | None = None, share: float = 1.0) -> "Monitor":
        """For an inner problem, whose figures mean nothing to the observer. It has a share of the time that is left."""
        limit = max(share * self.seconds_left, 1e-9) if self.options.time_limit else None
        options = replace(self.options, gap=self.options.gap if gap is None else gap, time_limit=limit)
        inner = Monitor(options, lambda _: self.report(), self._has_enough)
        inner._outer, inner.is_outlook = self, self.is_outlook
        return inner

    def for_outlook(self, gap: float) -> "Monitor":
        """For a plan that tomorrow's news will replace. It gets one dive and no improver."""
        inner = self.within(max(gap, self.options.gap))
        inner.is_outlook = True
        return inner

    def spend(self, work: float) -> None:
        """Count work as `work.py` measures it."""
        self.work += work
        if self._outer:
            self._outer.spend(work)

    def beside(self, work: Callable[[], Result]) -> Callable[[], Result]:
        """What it returns gives the work's result. It starts now if there is a second thread, else when asked."""
        if self.threads == 1:
            return cache(work)
        pool = ThreadPoolExecutor(1)
        outcome = pool.submit(work)
        pool.shutdown(wait=False)
        return outcome.result

    def announce(self, stage: str) -> None:
        """Tell the observer of work that is no stage of the solve."""
        if self.on_progress:
            self.on_progress(Progress(stage, self.elapsed))

    def report(self, profit: float | None = None, bound: float | None = None) -> None:
        """Note a plan's profit or a proven bound, and tell the observer, who may stop the solve by raising."""
        if profit is not None:
            self.profit = profit if self.profit is None else max(profit, self.profit)
        if bound is not None:
            self.bound = bound if self.bound is None else min(bound, self.bound)
        if self.on_progress:
            self.on_progress(Progress(self._stage, self.elapsed, self.profit, self.bound))

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    @property
    def seconds_left(self) -> float:
        return 0.0 if self._has_enough() else max(0.0, self._limit - self.elapsed)

    @property
    def out_of_time(self) -> bool:
        return self.seconds_left == 0

    @property
    def overdue(self) -> bool:
        return self._has_enough() or self.elapsed > self._limit + _GRACE
