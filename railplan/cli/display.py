"""Progress on standard error: one live line on a terminal, plain lines in a log."""

import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypeVar

from railplan.cli.messages import warning_lines, worded
from railplan.model.observer import COMPILING, COMPILING_NOTICE, Observer, Progress, Throttle, figures_text, stage_name
from railplan.model.problems import Problem

if TYPE_CHECKING:
    from rich.progress import Progress as LiveLine


Result = TypeVar("Result")


@contextmanager
def progress_display(lang: str = "en") -> Iterator["LogDisplay"]:
    if not sys.stderr.isatty() or os.environ.get("TERM") == "dumb":
        yield LogDisplay(lang)
        return
    from rich.console import Console
    from rich.progress import Progress as LiveLine
    from rich.progress import SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with LiveLine(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as line:
        yield TerminalDisplay(line, lang)


class LogDisplay(Observer):
    """A line for each stage, and one now and then as the figures improve."""

    def __init__(self, lang: str = "en") -> None:
        self.lang = lang
        self.grave: list[Problem] = []
        self._started = time.monotonic()
        self._throttle = Throttle()
        self._told_of_compiling = False
        self._held: list[str] = []

    def stage(self, name: str, work: Callable[[], Result], /) -> Result:
        self.begin(name)
        return work()

    def begin(self, stage: str) -> None:
        """The first stages are told once the input has passed, so that its errors stand alone."""
        self._held.append(self._timed(stage_name(stage, self.lang)))
        if stage not in ("ingest", "validate"):
            self._release()

    def show(self, progress: Progress) -> None:
        if progress.stage != COMPILING:
            self._show_figures(progress)
        elif not self._told_of_compiling:
            self._told_of_compiling = True
            self._say(worded(COMPILING_NOTICE, self.lang))

    def warn(self, warnings: Sequence[Problem]) -> None:
        self._release()
        self.grave += [warning for warning in warnings if warning.grave]
        for line in warning_lines(warnings, self.lang):
            self._say(line)

    def _show_figures(self, progress: Progress) -> None:
        if self._throttle.lets_through(progress):
            self._say(self._timed(f"{stage_name(progress.stage, self.lang)}: {figures_text(progress, self.lang)}"))

    def _timed(self, text: str) -> str:
        return f"{time.monotonic() - self._started:6.1f} s  {text}"

    def _release(self) -> None:
        while self._held:
            self._say(self._held.pop(0))

    def _say(self, text: str) -> None:
        print(text, file=sys.stderr, flush=True)


class TerminalDisplay(LogDisplay):
    """One line that is rewritten, and is gone at the end."""

    def __init__(self, line: "LiveLine", lang: str) -> None:
        super().__init__(lang)
        self._line, self._task = line, line.add_task(stage_name("starting", lang), total=None)
        self._figures = ""

    def begin(self, stage: str) -> None:
        self._line.update(self._task, description=self._described(stage), refresh=True)

    def _show_figures(self, progress: Progress) -> None:
        self._figures = figures_text(progress, self.lang)
        self._line.update(self._task, description=self._described(progress.stage))

    def _described(self, stage: str) -> str:
        return f"{stage_name(stage, self.lang):<8} {self._figures}"

    def _say(self, text: str) -> None:
        self._line.console.out(text, highlight=False)
