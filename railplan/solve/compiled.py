"""How kernels are compiled: once, to a cache, and without the interpreter lock, so that threads can share the work.

Numba keeps the cache beside the source, or in the user's cache folder where the package is read-only.
"""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile with exact floating point.

    With `fastmath`, freshly compiled and cached code order their sums differently, and so give different plans.
    """
    try:
        return cast(Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:  # no folder can be written: compile on every run
        return cast(Function, numba.njit(nogil=True, error_model="numpy")(function))
