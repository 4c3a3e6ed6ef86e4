"""The cells of a text file or a sheet, before anything is known of their meaning."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice, zip_longest
from typing import Literal, TypeVar

import polars as pl

from railplan.reading.formats.marks import Marks

# It decides whether the point in 1.234 can be trusted to be a decimal point.
Dialect = Literal["plain", "semicolons", "sheet"]

_BATCH_ROWS = 2_000  # held as Python objects at one time
_Row = TypeVar("_Row")


@dataclass(frozen=True, eq=False)
class CellGrid:
    """Text cells in columns "0", "1", ... for A, B, ...; the first row is the file's row 1. Empty cells are null."""

    file: str
    how: str
    dialect: Dialect
    cells: pl.DataFrame
    widths: pl.Series | None = None  # of a text file: the number of fields in each row
    merged: dict[str, list[int]] = field(default_factory=dict)  # by column: rows filled from a merged cell above
    marks: Marks = field(default_factory=Marks)
    epoch_1904: bool = False  # a date given as a bare number counts days from 1904, as in workbooks of old Macs


def in_batches(rows: Iterator[_Row]) -> Iterator[list[_Row]]:
    while batch := list(islice(rows, _BATCH_ROWS)):
        yield batch


def as_columns(rows: Sequence[Sequence[str | None]], first: int = 0) -> pl.DataFrame:
    """Short rows are filled with nulls. `first` is the place of their first column."""
    return pl.DataFrame([pl.Series(str(k), cells, pl.String) for k, cells in enumerate(zip_longest(*rows), first)])


def trimmed(cells: pl.DataFrame) -> pl.DataFrame:
    """One column at a time, and only those that need it, as a wide export has millions of cells."""
    return pl.DataFrame([_trimmed(column) for column in cells])


def _trimmed(column: pl.Series) -> pl.Series:
    if not column.str.contains(r"^\s|\s$|^$").any():
        return column
    return column.str.strip_chars().replace("", None)


def column_letters(index: int) -> str:
    """A for 0, AB for 27."""
    return (column_letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)
