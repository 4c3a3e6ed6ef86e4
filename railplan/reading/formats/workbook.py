"""Reads the sheets of XLSX, XLSB, XLS and ODS workbooks as text cells."""

import io
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from zipfile import ZipFile

import polars as pl
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, CellError, SheetTypeEnum, SheetVisibleEnum

from railplan.model.messages import say
from railplan.model.tables import limits
from railplan.reading.cells import SHEET_ERROR
from railplan.reading.formats.files import ensure_memory, format_of, label, refuse, refusing_damage
from railplan.reading.formats.grid import CellGrid, as_columns, column_letters, in_batches, trimmed
from railplan.reading.formats.marks import SOME_ERROR, Cell, counts_from_1904, marks_of
from railplan.reading.words import quoted

_BYTES_A_CELL = 90


class Workbook:
    def __init__(self, path: Path) -> None:
        self.file, self.format = label(path), format_of(path)
        with _refusing_faults(self.file):
            self._data = path.read_bytes()
            if self.format != "xls":
                _refuse_too_packed(path)
            # From bytes calamine goes by the content, but only from a path does it say why an ODS file is refused.
            is_named_ods = self.format == "ods" and path.suffix == ".ods"
            self._book = CalamineWorkbook.from_object(path if is_named_ods else io.BytesIO(self._data))
            self.epoch_1904 = counts_from_1904(self._data, self.format)
        listed = [sheet for sheet in self._book.sheets_metadata if sheet.typ != SheetTypeEnum.ChartSheet]
        self.hidden = {sheet.name for sheet in listed if sheet.visible != SheetVisibleEnum.Visible}
        self.sheets = sorted((sheet.name for sheet in listed), key=self.hidden.__contains__)  # the visible ones first

    def grid(self, sheet: str) -> CellGrid:
        file = say("formats.sheet_of", file=self.file, sheet=quoted(sheet)) if len(self.sheets) > 1 else self.file
        tells_merges = self.format != "ods"
        with _refusing_faults(file):
            page = self._book.get_sheet_by_name(sheet, load_merged_cells=tells_merges)
            cells = _cells(page, file)
            marks = marks_of(self._data, self.format, sheet, cells)
            ranges = page.merged_cell_ranges if tells_merges else []
            merges = marks.merges + [((str(column), first + 1), last + 1) for (first, column), (last, _) in ranges]
            cells, merged = _fill_merged(_show_faults(trimmed(cells), marks.faults), merges)
        how = say("formats.read_as_sheet", format=self.format.upper(), sheet=quoted(sheet))
        return CellGrid(file, how, "sheet", cells, merged=merged, marks=marks, epoch_1904=self.epoch_1904)


@contextmanager
def _refusing_faults(file: str) -> Iterator[None]:
    """Calamine holds a sheet as a full rectangle, and will not make one of over 100 million cells."""
    with refusing_damage(file):
        try:
            yield
        except CalamineError as error:
            if "Cell limit exceeded" not in str(error):
                raise
            refuse(file, say("formats.cell_too_far", limit=limits.SHEET_CELLS))


def _refuse_too_packed(path: Path) -> None:
    with ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.UNPACKED_WORKBOOK_BYTES:
            most = limits.UNPACKED_WORKBOOK_BYTES // limits.MEGABYTE
            refuse(label(path), say("formats.unpacks_too_large", limit=most))


def _cells(page: CalamineSheet, file: str) -> pl.DataFrame:
    """From row 1, and from the first filled column."""
    if page.start is None or page.end is None:
        return pl.DataFrame()
    height, width = (last + 1 for last in page.end)
    if height * width > limits.SHEET_CELLS:
        column = column_letters(width - 1)
        refuse(file, say("formats.sheet_too_large", rows=height, column=column, limit=limits.SHEET_CELLS))
    ensure_memory(file, height * width * _BYTES_A_CELL)
    rows = page.iter_rows(preserve_errors=True, empty_as_none=True)
    texts = ([cell if cell is None or isinstance(cell, str) else _shown(cell) for cell in row] for row in rows)
    return pl.concat([as_columns(batch, page.start[1]) for batch in in_batches(texts)], rechunk=True)


def _shown(value: object) -> str:
    """A spreadsheet keeps 15 digits of a number."""
    if isinstance(value, float):
        return f"{value:.15g}"
    return _as_error(value.value) if isinstance(value, CellError) else str(value).lower()


def _as_error(text: str) -> str:
    return text if re.match(SHEET_ERROR, text) else SOME_ERROR


def _show_faults(cells: pl.DataFrame, faults: dict[Cell, str]) -> pl.DataFrame:
    """Calamine ends a sheet at its last value, so faults may lie below it."""
    by_column: dict[str, dict[int, str]] = defaultdict(dict)
    for (column, row), shown in faults.items():
        if column in cells:
            by_column[column][row - 1] = _as_error(shown)
    if (lacking := max(map(max, by_column.values()), default=-1) + 1 - cells.height) > 0:
        cells = pl.concat([cells, cells.clear(lacking)])
    return cells.with_columns(cells[name].scatter(list(at), list(at.values())) for name, at in by_column.items())


def _fill_merged(cells: pl.DataFrame, merges: list[tuple[Cell, int]]) -> tuple[pl.DataFrame, dict[str, list[int]]]:
    tops: dict[str, dict[int, int]] = defaultdict(dict)  # by column: the index of each covered row, and of its top
    for (column, first), last in merges:
        if column in cells and first < last:
            tops[column].update(dict.fromkeys(range(first, min(last, cells.height)), first - 1))
    filled = (
        cells[name].scatter(list(top), cells[name].gather(list(top.values()))) for name, top in tops.items() if top
    )
    return cells.with_columns(filled), {name: [row + 1 for row in top] for name, top in tops.items()}
