"""The cells of a text file or a sheet, before anything is known of their meaning."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import polars as pl

from railplan.reading.formats.marks import Marks

# Where cells come from. It decides whether the point in 1.234 can be trusted to be a decimal point.
Dialect = Literal["plain", "semicolons", "sheet"]


@dataclass(frozen=True, eq=False)
class CellGrid:
    """Text cells in columns "0", "1", ...; the first row is the file's row 1. Empty cells are null."""

    file: str
    how: str
    dialect: Dialect
    cells: pl.DataFrame
    widths: pl.Series | None = None  # of a text file: the number of fields in each row
    merged: dict[str, list[int]] = field(default_factory=dict)  # by column: rows filled from a merged cell above
    marks: Callable[[], Marks] = Marks  # looked for only in a sheet that is used
    epoch_1904: bool = False  # a date given as a bare number counts days from 1904, as in workbooks of old Macs


def trimmed(cells: pl.DataFrame) -> pl.DataFrame:
    """One column at a time, and only those that need it, as a wide export has millions of cells."""
    return pl.DataFrame([_trimmed(column) for column in cells])


def _trimmed(column: pl.Series) -> pl.Series:
    if not column.str.contains(r"^\s|\s$|^$").any():
        return column
    return column.str.strip_chars().replace("", None)
