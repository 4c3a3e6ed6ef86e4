"""Whether there is memory for a large step. Libraries abort when it runs out, so such steps ask first."""

import sys

import psutil

_GIGABYTE = 1e9
_MAPPED = 250e6  # of address space that libraries and threads' stacks take without using it


def shortage(needed: float) -> dict[str, float] | None:
    """`needed` and `free` in gigabytes, for a message, if there are not that many bytes."""
    free = psutil.virtual_memory().available
    if sys.platform == "linux":
        process = psutil.Process()
        if (cap := process.rlimit(psutil.RLIMIT_AS)[0]) != psutil.RLIM_INFINITY:  # as under `ulimit -v`
            free = max(0, min(free, cap - process.memory_info().vms - _MAPPED))
    return {"needed": needed / _GIGABYTE, "free": free / _GIGABYTE} if needed > free else None
