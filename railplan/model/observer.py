"""How a run is watched and cancelled, whether from a terminal, a flow, the desk or a cluster."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from railplan.model.messages import phrases, say, words
from railplan.model.options import relative_gap
from railplan.model.problems import Problem

Result = TypeVar("Result")

STARTING, COMPILING = "starting", "compiling kernels"
COMPILING_NOTICE = say("progress.compiling")
STAGES_WITH_A_PLAN = ("round", "check", "publish")  # in which a person may take the best plan so far

_SECONDS_BETWEEN_LINES = 2.0
_LONGEST_SILENCE = 4.0  # seconds, so that with a heartbeat's delay a log has a line in any 5


@dataclass(frozen=True)
class Progress:
    """Where a solve stands: the best profit and the best proven bound so far, once there are any."""

    stage: str
    seconds: float
    profit: float | None = None
    bound: float | None = None

    @property
    def gap(self) -> float | None:
        return None if self.profit is None or self.bound is None else relative_gap(self.profit, self.bound)


# Called often during a solve. An exception raised in it stops the solve and reaches the caller.
OnProgress = Callable[[Progress], None]


class Cancelled(Exception):
    """Unwinds a run for which nobody waits any more."""


class Observer:
    """Hears how a run goes. This one does nothing, and each face overrides what it has a use for."""

    def stage(self, name: str, work: Callable[[], Result], /) -> Result:
        """Calls one named stage. A flow makes it a task."""
        return work()

    def show(self, progress: Progress) -> None:
        """Called often, so it must be quick."""

    def warn(self, warnings: Sequence[Problem]) -> None:
        """Each of a run's warnings is told once."""

    def note(self, message: str) -> None:
        """A remark for a log, such as which files were picked."""

    def is_cancelled(self) -> bool:
        """The one way to abandon a run. It is asked often, so it must be quick."""
        return False

    def has_enough(self) -> bool:
        """Whether the best plan so far will do. The solve then ends as if its time were up. It must be quick too."""
        return False

    def report(self, progress: Progress) -> None:
        """What long work calls as it goes. It raises `Cancelled` once the run is to stop."""
        if self.is_cancelled():
            raise Cancelled
        self.show(progress)


class Silent(Observer):
    """For the plans inside a larger piece of work, whose figures mean nothing to its observer. They stop with it."""

    def __init__(self, outer: Observer) -> None:
        self._outer = outer

    def is_cancelled(self) -> bool:
        return self._outer.is_cancelled()


def figures_text(progress: Progress, lang: str = "en") -> str:
    """Profit, bound and gap, as far as they are known."""
    money = {"profit": progress.profit, "bound": progress.bound}
    parts = [words(f"progress.{name}", lang, amount=amount) for name, amount in money.items() if amount is not None]
    if (gap := progress.gap) is not None:
        parts.append(words("progress.gap", lang, gap=gap) if gap < 1 else words("progress.wide_gap", lang))
    return ", ".join(parts)


def state_text(progress: Progress, lang: str) -> str:
    """For a line of a log, which is due even when there are no figures yet."""
    return figures_text(progress, lang) or words("progress.working", lang)


def stage_name(stage: str, lang: str) -> str:
    return words(f"progress.{stage}", lang) if stage in phrases("progress") else stage


class Interval:
    """For work that is offered often, and is to be done only once in so many seconds."""

    def __init__(self, seconds: float) -> None:
        self._seconds, self._began = seconds, time.monotonic()

    def has_passed(self) -> bool:
        """If it has, the next one begins."""
        if (now := time.monotonic()) - self._began < self._seconds:
            return False
        self._began = now
        return True


class Throttle:
    """Picks the reports that earn a line in a log: new figures, but not too often, and any that ends a silence."""

    def __init__(self) -> None:
        self._last = Progress(STARTING, 0.0)

    def lets_through(self, progress: Progress) -> bool:
        last, figures = self._last, figures_text(progress)
        silence = abs(progress.seconds - last.seconds)  # the clock starts again with each run
        is_due = last.stage != progress.stage or silence >= _SECONDS_BETWEEN_LINES or not figures_text(last)
        if silence < _LONGEST_SILENCE and not (is_due and figures and figures != figures_text(last)):
            return False
        self._last = progress
        return True
