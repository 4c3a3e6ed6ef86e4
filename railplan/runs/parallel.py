"""Independent pieces of work, such as scenarios, and how they are run. `flows/` runs them side by side on Dask."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from railplan.model.messages import say
from railplan.model.observer import Observer
from railplan.model.problems import InputError

# Picklable. It is given the number of cores that it may use (None: all), and an observer.
Piece = Callable[[int | None, Observer], Any]

# Called in the caller's process as each piece ends, with its label and its result or a `Failure`. It may return a dict
# of plain values, to be the piece's row of a table in Prefect's UI.
OnDone = Callable[[str, Any], object]


@dataclass(frozen=True)
class Failure:
    """Why a piece has no result, in one line."""

    cause: str

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        if isinstance(error, InputError | OSError):
            return cls(" ".join(str(error).split()))
        return cls(say("runs.fault", kind=type(error).__name__, text=" ".join(str(error).split())))


class MapWork(Protocol):
    """Runs every piece. One that fails does not stop the others."""

    def __call__(self, pieces: Mapping[str, Piece], on_done: OnDone, /) -> None: ...


def in_turn(pieces: Mapping[str, Piece], on_done: OnDone, /) -> None:
    """One after another, in this process."""
    for label, piece in pieces.items():
        on_done(label, attempt(piece, None, Observer()))


def attempt(piece: Piece, threads: int | None, observer: Observer) -> Any:
    try:
        return piece(threads, observer)
    except Exception as error:
        return Failure.of(error)
