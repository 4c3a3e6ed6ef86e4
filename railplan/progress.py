"""A solve's progress and a case's warnings in words, for a terminal, a log or Prefect's UI."""

from collections.abc import Sequence

from railplan.case.problems import Problem
from railplan.options import Progress

COMPILING = "compiling kernels"
COMPILING_NOTICE = "Compiling the solver's kernels. This happens once after installing, and can take a minute."

_SECONDS_BETWEEN_LINES = 2.0


def figures_text(progress: Progress) -> str:
    """Profit, bound and gap, as far as they are known."""
    money = {"profit": progress.profit, "bound": progress.bound}
    parts = [f"{name} {_money(amount)}" for name, amount in money.items() if amount is not None]
    if (gap := progress.gap) is not None:
        parts.append(f"gap {gap:.4%}" if gap < 1 else "gap 100% or more")
    return ", ".join(parts)


def _money(amount: float) -> str:
    return f"{amount:,.0f}" if abs(amount) >= 1e5 else f"{amount:,.2f}"


def first_problems(problems: Sequence[Problem], count: int) -> list[Problem]:
    """At most `count`, taken from each file in turn, so that one noisy file does not hide the others."""
    seen: dict[str | None, int] = {}
    turns = []
    for position, problem in enumerate(problems):
        seen[problem.file] = seen.get(problem.file, 0) + 1
        turns.append((seen[problem.file], position))
    return [problems[position] for position in sorted(position for _, position in sorted(turns)[:count])]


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
