"""A solve's progress and a case's warnings in words, for a terminal, a log or Prefect's UI."""

import time
from collections.abc import Sequence

from railplan.model.messages import phrases, say, words
from railplan.model.options import Progress
from railplan.model.problems import Problem

COMPILING = "compiling kernels"
COMPILING_NOTICE = say("progress.compiling")

_SECONDS_BETWEEN_LINES = 2.0


def figures_text(progress: Progress, lang: str = "en") -> str:
    """Profit, bound and gap, as far as they are known."""
    money = {"profit": progress.profit, "bound": progress.bound}
    parts = [words(f"progress.{name}", lang, amount=amount) for name, amount in money.items() if amount is not None]
    if (gap := progress.gap) is not None:
        parts.append(words("progress.gap", lang, gap=gap) if gap < 1 else words("progress.wide_gap", lang))
    return ", ".join(parts)


def stage_name(stage: str, lang: str) -> str:
    return words(f"progress.{stage}", lang) if stage in phrases("progress") else stage


def first_problems(problems: Sequence[Problem], count: int) -> list[Problem]:
    """At most `count`, taken from each file in turn, so that one noisy file does not hide the others."""
    seen: dict[str | None, int] = {}
    turns = []
    for position, problem in enumerate(problems):
        seen[problem.file] = seen.get(problem.file, 0) + 1
        turns.append((seen[problem.file], position))
    return [problems[position] for position in sorted(position for _, position in sorted(turns)[:count])]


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
    """Picks the reports that earn a line in a log: new figures, and not too often."""

    def __init__(self) -> None:
        self._last: Progress | None = None

    def lets_through(self, progress: Progress) -> bool:
        last = self._last
        if progress.profit is None and progress.bound is None:
            return False
        if last and figures_text(last) == figures_text(progress):
            return False
        if last and last.stage == progress.stage and progress.seconds - last.seconds < _SECONDS_BETWEEN_LINES:
            return False
        self._last = progress
        return True
