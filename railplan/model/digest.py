"""Problems as a few readable lines: one for each cause, with its count and its first rows."""

from collections.abc import Iterable

from railplan.model.messages import OptionNames, words
from railplan.model.problems import Problem

_ROWS_SHOWN = 5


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
