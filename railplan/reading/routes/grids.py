"""The bare cells of a file, for the layouts of the tariff guide, which are not one header over rows."""

from pathlib import Path

import polars as pl

from railplan.reading.formats.archive import unpacked
from railplan.reading.formats.files import WORKBOOKS, format_of, label, refusing_damage
from railplan.reading.formats.grid import Grid
from railplan.reading.formats.text import read_text
from railplan.reading.formats.workbook import Workbook
from railplan.reading.locate import file_and_sheet


def grids_of(path: Path) -> list[Grid]:
    """One for each sheet, or for the one that the path names. Raises `InputError`."""
    path, named = file_and_sheet(path)
    with unpacked(path) as file:
        if format_of(file) in WORKBOOKS:
            book = Workbook(file)
            return [book.grid(sheet) for sheet in book.sheets if named in (None, sheet)]
        return [read_text(file, _even_rows) if format_of(file) == "text" else _parquet(file)]


def _even_rows(rows: list[list[str]]) -> int:
    """The right separator splits most rows alike. A comma inside the cells of a list does not."""
    widths = [len(row) for row in rows if len(row) > 1]
    return max(map(widths.count, set(widths)), default=0)


def _parquet(path: Path) -> Grid:
    with refusing_damage(label(path)):
        frame = pl.read_parquet(path.read_bytes()).cast(pl.String)
    cells = pl.concat([pl.DataFrame({name: [name] for name in frame.columns}), frame])
    return Grid(label(path), "Parquet", "plain", cells.rename({name: str(k) for k, name in enumerate(frame.columns)}))


def unwrapped(rows: pl.DataFrame, is_continued: pl.Expr, *columns: str) -> pl.DataFrame:
    """The guide is set for print, so a long cell goes on in the row below. This joins the `columns` of such rows."""
    whole = pl.col(columns).str.join(" ").replace("", None)
    firsts = pl.exclude(*columns, "entry").first()
    return rows.group_by(entry=(~is_continued).cum_sum(), maintain_order=True).agg(firsts, whole).drop("entry")
