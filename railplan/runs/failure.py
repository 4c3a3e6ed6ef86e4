"""Any error that ends a run, as problems that every face can put into words."""

from railplan.model.messages import say
from railplan.model.problems import InputError, Problem
from railplan.runs.interruption import Stopped


def problems_of(error: BaseException) -> list[Problem]:
    """The causes, then the error's notes, which say what had been done by then."""
    return [*_causes(error), *map(Problem, getattr(error, "__notes__", ()))]


def _causes(error: BaseException) -> list[Problem]:
    if isinstance(error, InputError):
        return list(error.problems)
    if isinstance(error, KeyboardInterrupt):
        return [Problem(say("runs.interrupted"))]
    if isinstance(error, Stopped):
        return [Problem(say("runs.cancelled"))]
    if isinstance(error, MemoryError):
        return [Problem(say("runs.no_memory"))]
    if not isinstance(error, OSError):
        return [Problem(say("runs.fault", kind=type(error).__name__, text=str(error))), Problem(say("runs.our_fault"))]
    if error.filename:
        return [Problem(str(error.strerror), str(error.filename))]
    # An error raised with one message keeps it, so that it can be put into another language.
    return [Problem(error.args[0] if len(error.args) == 1 and isinstance(error.args[0], str) else str(error))]
