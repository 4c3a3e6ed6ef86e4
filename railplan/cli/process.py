"""Settings of the whole process that suit a command. A program that imports Railplan keeps its own."""

import atexit
import ctypes
import gc
import os
import sys
from contextlib import suppress

from railplan.model.messages import say
from railplan.model.problems import InputError, Problem

_OBJECTS_A_COLLECTION = 500_000  # imports make nearly as many, which stay; looking through them is wasted time
_SWITCH_SECONDS = (
    0.0005  # the wait for the interpreter after each call into a library, while another thread runs Python
)
_LIBRARY_BYTES = 350e6  # of Polars, NumPy and DuckDB at work on a small case
# For Polars' jemalloc: one heap, whose unused pages go back to the system soon. Polars adds it to its own settings.
_POLARS_HEAP = "narenas:1,dirty_decay_ms:100,muzzy_decay_ms:0"
_M_ARENA_MAX = -8  # from malloc.h


def tune_process() -> None:
    """Call before NumPy or Polars is imported or any thread is started. Refuses to start in too little memory."""
    from railplan.model.memory import shortage

    if sizes := shortage(_LIBRARY_BYTES):
        raise InputError([Problem(say("runs.no_memory_to_start", **sizes))])
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # little here uses BLAS, and its idle threads spin
    os.environ["_RJEM_MALLOC_CONF"] = _POLARS_HEAP  # a parent that imported Polars has left its own here
    gc.set_threshold(_OBJECTS_A_COLLECTION)
    atexit.register(gc.freeze)  # spares the collections at exit
    sys.setswitchinterval(_SWITCH_SECONDS)
    if sys.platform == "linux":
        with suppress(AttributeError):  # with one heap, a stage reuses the memory that another thread has freed
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
