"""Writes a sheet as an Excel workbook, with some rows changed and all else as it was.

An XLSX file keeps its own looks. Any other is copied cell by cell. A formula gives way to its value, since nothing here
can work it out again.
"""

import io
import re
import warnings
from collections.abc import Collection, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from datetime import date, datetime
from itertools import groupby
from typing import Any

import openpyxl
import polars as pl
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from railplan.desk.tables.sheet import MEASURED, Sheet, header_of, opened
from railplan.model.messages import say
from railplan.reading.formats.files import refuse, refusing_damage
from railplan.reading.formats.grid import CellGrid
from railplan.reading.words import pattern

Value = str | float | date | None
Cells = Mapping[str, Value]  # by the keys of a `Sheet`

NAME_AND_CODE = re.compile(r"(.*\S)\s*\((\w*\d\w*)\)")
UNWRITABLE = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")  # XML cannot hold these
_BARE = r"^[\d\s.,'’/:+-]+$"  # a figure or a date with no word or unit that would be lost
_DATE_FORMATS = {"en": "yyyy-mm-dd", "ru": "dd.mm.yyyy"}
_WIDTHS = 12, 40


@dataclass(frozen=True)
class RowChanges:
    """Rows go by their numbers before the change. New ones follow the last."""

    changed: Mapping[int, Cells] = field(default_factory=dict)
    added: Sequence[Cells] = ()
    deleted: Collection[int] = ()

    def __bool__(self) -> bool:
        return bool(self.changed or self.added or self.deleted)

    def moved(self, row: int) -> int:
        return row - sum(gone < row for gone in self.deleted)

    def new_rows(self, sheet: Sheet) -> list[int]:
        first = self.moved(sheet.last_row + 1)
        return list(range(first, first + len(self.added)))

    def written(self, sheet: Sheet) -> dict[int, Cells]:
        """By their numbers after the change."""
        changed = {self.moved(row): cells for row, cells in self.changed.items()}
        return changed | dict(zip(self.new_rows(sheet), self.added, strict=True))


