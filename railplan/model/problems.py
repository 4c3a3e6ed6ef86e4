"""What can be wrong with a user's input, and how it is told: one by one, or a line for each cause."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from railplan.model.messages import Message, OptionNames, render, shown_as, words

# The message that stands for all the rows of one cause after those that are named one by one.
REST = "problems.rest"

_ROWS_SHOWN = 5


@dataclass(frozen=True)
class Problem:
    """One error or warning. `row` is the row as the user's editor numbers it; `column` is the user's own header.

    `cause` is made by `say`, so it reads as English and also carries a code and values. A `grave` warning marks input
    that is well formed but absurd, which must not replace a good plan unless a person says so.
    """

    cause: str
    file: str | None = None
    row: int | None = None
    column: str | None = None
    grave: bool = False

    @property
    def code(self) -> str | None:
        return self.cause.code if isinstance(self.cause, Message) else None

    @property
    def values(self) -> Mapping[str, Any]:
        return self.cause.values if isinstance(self.cause, Message) else {}

    @property
    def count(self) -> int:
        """The rows that it stands for."""
        return int(self.values["count"]) if self.code == REST else 1

    @property
    def kind(self) -> tuple[str, ...]:
        """What problems of one cause share: the code, and those of the causes within it."""
        return _kind(self.cause)

    def text(self, lang: str = "en", options: OptionNames | None = None) -> str:
        row = None if self.row is None else words("problems.row", lang, row=self.row)
        table = self.values.get("table")
        column = None if self.column is None else words("problems.column", lang, header=self.column, table=table)
        place = ", ".join(part for part in (self.file and shown_as("file", self.file, lang), row, column) if part)
        cause = render(self.cause, lang, options)
        return f"{place}: {cause}" if place else cause

    def __str__(self) -> str:
        return self.text()


def _kind(cause: str) -> tuple[str, ...]:
    if not isinstance(cause, Message):
        return (cause,)
    within = _kind(cause.values["cause"]) if isinstance(cause.values.get("cause"), str) else ()
    return within if cause.code == REST else (cause.code, *within)


class InputError(Exception):
    """Input that cannot be used, with every problem found in it. The command line prints it and exits with 2."""

    def __init__(self, problems: str | Iterable[Problem]) -> None:
        self.problems = (Problem(problems),) if isinstance(problems, str) else tuple(problems)
        super().__init__(self.problems)

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


def grouped(problems: Iterable[Problem]) -> list[list[Problem]]:
    """Problems of one cause in the rows of one column go together. Grave ones come first."""
    groups: dict[object, list[Problem]] = {}
    for problem in problems:
        key = problem if problem.row is None else (problem.file, problem.column, problem.kind)
        groups.setdefault(key, []).append(problem)
    return sorted(groups.values(), key=lambda group: not group[0].grave)


def digest(problems: Iterable[Problem], lang: str = "en", options: OptionNames | None = None) -> list[str]:
    """What every face shows of a case's warnings."""
    lines = []
    for first, *others in grouped(problems):
        rows = [problem.row for problem in others[:_ROWS_SHOWN] if problem.row is not None]
        count = sum(problem.count for problem in others)
        code = "problems.alike_first" if count > len(rows) else "problems.alike"
        more = f" {words(code, lang, count=count, rows=rows)}" if rows else ""
        lines.append(first.text(lang, options) + more)
    return lines


def first_problems(problems: Sequence[Problem], count: int) -> list[Problem]:
    """At most `count`, taken from each file in turn, so that one noisy file does not hide the others."""
    seen: dict[str | None, int] = {}
    turns = []
    for position, problem in enumerate(problems):
        seen[problem.file] = seen.get(problem.file, 0) + 1
        turns.append((seen[problem.file], position))
    return [problems[position] for position in sorted(position for _, position in sorted(turns)[:count])]
