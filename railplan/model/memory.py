"""How much more memory this process may take. Libraries abort when it runs out, so large steps ask first."""

import ctypes
import math
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

GIGABYTE = 1e9

_MAPPED = 250e6  # of address space that libraries and threads' stacks take without using it
_MEMBERSHIP, _GROUPS = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# By the controller's name, which is empty in version 2: the file of the cap, and the line of `memory.stat` for the use.
# Cached files are left out, as they are given up when memory is wanted.
_CAPS = {"": ("memory.max", "anon"), "memory": ("memory.limit_in_bytes", "total_rss")}


def free_memory() -> float:
    """In bytes: the least of what the machine, the control groups and the process's own limits still allow."""
    return max(0.0, min(psutil.virtual_memory().available, _left_to_process(), *_left_in_groups()))


def shortage(needed: float) -> dict[str, float] | None:
    """`needed` and `free` in gigabytes, for a message, if there are not that many bytes."""
    free = free_memory()
    return {"needed": needed / GIGABYTE, "free": free / GIGABYTE} if needed > free else None


def give_back() -> None:
    """Returns to the system what NumPy and the kernels have freed. Polars has its own heap, and cannot reuse it."""
    if sys.platform == "linux":
        with suppress(AttributeError):  # only glibc has it
            ctypes.CDLL(None).malloc_trim(0)


def _left_in_groups() -> Iterator[float]:
    """A container or a service may be capped in its own group, or in any above it."""
    with suppress(OSError):
        for _, controller, path in (line.split(":", 2) for line in _MEMBERSHIP.read_text().splitlines()):
            own = Path(path.lstrip("/"))
            for group in [own, *own.parents] if controller in _CAPS else []:
                yield _left_in(_GROUPS / controller / group, *_CAPS[controller])


def _left_in(group: Path, cap: str, use: str) -> float:
    with suppress(OSError, ValueError, KeyError):
        most = int((group / cap).read_text())
        return most - int(dict(line.split() for line in (group / "memory.stat").read_text().splitlines())[use])
    return math.inf


def _left_to_process() -> float:
    """Under `ulimit -v` or `ulimit -d`."""
    if sys.platform != "linux":
        return math.inf
    process = psutil.Process()
    used = process.memory_info()
    caps = (process.rlimit(psutil.RLIMIT_AS)[0], used.vms), (process.rlimit(psutil.RLIMIT_DATA)[0], used.data)
    return min((cap - taken - _MAPPED for cap, taken in caps if cap != psutil.RLIM_INFINITY), default=math.inf)