class SheetWriter:
    """With `alone`, the workbook's other sheets are left out."""

    def __init__(self, sheet: Sheet, lang: str, alone: bool) -> None:
        self.sheet, self.lang = sheet, lang
        self.book, self.page = self._opened(alone)
        self._width = sheet.place(sheet.grid.cells.width - 1)
        self._added: dict[str, int] = {}
        self._struck = set(sheet.rows.filter("is_struck")["row"])
        self._settle()

    def content(self) -> bytes:
        self.book.save(stream := io.BytesIO())
        return stream.getvalue()

    def apply(self, changes: RowChanges) -> None:
        self._struck -= changes.changed.keys()
        self._keep_filled_down(changes)
        for row, cells in changes.changed.items():
            self._unstrike(row)
            self._write(row, cells)
        last = self.sheet.last_row
        self._shift(last + 1, len(changes.added))
        for row, cells in enumerate(changes.added, last + 1):
            self._write(row, cells)
        # From the bottom, and neighbours together.
        for _, run in groupby(enumerate(sorted(changes.deleted, reverse=True)), key=sum):
            rows = [row for _, row in run]
            self._unmerge(rows)
            self._shift(rows[-1], -len(rows))

    def add_column(self, name: str) -> int:
        if name not in self._added:
            row, text = self.sheet.header.index + 1, header_of(self.sheet.column(name), self.lang)
            self._added[name] = place = self._width + len(self._added) + 1
            self._unmerge([row], place)
            self._put(self.page.cell(row, place), text).font = Font(bold=True)
            self.page.column_dimensions[get_column_letter(place)].width = max(len(text) + 3, _WIDTHS[0])
        return self._added[name]

    def rename(self, name: str) -> None:
        """Gives a column its usual header."""
        header = self.sheet.header
        cell = self.page.cell(header.index + 1, self.sheet.place(header.places[name][0]))
        if cell.value == header.texts[header.places[name][0]]:  # and not a part of a header of two rows
            self._put(cell, header_of(self.sheet.column(name), self.lang))
            width = self.page.column_dimensions[cell.column_letter]
            width.width = max(width.width, len(cell.value) + 3)

    def _opened(self, alone: bool) -> tuple[Any, Any]:
        sheet, book = self.sheet, openpyxl.Workbook()
        book.remove(book.active)
        if sheet.grid.epoch_1904:
            book.epoch = CALENDAR_MAC_1904
        if sheet.path is None:
            return book, self._copied(sheet.grid, book, sheet.spec.label(self.lang))
        # Another format would hide these faults, and the rows would be read wrongly.
        for fault in (fault for fault in sheet.source.errors if fault.code == "reading.too_many_cells"):
            refuse(sheet.grid.file, fault.cause, fault.row)
        with opened(sheet.path) as (file, given):
            if given is None or sheet.title is None:  # a loading plan may be known, and dated, by its name
                title = sheet.path.stem.strip("'") if sheet.of_plan else sheet.spec.label(self.lang)
                return book, self._copied(sheet.grid, book, title)
            others = [] if alone else [title for title in given.sheets if title != sheet.title]
            if given.format == "xlsx":
                return self._loaded(file.read_bytes(), others)
            if sheet.grid.marks.is_unknown:
                refuse(sheet.grid.file, say("desk_tables.marks_unknown"))
            page = self._copied(sheet.grid, book, sheet.title)
            for title in others:
                self._copied(given.grid(title), book, title).sheet_state = (
                    "hidden" if title in given.hidden else "visible"
                )
        return book, page

    def _loaded(self, content: bytes, others: list[str]) -> tuple[Any, Any]:
        with refusing_damage(self.sheet.grid.file), warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(content), data_only=True, rich_text=True, keep_links=False)
        page = book[self.sheet.title]
        for title in set(book.sheetnames) - {self.sheet.title, *others}:
            book.remove(book[title])
        if not others:
            book.defined_names.clear()
            page.sheet_state, book.active = "visible", 0
            book.views[0].firstSheet = 0
        for (column, row), shown in self.sheet.grid.marks.faults.items():
            self._put(page.cell(row, int(column) + 1), shown)
        return book, page

    def _copied(self, grid: CellGrid, book: Any, title: str) -> Any:
        page, header = book.create_sheet(re.sub(r"[\\/*?:\[\]]", " ", title)[:31]), self.sheet.header
        is_own = grid is self.sheet.grid
        read = {self.sheet.place(k) for k in header.used} if is_own else set()
        for cells in grid.cells:
            place = int(cells.name) + 1
            for row, text in enumerate(cells, 1):
                if text is not None:
                    self._put(page.cell(row, place), text if place in read else _as_it_was(text, grid))
            longest = max(map(len, cells.slice(header.index if is_own else 0, 200).drop_nulls()), default=0)
            page.column_dimensions[get_column_letter(place)].width = min(max(longest + 3, _WIDTHS[0]), _WIDTHS[1])
        if is_own:
            for cell in page[header.index + 1]:
                cell.font = Font(bold=True)
            for name in (name for name in header.places if self.sheet.column(name).kind == "code"):
                page.column_dimensions[get_column_letter(self.sheet.place(header.places[name][0]))].number_format = "@"
            page.freeze_panes = f"A{header.index + 2}"
        for column, row in grid.marks.struck:
            page.cell(row, int(column) + 1).font = Font(strike=True)
        for row in grid.marks.hidden_rows:
            page.row_dimensions[row].hidden = True
        for column, rows in grid.merged.items():
            letter = get_column_letter(int(column) + 1)
            for _, run in groupby(enumerate(sorted(rows)), key=lambda pair: pair[1] - pair[0]):
                covered = [row for _, row in run]
                page.merge_cells(f"{letter}{covered[0] - 1}:{letter}{covered[-1]}")
        return page

    def _settle(self) -> None:
        """Figures and dates that are text become real ones: what "1,234" means may hang on the row that is changed."""
        sheet = self.sheet
        for name in (name for name in sheet.header.places if sheet.column(name).kind in MEASURED):
            found = sheet.values.select("row", name).filter(sheet.rows[name].str.contains(_BARE)).drop_nulls()
            for place in map(sheet.place, sheet.header.places[name]):
                for row, value in found.iter_rows():
                    if isinstance((cell := self.page.cell(row, place)).value, str) and cell.value.strip():
                        self._put(cell, value)

    def _keep_filled_down(self, changes: RowChanges) -> None:
        """A row that says "as above" must not follow the row above into its new origin."""
        sheet, header = self.sheet, self.sheet.header
        numbers = sheet.rows["row"].to_list()
        for name in (name for name in header.places if sheet.column(name).fill_down):
            touched = {*changes.deleted, *(row for row, cells in changes.changed.items() if name in cells)}
            own = sheet.grid.cells.select(header.cells(name, pl.nth)).to_series()
            for above, row, text in zip(numbers, numbers[1:], sheet.rows[name][1:], strict=False):
                if above in touched and (own[row - 1] is None or re.search(pattern("ditto"), own[row - 1])):
                    self._write(row, {name: text})

    def _write(self, row: int, cells: Cells) -> None:
        for key, value in cells.items():
            for place, part in self._places(key, value).items():
                self._unmerge([row], place)
                cell = self._put(self.page.cell(row, place), part)
                if not key.startswith("#") and self.sheet.column(key).kind == "code":
                    cell.number_format = "@"

    def _places(self, key: str, value: Value) -> dict[int, Value]:
        """A station may take a cell for its code and one for its name."""
        sheet, header = self.sheet, self.sheet.header
        if key.startswith("#"):
            return {int(key[1:]): value}
        if not sheet.has(key):
            return {} if value is None else {self.add_column(key): value}
        if not (facets := header.facets.get(key)):
            return dict.fromkeys(map(sheet.place, header.places[key]), value)
        parts: dict[str, Value] = {"name" if "name" in facets else "code": value}
        if {"name", "code"} <= facets.keys() and (both := NAME_AND_CODE.fullmatch(str(value))):
            parts = parts if re.search(r"\d{5}", both[1]) else {"name": both[1], "code": both[2]}
        return {sheet.place(k): parts.get(facet) for facet, k in facets.items()}

    def _put(self, cell: Any, value: Value) -> Any:
        cell.value = UNWRITABLE.sub("", value) if isinstance(value, str) else value
        if cell.data_type == "f":
            cell.data_type, cell.quotePrefix = "s", True
        elif isinstance(value, date):
            cell.number_format = _DATE_FORMATS[self.lang] + " hh:mm" * isinstance(value, datetime)
        elif isinstance(value, int | float) and (cell.is_date or cell.number_format == "@"):
            cell.number_format = "General"
        return cell

    def _unstrike(self, row: int) -> None:
        for column in (column for column, at in self.sheet.grid.marks.struck if at == row):
            cell = self.page.cell(row, int(column) + 1)
            _strike(self._put(cell, str(cell.value)) if isinstance(cell.value, list) else cell, False)

    def _unmerge(self, rows: Sequence[int], place: int | None = None) -> None:
        """Each row that a merged cell covered gets its value."""
        for merged in list(self.page.merged_cells.ranges):
            is_across = place is None or merged.min_col <= place <= merged.max_col
            if is_across and merged.min_row <= max(rows) and min(rows) <= merged.max_row:
                top = self.page.cell(merged.min_row, merged.min_col)
                self.page.unmerge_cells(merged.coord)
                for row in range(merged.min_row + 1, merged.max_row + 1):
                    cell = self.page.cell(row, merged.min_col)
                    cell._style = copy(top._style)
                    _strike(self._put(cell, top.value), row in self._struck)

    def _shift(self, row: int, count: int) -> None:
        """Puts in or takes out rows from this one on. openpyxl moves only the cells."""
        if not count:
            return
        page = self.page
        for merged in [merged for merged in page.merged_cells.ranges if merged.min_row < row <= merged.max_row]:
            self._unmerge([row], merged.min_col)
        below = [merged for merged in page.merged_cells.ranges if merged.min_row >= row]
        for merged in below:
            page.unmerge_cells(merged.coord)
        page.insert_rows(row, count) if count > 0 else page.delete_rows(row, -count)
        for merged in below:
            merged.shift(row_shift=count)
            page.merge_cells(merged.coord)
        lines = {at: page.row_dimensions.pop(at) for at in list(page.row_dimensions) if at >= row}
        for at, line in lines.items():
            if at + count >= row:
                line.index = at + count
                page.row_dimensions[at + count] = line


def _strike(cell: Any, is_struck: bool) -> None:
    if bool(cell.font.strike) != is_struck:
        font = copy(cell.font)
        font.strike = is_struck
        cell.font = font


def _as_it_was(text: str, grid: CellGrid) -> Value:
    """A cell that is not read has lost its type. Only what is surely a number or a date gets it back."""
    fraction = r"(\.\d*[1-9])?" if grid.dialect == "sheet" else ""
    if len(text) <= 15 and re.fullmatch(rf"-?(0|[1-9][0-9]*){fraction}", text):
        return float(text)
    if grid.dialect == "sheet" and re.fullmatch(r"(19|20)\d\d-\d\d-\d\d", text):
        return pl.Series([text]).str.to_date("%Y-%m-%d", strict=False).item() or text
    return text
