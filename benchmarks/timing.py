"""How the benchmarks time things: a process with all that it starts, or calls side by side."""

import os
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median
from threading import Event, Thread
from typing import NamedTuple

import psutil

SAMPLE_SECONDS = 0.02
SAMPLES_A_SEARCH = 10  # finding a process's children costs far more than reading their memory


class Seconds(NamedTuple):
    wall: float
    cpu: float


@dataclass
class ProcessRun:
    """Lines of output and memory samples are stamped with the seconds since the start."""

    seconds: Seconds = field(default=Seconds(0, 0))
    exit_code: int = 0
    out_of_memory: bool = False
    lines: list[tuple[float, str]] = field(default_factory=list)
    megabytes: list[tuple[float, float]] = field(default_factory=list)

    @property
    def output(self) -> str:
        return "\n".join(line for _, line in self.lines)

    def peak(self, start: float = 0, end: float = float("inf")) -> float:
        """Megabytes. The last sample before `start` counts, so that a short span has one."""
        before = [size for at, size in self.megabytes if at < start][-1:]
        return max([*before, *(size for at, size in self.megabytes if start <= at <= end)], default=0)

    def or_exit(self) -> "ProcessRun":
        if self.exit_code:
            raise SystemExit(f"The measured process failed:\n{self.output}")
        return self


def run_process(
    command: Sequence[object],
    folder: Path | None = None,
    variables: Mapping[str, str] | None = None,
    most_megabytes: float = float("inf"),
) -> ProcessRun:
    """Memory is the resident sizes of the process and its descendants, added up. Above the cap, they are killed.

    Python may cache bytecode, as it has for any installed package.
    """
    variables = {name: value for name, value in (variables or os.environ).items() if name != "PYTHONDONTWRITEBYTECODE"}
    run, ended, started = ProcessRun(), Event(), _clocks()
    with subprocess.Popen(
        list(map(str, command)), cwd=folder, env=variables, stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    ) as process:
        watcher = Thread(target=_watch, args=(psutil.Process(process.pid), run, started.wall, most_megabytes, ended))
        watcher.start()
        try:
            for line in process.stdout or ():
                run.lines.append((time.perf_counter() - started.wall, line.decode(errors="replace").rstrip()))
            _, status, usage = os.wait4(process.pid, 0)
            run.seconds = Seconds(time.perf_counter() - started.wall, usage.ru_utime + usage.ru_stime)
            run.exit_code = process.returncode = os.waitstatus_to_exitcode(status)
        finally:
            ended.set()
            watcher.join()
            process.terminate()
    return run


def _watch(root: psutil.Process, run: ProcessRun, started: float, most_megabytes: float, ended: Event) -> None:
    tree = [root]
    while not ended.wait(SAMPLE_SECONDS):
        size = 0.0
        if len(run.megabytes) % SAMPLES_A_SEARCH == 0:
            with suppress(psutil.NoSuchProcess):
                tree = [root, *root.children(recursive=True)]
        for process in tree:
            with suppress(psutil.NoSuchProcess):
                size += process.memory_info().rss / 1e6
        run.megabytes.append((time.perf_counter() - started, size))
        if size > most_megabytes:
            run.out_of_memory = True
            for process in tree:
                with suppress(psutil.NoSuchProcess):
                    process.kill()


def as_job(
    command: Sequence[object], folder: Path | None = None, variables: Mapping[str, str] | None = None
) -> Callable[[], object]:
    """A command for `side_by_side`."""
    return lambda: run_process(command, folder, variables).or_exit()


def side_by_side(jobs: Mapping[str, Callable[[], object]], rounds: int) -> dict[str, Seconds]:
    """Medians of alternating runs. CPU time includes that of child processes."""
    taken: dict[str, list[Seconds]] = {name: [] for name in jobs}
    for _ in range(rounds):
        for name, job in jobs.items():
            before = _clocks()
            job()
            after = _clocks()
            taken[name].append(Seconds(after.wall - before.wall, after.cpu - before.cpu))
    return {name: Seconds(*map(median, zip(*runs, strict=True))) for name, runs in taken.items()}


def _clocks() -> Seconds:
    return Seconds(time.perf_counter(), sum(os.times()[:4]))
