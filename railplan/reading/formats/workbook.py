"""Reads the sheets of XLSX and XLS workbooks as text cells."""

from collections import defaultdict
from pathlib import Path
from zipfile import ZipFile

import fastexcel
import polars as pl

from railplan.reading.formats.files import format_of, label, refuse, refusing_damage
from railplan.reading.formats.grid import Grid, trimmed
from railplan.reading.formats.sheet_survey import Survey, sheet_parts, survey_sheet
from railplan.reading.formats.xls_trial import try_opening
from railplan.reading.words import quoted
from railplan.tables import limits


class Workbook:
    def __init__(self, path: Path) -> None:
        self.path, self.file, self.format = path, label(path), format_of(path)
        with refusing_damage(self.file, "an Excel workbook"):
            self._parts = self._checked_parts() if self.format == "xlsx" else {}
            data = path.read_bytes()
            if self.format == "xls":
                try_opening(data)
            # From bytes the reader goes by the content, from a path by the extension.
            self._reader = fastexcel.read_excel(data)
        names = self._reader.sheet_names
        self.sheets: list[str] = [name for name in names if "chartsheets/" not in self._parts.get(name, "")]

    def grid(self, sheet: str) -> Grid:
        file = f"{self.file}, sheet {quoted(sheet)}" if len(self.sheets) > 1 else self.file
        with refusing_damage(file, "an Excel sheet"):
            cells, survey = self._load_xlsx(sheet, file) if self.format == "xlsx" else self._load_xls(sheet)
            cells, merged = _fill_merged(_show_faults(trimmed(cells), survey), survey)
        return Grid(file, f"{self.format.upper()} sheet {quoted(sheet)}", "sheet", cells, merged=merged)

    def _checked_parts(self) -> dict[str, str]:
        with ZipFile(self.path) as archive:
            if sum(member.file_size for member in archive.infolist()) > limits.UNPACKED_WORKBOOK_BYTES:
                most = limits.UNPACKED_WORKBOOK_BYTES // limits.MEGABYTE
                refuse(self.file, f"unpacks to more than the limit of {most:,} MB. Save the table as CSV or Parquet.")
            if "xl/workbook.xml" not in archive.namelist():
                refuse(self.file, "is not an XLSX workbook. Open it and save it as XLSX.")
            return sheet_parts(archive)

    def _load_xlsx(self, sheet: str, file: str) -> tuple[pl.DataFrame, Survey]:
        with ZipFile(self.path) as archive, archive.open(self._parts[sheet]) as stream:
            survey = survey_sheet(stream)
        if survey.rows * survey.columns > limits.SHEET_CELLS:
            reach = f"reaches row {survey.rows:,} and column {survey.last_column.decode()}"
            refuse(file, f"{reach}; the limit is {limits.SHEET_CELLS:,} cells. Clear stray cells, or save as CSV.")
        places: dict[str, str] = {}

        def note_place(column: fastexcel.ColumnInfoNoDtype) -> bool:
            places[column.name] = str(column.absolute_index)
            return True

        # The eager reader borrows shared strings; the lazy one copies them for each cell and needs twice the memory.
        batch = self._reader.load_sheet(
            sheet, header_row=None, skip_rows=0, dtypes="string", use_columns=note_place, eager=True
        )
        return pl.DataFrame(batch).rename(places), survey

    def _load_xls(self, sheet: str) -> tuple[pl.DataFrame, Survey]:
        loaded = self._reader.load_sheet(sheet, header_row=None, skip_rows=0, dtypes="string")
        batch, errors = loaded.to_arrow_with_errors()
        faults = [(error.position[1], error.position[0], "#ERROR") for error in (errors.errors if errors else ())]
        cells = pl.DataFrame(batch)
        return cells.rename({name: str(k) for k, name in enumerate(cells.columns)}), Survey(faults=faults)


def _show_faults(cells: pl.DataFrame, survey: Survey) -> pl.DataFrame:
    """The reader gives null for an error cell, which would pass for "no limit"."""
    by_column: dict[str, dict[int, str]] = defaultdict(dict)
    for column, row, shown in survey.faults:
        if str(column) in cells.columns and row < cells.height:
            by_column[str(column)][row] = shown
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
