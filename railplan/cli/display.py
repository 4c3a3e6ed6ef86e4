"""Progress on standard error: one live line on a terminal, plain lines in a log."""

import os
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from railplan.case.problems import Problem
from railplan.options import Progress
from railplan.progress import COMPILING, COMPILING_NOTICE, Throttle, figures_text, first_problems

if TYPE_CHECKING:
    from rich.progress import Progress as LiveLine

MOST_WARNINGS = 10


@contextmanager
def progress_display() -> Iterator["LogDisplay"]:
    if not sys.stderr.isatty() or os.environ.get("TERM") == "dumb":
        yield LogDisplay()
        return
    from rich.console import Console
    from rich.progress import Progress as LiveLine
    from rich.progress import SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with LiveLine(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as line:
        yield TerminalDisplay(line)


def printable(text: object) -> str:
    """Users' text without the control characters that a terminal would obey."""
    return "".join(letter if letter.isprintable() or letter == "\n" else " " for letter in str(text))


class LogDisplay:
    """A line for each stage, and one now and then as the figures improve."""

    def __init__(self) -> None:
        self._started = time.monotonic()
        self._throttle = Throttle()
        self._told_of_compiling = False
        self._held: list[str] = []

    def begin(self, stage: str) -> None:
        """The first stages are told once the input has passed, so that its errors stand alone."""
        self._held.append(self._timed(stage))
        if stage not in ("ingest", "validate"):
            self._release()

    def update(self, progress: Progress) -> None:
        if progress.stage != COMPILING:
            self._show(progress)
        elif not self._told_of_compiling:
            self._told_of_compiling = True
            self._say(COMPILING_NOTICE)

    def warn(self, warnings: Sequence[Problem]) -> None:
        self._release()
        for warning in first_problems(warnings, MOST_WARNINGS):
            self._say(f"Warning: {printable(warning)}")
        if (more := len(warnings) - MOST_WARNINGS) > 0:
            self._say(f"... and {more:,} more. `railplan validate CASE` lists the warnings.")

    def _show(self, progress: Progress) -> None:
        if self._throttle.lets_through(progress):
            self._say(self._timed(f"{progress.stage}: {figures_text(progress)}"))

    def _timed(self, text: str) -> str:
        return f"{time.monotonic() - self._started:6.1f} s  {text}"

    def _release(self) -> None:
        while self._held:
            self._say(self._held.pop(0))

    def _say(self, text: str) -> None:
        print(text, file=sys.stderr, flush=True)


class TerminalDisplay(LogDisplay):
    """One line that is rewritten, and is gone at the end."""

    def __init__(self, line: "LiveLine") -> None:
        super().__init__()
        self._line, self._task = line, line.add_task("starting", total=None)
        self._figures = ""

    def begin(self, stage: str) -> None:
        self._line.update(self._task, description=f"{stage:<8} {self._figures}", refresh=True)

    def _show(self, progress: Progress) -> None:
        self._figures = figures_text(progress)
        self._line.update(self._task, description=f"{progress.stage:<8} {self._figures}")

    def _say(self, text: str) -> None:
        self._line.console.out(text, highlight=False)
