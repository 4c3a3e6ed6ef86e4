"""Progress on standard error: one live line on a terminal, plain lines in a log. It hears Ctrl-C too."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from typing import TYPE_CHECKING, TypeVar

from railplan.cli.messages import unless_unread, warning_lines, worded
from railplan.model.messages import say
from railplan.model.observer import (
    COMPILING,
    COMPILING_NOTICE,
    STAGES_WITH_A_PLAN,
    STARTING,
    Observer,
    Progress,
    Throttle,
    figures_text,
    stage_name,
    state_text,
)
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
    """A line for each stage, and one now and then as the figures improve or time passes."""

    def __init__(self, lang: str = "en") -> None:
        self.lang = lang
        self.grave: list[Problem] = []
        self._started = time.monotonic()
        self._throttle = Throttle()
        self._told_of_compiling = False
        self._held: list[str] = []
        self._has_plan = self._has_enough = False

    @contextmanager
    def ctrl_c_keeps_the_plan(self) -> Iterator[None]:
        """Once there is a plan, the first Ctrl-C makes do with it. A process that is deaf to Ctrl-C stays so."""

        def hear(*_: object) -> None:
            if self._has_enough or not self._has_plan:
                raise KeyboardInterrupt
            self._has_enough = True
            with suppress(RuntimeError):  # the signal came in the middle of another line
                self._say(worded(say("terminal.finishing"), self.lang))

        is_main = threading.current_thread() is threading.main_thread()
        if not is_main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return
        signal.signal(signal.SIGINT, hear)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)

    def has_enough(self) -> bool:
        return self._has_enough

    def stage(self, name: str, work: Callable[[], Result], /) -> Result:
        self._has_plan = name in STAGES_WITH_A_PLAN
        self.begin(name)
        return work()

    def begin(self, stage: str) -> None:
        """The first stages are told once the input has passed or proves slow, so that its errors stand alone."""
        self._held.append(self._timed(stage_name(stage, self.lang)))
        if stage not in ("ingest", "validate"):
            self._release()

    def show(self, progress: Progress) -> None:
        if progress.stage == COMPILING and not self._told_of_compiling:
            self._told_of_compiling = True
            self._say(worded(COMPILING_NOTICE, self.lang))
        self._show_figures(progress)

    def warn(self, warnings: Sequence[Problem]) -> None:
        self._release()
        self.grave += [warning for warning in warnings if warning.grave]
        for line in warning_lines(warnings, self.lang):
            self._say(line)

    def _show_figures(self, progress: Progress) -> None:
        if self._throttle.lets_through(progress):
            self._release()
            self._say(self._timed(f"{stage_name(progress.stage, self.lang)}: {state_text(progress, self.lang)}"))

    def _timed(self, text: str) -> str:
        return f"{time.monotonic() - self._started:6.1f} s  {text}"

    def _release(self) -> None:
        held, self._held = self._held, []
        for line in held:
            self._say(line)

    def _say(self, text: str) -> None:
        with unless_unread(sys.stderr) if self._has_enough else nullcontext():
            print(f"{text}\n", end="", file=sys.stderr, flush=True)  # in one write, as several threads speak


class TerminalDisplay(LogDisplay):
    """One line that is rewritten, and is gone at the end."""

    def __init__(self, line: "LiveLine", lang: str) -> None:
        super().__init__(lang)
        self._line, self._task = line, line.add_task(stage_name(STARTING, lang), total=None)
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
