"""Tables for a terminal. Every cell is plain text, whatever the user's files held."""

from collections.abc import Collection, Iterable, Sequence

import polars as pl

from railplan.model.messages import printable, written
from railplan.report.labels import header


def text_table(headers: Sequence[str], rows: Iterable[Sequence[object]], right: Collection[int] = ()) -> str:
    """`right` numbers the columns that are aligned to the right. None shows as a blank."""
    cells = [["" if cell is None else printable(cell) for cell in row] for row in (headers, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * width for width in widths])

    def line(row: list[str]) -> str:
        return "  ".join((cell.rjust if i in right else cell.ljust)(widths[i]) for i, cell in enumerate(row)).rstrip()

    return "\n".join(map(line, cells))


def frame_text(table: pl.DataFrame, lang: str) -> str:
    """Under the workbook's headers, with numbers and dates as the language writes them."""
    numbers = [place for place, kind in enumerate(table.dtypes) if kind.is_numeric()]
    specs = ["money" if kind.is_numeric() else "" for kind in table.dtypes]
    rows = [
        [None if cell is None else written(cell, lang, spec) for cell, spec in zip(row, specs, strict=True)]
        for row in table.rows()
    ]
    return text_table([header(column, lang) for column in table.columns], rows, numbers)
