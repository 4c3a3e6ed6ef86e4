"""The guide's matrix of distances (its book 3): a transit point for each row, and for each column."""

import re

import polars as pl

from railplan.reading.formats.grid import Grid
from railplan.reading.routes.grids import unwrapped
from railplan.reading.words import fold

_HEADER_ROWS, _LABEL_COLUMNS = 30, 4
_ABOUT_A_POINT = re.compile(r"(n?o?пп|no|код\w*|code|\w*дорога|railway|наименование\w*|name)?")


def read_matrix(grid: Grid) -> pl.DataFrame | None:
    """`row`, `origin`, `destination` and `km` of each filled cell, as text. None if the grid is not a matrix."""
    cells = grid.cells.select(column.name for column in grid.cells if column.count())
    if cells.width < 2 or (index := _header_index(cells)) is None:
        return None
    header, body = cells.row(index, named=True), cells.with_row_index("row", 1).slice(index + 1)
    body = body.filter(~pl.Series([k == 0 and _is_ruler(row[1:]) for k, row in enumerate(body.iter_rows())]))
    titles = {fold(text) for text in header.values() if text}
    shared = {
        name: sum(fold(text) in titles for text in body[name].drop_nulls()) for name in cells.columns[:_LABEL_COLUMNS]
    }
    label = max(shared, key=shared.__getitem__)
    if not shared[label]:
        return None
    right = cells.columns[cells.columns.index(label) + 1 :]
    ends = {name: text for name in right if (text := header[name]) and not _ABOUT_A_POINT.fullmatch(fold(text))}
    if not ends:
        return None
    # A row of the guide always has its number. In a plain matrix, a row with no distances continues nothing.
    is_numbered = label != cells.columns[0]
    is_continued = pl.all_horizontal(pl.lit(is_numbered), pl.exclude("row", label).is_null())
    rows = unwrapped(body, is_continued, label).drop_nulls(label)
    pairs = rows.unpivot(list(ends), index=["row", label], value_name="km").drop_nulls("km")
    pairs = pairs.filter(~pl.col("km").is_in(["x", "х", "X", "Х", "-", "–", "—"])).sort("row", maintain_order=True)
    return pairs.select("row", origin=label, destination=pl.col("variable").replace_strict(ends), km="km")


def _header_index(cells: pl.DataFrame) -> int | None:
    """The first row that reaches the last column and is nearly full. Titles above it are a cell or two."""
    for index, row in enumerate(cells.head(_HEADER_ROWS).iter_rows()):
        if row[-1] and 2 * sum(map(bool, row)) >= len(row) and not _is_ruler(row):
            return index
    return None


def _is_ruler(row: tuple[str | None, ...]) -> bool:
    """A row that numbers the columns: 254, 255, 256."""
    numbers = [int(text) for text in row if text and text.isdecimal()]
    is_counting = len(numbers) > 1 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    return is_counting and numbers[-1] < 10_000 and len(numbers) >= len(row) - 2 and numbers[0] > 0
