"""How kernels are compiled: once, to a cache, and without the interpreter lock, so that threads can share the work.

Numba's own cache watches each source file alone, so a kernel would go on running the old code of one that it calls.
Here the cache folder is named for the source of all the kernels, and any edit or upgrade starts a new one. It lies
under `NUMBA_CACHE_DIR` if that is set, and otherwise in the user's cache folder. It can be deleted at any time.

Loading Numba takes about a second and 150 MB, so it waits for the first kernel that needs it.
"""

import hashlib
import inspect
import os
import pickle
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache, update_wrapper, wraps
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from platformdirs import user_cache_path

Function = TypeVar("Function", bound=Callable[..., Any])

_HERE = Path(__file__).parent
_MARK = "complete"
# There is no `fastmath`: with it, fresh and cached code order their sums differently, and so give different plans.
_FLAGS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_FEW_NUMBERS = 10_000  # Python gets through arrays of this size in a hundredth of the time that Numba takes to load

_lock, _loaded = threading.RLock(), threading.Event()
_to_lower: list[tuple[Callable[..., Any], Callable[[Any, list[Any]], Any]]] = []


def kernel(function: Function) -> Function:
    """Compile on first use. A kernel may use the kernels and constants of its own folder and of `solve/kernels`."""
    return cast(Function, _Kernel(function, plain=False))


def plain_kernel(function: Function) -> Function:
    """A kernel that gives the very same result as plain Python, and so runs on small arrays without Numba."""
    return cast(Function, _Kernel(function, plain=True))


def lowered(instructions: Callable[[Any, list[Any]], Any]) -> Callable[[Function], Function]:
    """In kernels, the function becomes the LLVM `instructions(builder, arguments)`, which give a 64-bit float."""

    def note(function: Function) -> Function:
        _to_lower.append((function, instructions))
        return function

    return note


def _lower(function: Callable[..., Any], instructions: Callable[[Any, list[Any]], Any]) -> None:
    from numba import types
    from numba.core.cgutils import create_struct_proxy
    from numba.extending import lower_builtin, type_callable

    def emit(context: Any, builder: Any, signature: Any, arguments: list[Any]) -> Any:
        def plain(kind: Any, value: Any) -> Any:
            if isinstance(kind, types.Array):
                return create_struct_proxy(kind)(context, builder, value=value).data
            return context.cast(builder, value, kind, types.intp) if isinstance(kind, types.Integer) else value

        return instructions(builder, list(map(plain, signature.args, arguments)))

    lower_builtin(function, types.VarArg(types.Any))(emit)
    type_callable(function)(lambda _: wraps(function)(lambda *kinds: types.float64))


def load_numba() -> None:
    """From now on every kernel runs compiled."""
    with _lock:
        if not _loaded.is_set():
            from numba import typeof
            from numba.extending import typeof_impl

            typeof_impl.register(_Kernel, lambda called, _: typeof(called.compiled()))
            _loaded.set()
            with _hidden("scipy.linalg.cython_blas"):  # no kernel uses BLAS, and it is a quarter of the time
                _compile(_nothing)()


def _nothing() -> None:
    """Numba loads most of itself at its first call."""


@contextmanager
def _hidden(module: str) -> Iterator[None]:
    """As if it were not installed, unless it is in use."""
    modules: dict[str, Any] = sys.modules
    modules.setdefault(module, None)
    try:
        yield
    finally:
        if modules[module] is None:
            del modules[module]


class _Kernel:
    def __init__(self, function: Callable[..., Any], plain: bool) -> None:
        update_wrapper(self, function)
        self.function, self.plain = function, plain
        self._compiled: Callable[..., Any] | None = None

    def __call__(self, *arguments: Any) -> Any:
        if self.plain and not _loaded.is_set() and _numbers_in(arguments) <= _FEW_NUMBERS:
            with np.errstate(all="ignore"):
                return self.function(*arguments)
        return (self._compiled or self.compiled())(*arguments)

    def compiled(self) -> Callable[..., Any]:
        with _lock:
            self._compiled = self._compiled or _compile(self.function)
            return self._compiled


def _numbers_in(value: object) -> int:
    return sum(map(_numbers_in, value)) if isinstance(value, tuple) else getattr(value, "size", 1)


def _compile(function: Callable[..., Any]) -> Any:
    load_numba()
    import numba

    while _to_lower:
        _lower(*_to_lower.pop())
    config: Any = numba.config
    usual, config.CACHE_LOCATOR_CLASSES = config.CACHE_LOCATOR_CLASSES, f"{__name__}.{Locator.__name__}"
    try:
        return numba.njit(cache=True, **_FLAGS)(function)
    except RuntimeError:  # no folder can be written: compile on every run
        return numba.njit(**_FLAGS)(function)
    finally:
        config.CACHE_LOCATOR_CLASSES = usual


def all_compiled_mark(kernels: str = "kernels") -> Path | None:
    """A file whose presence says that the cache has all the kernels of a folder. None if there is no cache."""
    folder = _cache_folder(_HERE / kernels)
    return folder / _MARK if folder else None


class Locator:
    """Tells Numba where a kernel is cached, by the methods that `NUMBA_CACHE_LOCATOR_CLASSES` asks for."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "Locator | None":
        folder = _cache_folder(Path(inspect.getfile(function)).parent)
        return cls(folder) if folder else None

    def ensure_cache_path(self) -> None:
        self.folder.mkdir(parents=True, exist_ok=True)

    def get_cache_path(self) -> str:
        return str(self.folder)

    def get_source_stamp(self) -> str:
        return self.folder.name

    def get_disambiguator(self) -> str:
        return "kernel"


@cache
def _cache_folder(sources: Path) -> Path | None:
    """The first folder that can be written, cleared of damaged files."""
    name, chosen = f"kernels-{_source_key(sources)}", os.environ.get("NUMBA_CACHE_DIR")
    for root in [Path(chosen)] if chosen else [user_cache_path("railplan", appauthor=False), _HERE / "__pycache__"]:
        with suppress(OSError):
            folder = root / name
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            _drop_cut_files(folder)
            return folder
    return None


def _source_key(sources: Path) -> str:
    own = (text for path in sorted(sources.glob("*.py")) if b"kernel\ndef " in (text := path.read_bytes()))
    shared = (path.read_bytes() for path in sorted(_HERE.glob("kernels/*.py")))
    return hashlib.sha256(b"\0".join([f"{version('numba')} {_FLAGS}".encode(), *shared, *own])).hexdigest()[:16]


def _drop_cut_files(folder: Path) -> None:
    """A crash or a full disk can leave a file empty or cut short, on which Numba would fail for good."""
    for path in folder.glob("*.nb[ic]"):
        if not path.read_bytes().endswith(pickle.STOP):
            path.unlink(missing_ok=True)
            (folder / _MARK).unlink(missing_ok=True)
