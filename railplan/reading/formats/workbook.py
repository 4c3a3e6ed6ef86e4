"""Reads the sheets of XLSX, XLSB, XLS and ODS workbooks as text cells."""

import re
from collections import defaultdict
from pathlib import Path
from zipfile import ZipFile

import fastexcel
import polars as pl

from railplan.reading.cells.text import SHEET_ERROR
from railplan.reading.formats.files import ensure_memory, format_of, label, refuse, refusing_damage
from railplan.reading.formats.grid import Grid, trimmed
from railplan.reading.formats.ods import Ods
from railplan.reading.formats.survey import NO_VALUE, SOME_ERROR, Survey
from railplan.reading.formats.xls import counts_from_1904, try_opening
from railplan.reading.formats.xlsb import Xlsb
from railplan.reading.formats.xlsx import Xlsx, letters_of
from railplan.reading.words import quoted
from railplan.tables import limits
from railplan.text.catalogue import say

_MARKUPS: dict[str, type[Xlsx | Xlsb | Ods]] = {"xlsx": Xlsx, "xlsb": Xlsb, "ods": Ods}
_BYTES_A_CELL = 90


class Workbook:
    def __init__(self, path: Path) -> None:
        self.path, self.file, self.format = path, label(path), format_of(path)
        with refusing_damage(self.file):
            data = path.read_bytes()
            self._markup = None if self.format == "xls" else self._checked_markup()
            if self._markup is None:
                try_opening(data)
            self.epoch_1904 = counts_from_1904(data) if self._markup is None else self._markup.epoch_1904
            # From bytes the reader goes by the content, from a path by the extension.
            self._reader = fastexcel.read_excel(data)
        parts = self._markup.parts if self._markup else {}
        self.sheets = [name for name in self._reader.sheet_names if "chartsheets/" not in parts.get(name, "")]

    def grid(self, sheet: str) -> Grid:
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
        return Grid(file, how, "sheet", cells, merged=merged, epoch_1904=self.epoch_1904)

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
        faults = {(error.position[1], error.position[0]): SOME_ERROR for error in (errors.errors if errors else ())}
        cells = pl.DataFrame(batch)
        return cells.rename({name: str(k) for k, name in enumerate(cells.columns)}), Survey(faults=faults)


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
