"""What a sheet's marks do to a table: a struck-out row is left out, and a hidden one is read like any other."""

from collections import defaultdict
from dataclasses import replace

import polars as pl

from railplan.model.messages import say
from railplan.model.problems import REST, Problem
from railplan.model.tables import limits
from railplan.reading.formats.grid import Grid
from railplan.reading.headers.match import Header
from railplan.reading.source import Source
from railplan.reading.words import listing


def without_struck(body: pl.DataFrame, grid: Grid, header: Header, source: Source) -> pl.DataFrame:
    """`body` has the table's rows, with `row` and the grid's columns."""
    marks, rows = grid.marks(), set(body["row"])
    if marks.is_unknown:
        source.warnings.append(Problem(say("reading.marks_unknown"), source.file))
    read = {grid.cells.columns[k]: header.texts[k] for k in sorted(header.used)}
    struck: dict[int, dict[str, bool]] = defaultdict(dict)
    for (column, row), is_whole in marks.struck.items():
        if column in read and row in rows:
            struck[row][column] = is_whole
    gone = _struck_rows(struck, grid, header)
    source.warnings += _named([Problem(say("reading.struck_row"), source.file, row) for row in gone])
    cause = say("reading.struck_cell_read" if header.spec.wide else "reading.struck_cell")
    doubtful = [Problem(cause, source.file, row, read[min(struck[row])]) for row in sorted(struck.keys() - set(gone))]
    (source.warnings if header.spec.wide else source.errors).extend(_named(doubtful))
    if hidden := sorted(marks.hidden_rows & rows - set(gone)):
        source.warnings.append(
            Problem(say("reading.hidden_rows", count=len(hidden), rows=listing(hidden)), source.file)
        )
    return body.filter(~pl.col("row").is_in(gone)) if gone else body


def _struck_rows(struck: dict[int, dict[str, bool]], grid: Grid, header: Header) -> list[int]:
    """Those whose needed cells are all struck out. A cell that rows share, merged or filled down, need not be."""
    specs = {grid.cells.columns[at[0]]: header.spec[name] for name, at in header.places.items()}
    needed = [column for column, spec in specs.items() if (spec.required or spec.stands_for) and not spec.fill_down]
    merged = {column: {*rows, *(row - 1 for row in rows)} for column, rows in grid.merged.items()}

    def is_struck(row: int) -> bool:
        own = [name for name in specs if grid.cells[name][row - 1] is not None and row not in merged.get(name, ())]
        telling = [name for name in own if name in needed] or own
        return bool(telling) and all(struck[row].get(name) for name in telling)

    return sorted(filter(is_struck, struck))


def _named(problems: list[Problem]) -> list[Problem]:
    """The first rows, and one problem that counts the rest."""
    named, rest = problems[: limits.ROWS_NAMED], problems[limits.ROWS_NAMED :]
    return named + [replace(first, cause=say(REST, count=len(rest), cause=first.cause)) for first in rest[:1]]
