"""How kernels are compiled: once, to a cache, and without the interpreter lock, so that threads can share the work.

Numba's cache watches each source file alone, so a kernel would go on running the old code of one that it calls. Here
the cache's folder is named for the source of all the kernels, and any edit or upgrade starts a new one. It lies under
`NUMBA_CACHE_DIR` if that is set, and otherwise in the user's cache folder. It can be deleted at any time.
"""

import hashlib
import os
import pickle
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])


def _cache_folder() -> Path | None:
    """None if it cannot be written. Every run then compiles."""
    here = Path(__file__).absolute()
    sources = [here, here.parents[1] / "network" / "model.py", *sorted(here.parent.glob("kernels/*.py"))]
    key = hashlib.sha256(repr([here, sys.version, numba.__version__, *map(Path.read_bytes, sources)]).encode())
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or user_cache_path("railplan", appauthor=False))
    folder = root / f"kernels-{key.hexdigest()[:16]}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        # A crash or a full disk can leave a file empty or cut short, on which Numba would fail for good.
        if cut := [path for path in folder.rglob("*.nb[ic]") if not path.read_bytes().endswith(pickle.STOP)]:
            for path in [*cut, *folder.glob("*.complete")]:
                path.unlink(missing_ok=True)
    except OSError:
        return None
    return folder


CACHE = _cache_folder()


def kernel(function: Function) -> Function:
    """Compile on first use. A kernel lies in `kernels/`, and may use only that package and `network/model.py`.

    There is no `fastmath`: with it, fresh and cached code order their sums differently, and so give different plans.
    """
    if CACHE:
        cast(Any, numba.config).CACHE_DIR = str(CACHE)
    return cast(Function, numba.njit(cache=bool(CACHE), nogil=True, error_model="numpy")(function))


def all_compiled_mark(kernels: str) -> Path | None:
    """A file whose presence says that the cache has all the kernels of this name. None if there is no cache."""
    return CACHE / f"{kernels}.complete" if CACHE else None
