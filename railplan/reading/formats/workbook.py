"""Reads the sheets of XLSX, XLSB, XLS and ODS workbooks as text cells."""

import io
import re
from collections import defaultdict
from functools import partial
from pathlib import Path
from zipfile import ZipFile

import fastexcel
import polars as pl
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from railplan.model.messages import say
from railplan.model.tables import limits
from railplan.reading.cells import SHEET_ERROR
from railplan.reading.formats import marks
from railplan.reading.formats.files import ensure_memory, format_of, label, refuse, refusing_damage
from railplan.reading.formats.grid import CellGrid, trimmed
from railplan.reading.formats.ods import Ods
from railplan.reading.formats.survey import NO_VALUE, SOME_ERROR, Merge, Survey
from railplan.reading.formats.xls import counts_from_1904, try_opening
from railplan.reading.formats.xlsb import Xlsb
from railplan.reading.formats.xlsx import Xlsx, letters_of
from railplan.reading.words import quoted

_MARKUPS: dict[str, type[Xlsx | Xlsb | Ods]] = {"xlsx": Xlsx, "xlsb": Xlsb, "ods": Ods}
_BYTES_A_CELL = 90


class Workbook:
    def __init__(self, path: Path) -> None:
        self.path, self.file, self.format = path, label(path), format_of(path)
        with refusing_damage(self.file):
            self._data = data = path.read_bytes()
            self._markup = None if self.format == "xls" else self._checked_markup()
            if self._markup is None:
                try_opening(data)
            self.epoch_1904 = counts_from_1904(data) if self._markup is None else self._markup.epoch_1904
            # From bytes the reader goes by the content, from a path by the extension.
            self._reader = fastexcel.read_excel(data)
            self._calamine = CalamineWorkbook.from_filelike(io.BytesIO(data))
        listed = [sheet for sheet in self._calamine.sheets_metadata if sheet.typ != SheetTypeEnum.ChartSheet]
        self.hidden = {sheet.name for sheet in listed if sheet.visible != SheetVisibleEnum.Visible}
        self.sheets = sorted((sheet.name for sheet in listed), key=self.hidden.__contains__)  # the visible ones first

    def grid(self, sheet: str) -> CellGrid:
        file = say("formats.sheet_of", file=self.file, sheet=quoted(sheet)) if len(self.sheets) > 1 else self.file
        with refusing_damage(file):
            if self._markup is None:
                cells, survey = self._load_xls(sheet)
            else:
                survey = self._markup.survey(sheet)
                _refuse_too_large(survey, file)
                cells = self._load(sheet, survey)
            cells, merged = _fill_merged(_show_faults(trimmed(cells), survey), survey)
        how = say("formats.read_as_sheet", format=self.format.upper(), sheet=quoted(sheet))
        marked = partial(self._marks, sheet, cells.height, max(map(int, cells.columns), default=0) + 1)
        return CellGrid(file, how, "sheet", cells, merged=merged, marks=marked, epoch_1904=self.epoch_1904)

    def _marks(self, sheet: str, height: int, width: int) -> marks.Marks:
        try:
            if isinstance(self._markup, Xlsx):
                return marks.of_xlsx(self._data, sheet, self._markup.parts[sheet])
            if isinstance(self._markup, Ods):
                return marks.of_ods(self._data, sheet, height, width)
            return marks.of_xls(self._data, sheet, height * width) if self._markup is None else marks.Marks()
        except MemoryError:
            raise
        except Exception:  # these libraries are stricter than the one that has read the values
            return marks.Marks(is_unknown=True)

    def _checked_markup(self) -> Xlsx | Xlsb | Ods:
        with ZipFile(self.path) as archive:
            if sum(member.file_size for member in archive.infolist()) > limits.UNPACKED_WORKBOOK_BYTES:
                most = limits.UNPACKED_WORKBOOK_BYTES // limits.MEGABYTE
                refuse(self.file, say("formats.unpacks_too_large", limit=most))
        markup = _MARKUPS[self.format](self.path)
        if isinstance(markup, Ods):  # the reader loads all its sheets on opening
            for sheet, survey in markup.surveys.items():
                _refuse_too_large(survey, say("formats.sheet_of", file=self.file, sheet=quoted(sheet)))
        return markup

    def _load(self, sheet: str, survey: Survey) -> pl.DataFrame:
        reader = self._reader
        if isinstance(self._markup, Xlsx) and set(survey.faults.values()) - {NO_VALUE}:
            reader = fastexcel.read_excel(self._markup.with_errors_as_text(sheet))
        places: dict[str, str] = {}

        def note_place(column: fastexcel.ColumnInfoNoDtype) -> bool:
            places[column.name] = str(column.absolute_index)
            return True

        # The eager reader borrows shared strings; the lazy one copies them for each cell and needs twice the memory.
        batch = reader.load_sheet(
            sheet, header_row=None, skip_rows=0, dtypes="string", use_columns=note_place, eager=True
        )
        return pl.DataFrame(batch).rename(places)

    def _load_xls(self, sheet: str) -> tuple[pl.DataFrame, Survey]:
        loaded = self._reader.load_sheet(sheet, header_row=None, skip_rows=0, dtypes="string")
        batch, errors = loaded.to_arrow_with_errors()
        cells = pl.DataFrame(batch)
        page = self._calamine.get_sheet_by_name(sheet)
        left = page.start[1] if page.start else 0  # the reader leaves out empty columns before the first filled one
        faults = {
            (error.position[1] + left, error.position[0]): SOME_ERROR for error in (errors.errors if errors else ())
        }
        merges = [Merge(column, first, last) for (first, column), (last, _) in page.merged_cell_ranges or ()]
        places = {name: str(k) for k, name in enumerate(cells.columns, left)}
        return cells.rename(places), Survey(faults=faults, merges=merges)


def _refuse_too_large(survey: Survey, file: str) -> None:
    if survey.too_large:
        column = letters_of(survey.columns - 1)
        refuse(file, say("formats.sheet_too_large", rows=survey.rows, column=column, limit=limits.SHEET_CELLS))
    ensure_memory(file, survey.rows * survey.columns * _BYTES_A_CELL)


def _show_faults(cells: pl.DataFrame, survey: Survey) -> pl.DataFrame:
    """The reader ends a sheet at its last value, so faults may lie below it."""
    by_column: dict[str, dict[int, str]] = defaultdict(dict)
    for (column, row), shown in survey.faults.items():
        if str(column) in cells.columns:
            by_column[str(column)][row] = shown if re.match(SHEET_ERROR, shown) else SOME_ERROR
    if (lacking := max(map(max, by_column.values()), default=0) + 1 - cells.height) > 0:
        cells = pl.concat([cells, cells.clear(lacking)])
    return cells.with_columns(cells[name].scatter(list(at), list(at.values())) for name, at in by_column.items())


def _fill_merged(cells: pl.DataFrame, survey: Survey) -> tuple[pl.DataFrame, dict[str, list[int]]]:
    tops: dict[str, dict[int, int]] = defaultdict(dict)
    for column, first, last in survey.merges:
        if str(column) in cells.columns:
            tops[str(column)].update(dict.fromkeys(range(first + 1, min(last + 1, cells.height)), first))
    filled = (
        cells[name].scatter(list(top), cells[name].gather(list(top.values()))) for name, top in tops.items() if top
    )
    return cells.with_columns(filled), {name: [row + 1 for row in top] for name, top in tops.items()}
