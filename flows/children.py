"""The processes that a command starts beside itself, and keeps running."""

import atexit
import os
import subprocess
import sys
import time
from collections.abc import Sequence
from functools import cache
from pathlib import Path
from typing import Any

_STOP_SECONDS = 20
_MOST_DEATHS, _WITHIN_SECONDS = 3, 600  # more than this is a fault that starting again will not mend
_LONGEST_LOG = 10_000_000  # bytes

# Ctrl-C is to reach the command alone. It then stops its runs first, and its server last.
_DETACHED: dict[str, Any]
if sys.platform == "win32":
    _DETACHED = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
else:
    _DETACHED = {"start_new_session": True}


@cache
def tether_children() -> None:
    """From now on, no child of this process outlives it, even if it is killed."""
    command = [sys.executable, "-P", str(Path(__file__).with_name("tether.py")), str(os.getpid())]
    nowhere = subprocess.DEVNULL
    tether = subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere, **_DETACHED)
    atexit.register(tether.poll)  # keeps the handle, which would warn if it were dropped while the process runs


class Child:
    """A Python module run as a process, with its output in `log`."""

    def __init__(self, module: str, arguments: Sequence[object], log: Path) -> None:
        self.log = log
        self._command = [sys.executable, "-P", "-m", module, *map(str, arguments)]
        self._deaths: list[float] = []
        self._process = self._start()

    def _start(self) -> subprocess.Popen[bytes]:
        too_long = self.log.exists() and self.log.stat().st_size > _LONGEST_LOG
        with self.log.open("wb" if too_long else "ab") as output:
            streams: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": output}
            return subprocess.Popen(self._command, cwd=self.log.parent, **streams, **_DETACHED)

    @property
    def exit_code(self) -> int | None:
        return self._process.poll()

    def revive(self) -> bool:
        """Start it again after its death, unless it keeps dying."""
        now = time.monotonic()
        self._deaths = [moment for moment in self._deaths if now - moment < _WITHIN_SECONDS] + [now]
        if len(self._deaths) > _MOST_DEATHS:
            return False
        self._process = self._start()
        return True

    def stop(self) -> None:
        self._process.terminate()
        try:
            self._process.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
