"""What calamine does not tell of a sheet: struck-out cells, hidden rows, and formulas that have no saved value.

The libraries that do tell it take a cell at a time, and would need minutes for a large export. So each is asked only
about a sheet that may have such a mark and is of a size that people type. No library tells it of XLSB.
"""

import io
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any
from zipfile import ZipFile

import polars as pl

from railplan.model.tables import limits

NO_VALUE, SOME_ERROR = "#FORMULA", "#ERROR"  # what such cells are made to show

_STRIKE = re.compile(rb"""strike(?!\s+val\s*=\s*["'](?:0|false))[\s/>]""")
_FORMULA = re.compile(rb"f>\s*</?(?:\w+:)?[vc][\s/>]")
_NEVER_CALCULATED = re.compile(rb"""fullCalcOnLoad\s*=\s*["'][1t]""")
_HIDDEN_ROW = re.compile(rb"""row(?=\s[^<>]*\bhidden\s*=\s*["'][1t])[^<>]*?\sr\s*=\s*["'](\d+)""")
_ODS_MARK = re.compile(
    rb"""line-through-style=["'](?!none)|table-row [^<>]*visibility=["'](?!visible)"""
    rb"""|rows-spanned=["'](?!1\b)|:formula="""
)
_FROM_1904 = {
    "xlsx": ("xl/workbook.xml", rb"""date1904\s*=\s*["'][1t]"""),
    "xlsb": ("xl/workbook.bin", rb"(?s)\x99\x01.[%s]" % re.escape(bytes(range(1, 256, 2)))),  # BrtWbProp, bit 0
    "ods": ("content.xml", rb"null-date [^<>]*1904"),
}
_CHUNK_BYTES = 4 * limits.MEGABYTE
_SMALL_XLS_CELLS = 300_000  # half a second's work. Hidden rows show only in the cells' own records
_SMALL_XLSX_BYTES = 20 * limits.MEGABYTE  # a sheet, unpacked: about half a million cells
_SMALL_ODS_BYTES = 10 * limits.MEGABYTE  # unpacked; odfpy holds the whole document as objects

Cell = tuple[str, int]  # its column as a `CellGrid` names it, and its row from 1


@dataclass
class Marks:
    """Rows count from 1. Only filled cells are struck."""

    struck: dict[Cell, bool] = field(default_factory=dict)  # whether all the cell's text is
    hidden_rows: set[int] = field(default_factory=set)
    faults: dict[Cell, str] = field(default_factory=dict)  # what a cell shows that calamine takes for empty, or for 0
    merges: list[tuple[Cell, int]] = field(default_factory=list)  # the top cell and the last row
    is_unknown: bool = False  # the sheet may have marks, and is too large or too odd for the library

    def strike(self, column: int, row: int, runs: list[tuple[str, bool]]) -> None:
        """`runs` are the cell's stretches of text in one font, each struck or not."""
        if any(flags := [is_struck for text, is_struck in runs if text.strip()]):
            self.struck[str(column), row] = all(flags)


def marks_of(data: bytes, form: str, sheet: str, cells: pl.DataFrame) -> Marks:
    """`cells` are the sheet's values as calamine gives them."""
    width = max(map(int, cells.columns), default=0) + 1
    try:
        if form == "xlsx":
            with warnings.catch_warnings(action="ignore"):  # openpyxl's, of what it would not keep on saving
                return _of_xlsx(data, sheet, cells, width)
        if form == "ods":
            return _of_ods(data, sheet, cells.height, width)
        return _of_xls(data, sheet, cells.height * width) if form == "xls" else Marks()
    except MemoryError:
        raise
    except Exception:  # these libraries are stricter than calamine
        return Marks(is_unknown=True)


def counts_from_1904(data: bytes, form: str) -> bool:
    if form == "xls":  # the Date1904 record, which stands before any sheet
        record = re.search(rb"\x22\x00\x02\x00([\x00\x01])\x00", data)
        return record is not None and record[1] == b"\x01"
    member, sign = _FROM_1904[form]
    with ZipFile(io.BytesIO(data)) as archive:
        return re.search(sign, next(_chunks(archive, member), b"")) is not None


def _chunks(archive: ZipFile, *members: str) -> Iterator[bytes]:
    """They overlap by more than a tag's length."""
    for name in members:
        with archive.open(name) as stream:
            chunk = b""
            while block := stream.read(_CHUNK_BYTES):
                yield (chunk := chunk[-1_000:] + block)


