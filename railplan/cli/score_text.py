"""A score, for a terminal."""

from collections.abc import Sequence

import polars as pl

from railplan.analysis.score.scoring import Score
from railplan.cli.messages import worded
from railplan.cli.text_table import text_table
from railplan.model.messages import say, written
from railplan.model.problems import Problem
from railplan.report import score as score_tables
from railplan.report.labels import header

_LINES, _CASES = 10, 5  # of a table of differences, and of one kind of fault; the workbook has them all


def score_text(score: Score, lang: str) -> str:
    blocks = [
        "\n".join(worded(sentence, lang) for sentence in score_tables.verdict(score)),
        _problems("broken", score.broken, lang),
        _problems("not_made", score.not_made, lang),
        _table(score_tables.figures(score, lang), lang),
        _largest("requests", score_tables.requests(score, lang), lang),
        _largest("empty_lanes", score_tables.empty_lanes(score, lang), lang),
    ]
    return "\n\n".join(filter(None, blocks))


def _problems(title: str, problems: Sequence[Problem], lang: str) -> str:
    """Each kind of fault is shown, with its first few cases."""
    kinds: dict[str | None, list[str]] = {}
    for problem in problems:
        kinds.setdefault(problem.code, []).append(worded(problem, lang))
    lines = []
    for alike in kinds.values():
        lines += alike[:_CASES]
        if len(alike) > _CASES:
            lines.append(worded(say("check.more_alike", count=len(alike) - _CASES), lang))
    return "\n  ".join([worded(say(f"score.{title}"), lang) + ":", *lines]) if lines else ""


def _largest(title: str, table: pl.DataFrame, lang: str) -> str:
    if table.is_empty():
        return ""
    heading = say("score.largest", title=say(f"score.{title}"), shown=min(_LINES, table.height), count=table.height)
    return f"{worded(heading, lang)}\n{_table(table.head(_LINES), lang)}"


def _table(table: pl.DataFrame, lang: str) -> str:
    numbers = [place for place, column in enumerate(table) if column.dtype.is_numeric()]
    rows = [
        [written(cell, lang, "money") if place in numbers else cell for place, cell in enumerate(row)]
        for row in table.rows()
    ]
    return text_table([header(column, lang) for column in table.columns], rows, numbers)
