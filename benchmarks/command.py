"""Runs the `railplan` command as a user does, and takes its time and its peak memory."""

import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryFile
from typing import NamedTuple

import psutil

RAILPLAN = sys.executable, "-m", "railplan"
NATIONAL = "--stations", 1126, "--requests", 1616
SAMPLE_SECONDS = 0.05


class Usage(NamedTuple):
    seconds: float
    megabytes: float

    def cells(self) -> list[str]:
        return [f"{self.seconds:.1f}", f"{self.megabytes:,.0f}"]


def railplan(*arguments: object) -> Usage:
    """A command that fails ends the benchmark, with its output."""
    started, peak = time.perf_counter(), 0
    command = [*RAILPLAN, *map(str, arguments)]
    with TemporaryFile() as log, psutil.Popen(command, stdout=log, stderr=subprocess.STDOUT) as process:
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                peak = max(peak, sum(one.memory_info().rss for one in (process, *process.children(recursive=True))))
            time.sleep(SAMPLE_SECONDS)
        if process.returncode:
            log.seek(0)
            sys.exit(f"railplan {arguments[0]} failed:\n{log.read().decode(errors='replace')}")
    return Usage(time.perf_counter() - started, peak / 1e6)


def generated(folder: Path, *flags: object) -> Path:
    railplan("generate", folder, "--format", "parquet", *flags)
    return folder


def planned(case: Path, folder: Path, *flags: object) -> Usage:
    """Into `folder/plan`, with the workspace `folder/workspace`."""
    return railplan("plan", case, "--out", folder / "plan", "--workspace", folder / "workspace", *flags)
