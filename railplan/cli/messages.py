"""Messages on a terminal: in the user's language, with options named by their flags."""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TextIO

from railplan.model.messages import printable, render, words
from railplan.model.problems import Problem, digest

INTERRUPTED = 130  # the exit code after Ctrl-C

_ODD_FLAGS = {
    "origin": "--from",
    "destination": "--to",
    "max_age": "--max-age-days",
    "wagon_type": "--type",
    "volume_id": "--volume",
    "lookahead": "--lookahead-days",
}
_RULE = "!" * 72


def flag(option: str) -> str:
    return _ODD_FLAGS.get(option, f"--{option.replace('_', '-')}")


def worded(message: str | Problem, lang: str) -> str:
    return printable(message.text(lang, flag) if isinstance(message, Problem) else render(message, lang, flag))


def show(message: str | Problem, lang: str) -> None:
    """A result, on standard output."""
    print(worded(message, lang), flush=True)


def tell(message: str | Problem, lang: str) -> None:
    """A remark, on standard error."""
    sys.stdout.flush()  # keeps the two streams in order where they go to one file
    print(worded(message, lang), file=sys.stderr, flush=True)


@contextmanager
def unless_unread(*streams: TextIO) -> Iterator[None]:
    """A pipe's reader may have gone: `head` has seen enough, or Ctrl-C has ended `tee`. The rest then goes nowhere."""
    try:
        yield
    except BrokenPipeError:
        for stream in streams:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def warn(warnings: Iterable[Problem], lang: str) -> None:
    for line in warning_lines(warnings, lang):
        tell(line, lang)


def warning_lines(warnings: Iterable[Problem], lang: str) -> list[str]:
    """One line for each cause. Grave warnings come first, in a frame."""
    warnings = list(warnings)
    grave = _labelled("terminal.grave", [warning for warning in warnings if warning.grave], lang)
    plain = _labelled("terminal.warning", [warning for warning in warnings if not warning.grave], lang)
    return [_RULE, *grave, _RULE, *plain] if grave else plain


def _labelled(code: str, warnings: list[Problem], lang: str) -> list[str]:
    return [printable(words(code, lang, text=line)) for line in digest(warnings, lang, flag)]