def _of_xlsx(data: bytes, sheet: str, cells: pl.DataFrame, width: int) -> Marks:
    """openpyxl tells hidden rows only after loading every sheet whole, so a search finds those."""
    import openpyxl
    from openpyxl.reader.workbook import WorkbookParser

    marks = Marks()
    with ZipFile(io.BytesIO(data)) as archive:
        (index := WorkbookParser(archive, "xl/workbook.xml", keep_links=False)).parse()
        part = next(link.target for listed, link in index.find_sheets() if listed.name == sheet)
        shared = [name for name in archive.namelist() if name.lower() in ("xl/styles.xml", "xl/sharedstrings.xml")]
        is_marked = any(map(_STRIKE.search, _chunks(archive, *shared)))
        for chunk in _chunks(archive, part):
            is_marked = is_marked or bool(_STRIKE.search(chunk) or _FORMULA.search(chunk))
            marks.hidden_rows.update(map(int, _HIDDEN_ROW.findall(chunk) if b"hidden" in chunk else ()))
        if not is_marked or archive.getinfo(part).file_size > _SMALL_XLSX_BYTES:
            return replace(marks, is_unknown=is_marked)
        # A program that writes formulas saves 0 for each, and asks Excel to work them all out on opening.
        no_values = (None, "0") if _NEVER_CALCULATED.search(archive.read("xl/workbook.xml")) else (None,)
    page = openpyxl.load_workbook(io.BytesIO(data), read_only=True, rich_text=True, keep_links=False)[sheet]
    rows = page.iter_rows(min_row=1, min_col=1, max_row=limits.SHEET_CELLS // width, max_col=width)
    for cell in (cell for row in rows for cell in row if cell.value is not None):
        runs = cell.value if isinstance(cell.value, list) else [cell.value]
        marks.strike(cell.column - 1, cell.row, [(str(r), bool(getattr(r, "font", cell.font).strike)) for r in runs])
        if cell.data_type == "f" and (column := str(cell.column - 1)) in cells:
            saved = cells[cell.row - 1, column] if cell.row <= cells.height else None
            if saved in no_values:
                marks.faults[column, cell.row] = NO_VALUE
    return marks


def _of_xls(data: bytes, sheet: str, cells: int) -> Marks:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, on_demand=True, logfile=io.StringIO(), ignore_workbook_corruption=True
    )
    struck = [bool(font.struck_out) for font in book.font_list]
    if cells > _SMALL_XLS_CELLS and not any(struck):
        return Marks()
    page = book.sheet_by_name(sheet)
    marks = Marks(hidden_rows={row + 1 for row, line in page.rowinfo_map.items() if line.hidden})
    for row in range(page.nrows if any(struck) else 0):
        for column, cell in enumerate(page.row(row)):
            fonts = [(0, book.xf_list[cell.xf_index].font_index), *page.rich_text_runlist_map.get((row, column), ())]
            ends = [*(start for start, _ in fonts[1:]), None]
            runs = [(str(cell.value)[start:end], struck[font]) for (start, font), end in zip(fonts, ends, strict=True)]
            marks.strike(column, row + 1, runs)
    return marks


def _of_ods(data: bytes, sheet: str, height: int, width: int) -> Marks:
    """One element may stand for a million rows, so those beyond the sheet's values are not visited."""
    with ZipFile(io.BytesIO(data)) as archive:
        if not any(map(_ODS_MARK.search, _chunks(archive, *{"content.xml", "styles.xml"} & {*archive.namelist()}))):
            return Marks()
        if archive.getinfo("content.xml").file_size > _SMALL_ODS_BYTES:
            return Marks(is_unknown=True)
    from odf.opendocument import load
    from odf.table import Table, TableColumn, TableRow

    book, marks = load(io.BytesIO(data)), Marks()
    table = next(table for table in book.getElementsByType(Table) if _given(table, "name") == sheet)
    is_struck = _ods_styles(book)
    columns = dict(_repeated(table.getElementsByType(TableColumn), "columns", width))
    for row, line in _repeated(table.getElementsByType(TableRow), "rows", height):
        if _given(line, "visibility") in ("collapse", "filter"):
            marks.hidden_rows.add(row + 1)
        for column, cell in _repeated([node for node in line.childNodes if node.tagName != "Text"], "columns", width):
            usual = _given(line, "default-cell-style-name") or _given(columns.get(column), "default-cell-style-name")
            around = not _given(cell, "style-name") and is_struck(usual, False)
            marks.strike(column, row + 1, runs := _ods_runs(cell, around, is_struck))
            if (spanned := int(_given(cell, "number-rows-spanned") or 1)) > 1:
                marks.merges.append(((str(column), row + 1), row + spanned))
            if _given(cell, "formula") and (fault := _ods_fault(cell, "".join(text for text, _ in runs).strip())):
                marks.faults[str(column), row + 1] = fault
    return marks


def _ods_fault(formula: Any, shown: str) -> str | None:
    """Older programs save an error as the number 0, and only its text gives it away."""
    kind = _given(formula, "value-type")
    if kind == "error" or (shown.startswith(("#", "Err:")) and shown.strip("#")):
        return shown or SOME_ERROR
    has_value = kind == "string" or any(_given(formula, f"{of}value") for of in ("", "date-", "time-", "boolean-"))
    return None if has_value else NO_VALUE


def _given(element: Any, name: str) -> str | None:
    return next((value for (_, key), value in getattr(element, "attributes", {}).items() if key == name), None)


def _repeated(elements: list[Any], what: str, most: int) -> list[tuple[int, Any]]:
    each: list[Any] = []
    for element in elements:
        each += [element] * min(int(_given(element, f"number-{what}-repeated") or 1), most - len(each))
    return list(enumerate(each))


def _ods_styles(book: Any) -> Callable[[str | None, bool], bool]:
    """Whether a style strikes out its text. One that does not say follows its parent, or else the text around."""
    from odf.style import Style, TextProperties

    styles = {_given(style, "name"): style for style in book.getElementsByType(Style)}

    def is_struck(name: str | None, around: bool) -> bool:
        if name not in styles:
            return around
        fonts = styles[name].getElementsByType(TextProperties)
        line = _given(fonts[0], "text-line-through-style") if fonts else None
        return line != "none" if line else is_struck(_given(styles[name], "parent-style-name"), around)

    return is_struck


def _ods_runs(node: Any, around: bool, is_struck: Callable[[str | None, bool], bool]) -> list[tuple[str, bool]]:
    if node.tagName == "Text":
        return [(node.data, around)]
    own = is_struck(_given(node, "style-name"), around)
    inner = (child for child in node.childNodes if child.tagName != "office:annotation")
    return [run for child in inner for run in _ods_runs(child, own, is_struck)]
