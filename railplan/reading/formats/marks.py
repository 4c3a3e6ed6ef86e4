"""What a person sees of a sheet besides its values: struck-out cells and hidden rows. No library tells it of XLSB.

The libraries that know fonts take a cell at a time, and need 14 seconds for a large export. So each is asked only
about a sheet that may have such a mark.
"""

import io
import re
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any
from xml.etree import ElementTree
from zipfile import ZipFile

from railplan.reading.formats.xlsx import whole_rows

_STRIKE = re.compile(rb"""strike(?!\s+val\s*=\s*["'](?:0|false))[\s/>]""")
_HIDDEN_ROW = re.compile(rb"""row(?=\s[^<>]*\bhidden\s*=\s*["'][1t])[^<>]*?\sr\s*=\s*["'](\d+)""")
_ODS_MARK = re.compile(rb"""line-through-style=["'](?!none)|table-row [^<>]*visibility=["'](?!visible)""")
_SMALL_XLS_CELLS = 300_000  # half a second's work. Hidden rows show only in the cells' own records
_SMALL_ODS_BYTES = 10 * 2**20  # unpacked; odfpy holds the whole document as objects


@dataclass
class Marks:
    """Rows count from 1, as in a `CellGrid`. Only filled cells are struck."""

    struck: dict[tuple[str, int], bool] = field(default_factory=dict)  # by column and row: whether all its text is
    hidden_rows: set[int] = field(default_factory=set)
    is_unknown: bool = False  # the library could not read the sheet

    def strike(self, column: int, row: int, runs: list[tuple[str, bool]]) -> None:
        """`runs` are the cell's stretches of text in one font, each struck or not."""
        if any(flags := [is_struck for text, is_struck in runs if text.strip()]):
            self.struck[str(column), row] = all(flags)


def of_xlsx(data: bytes, sheet: str, part: str) -> Marks:
    """openpyxl tells hidden rows only after loading every sheet whole, so one search finds those."""
    marks = Marks()
    with ZipFile(io.BytesIO(data)) as archive, archive.open(part) as stream:
        shared = {name.lower(): name for name in archive.namelist()}
        styles, strings = (shared.get(f"xl/{name}.xml") for name in ("styles", "sharedstrings"))
        struck_styles = _struck_styles(archive.read(styles)) if styles else []
        has_strike = 0 in struck_styles or bool(strings and _STRIKE.search(archive.read(strings)))
        signs = [spelling % style for style in struck_styles for spelling in (b' s="%d"', b" s='%d'")]
        for cells in whole_rows(stream):
            has_strike = has_strike or bool(_STRIKE.search(cells)) or any(sign in cells for sign in signs)
            marks.hidden_rows.update(map(int, _HIDDEN_ROW.findall(cells) if b"hidden" in cells else ()))
    if has_strike:
        with warnings.catch_warnings(action="ignore"):  # of what it would not keep on saving
            _strike_xlsx(data, sheet, marks)
    return marks


def _struck_styles(styles: bytes) -> list[int]:
    """A sheet is searched for these, since a struck request must not slow the routes on the next sheet."""
    if not _STRIKE.search(styles):
        return []
    book = ElementTree.fromstring(styles)
    fonts = [_STRIKE.search(ElementTree.tostring(font)) for font in book.iterfind("{*}fonts/{*}font")]
    return [k for k, style in enumerate(book.iterfind("{*}cellXfs/{*}xf")) if fonts[int(style.get("fontId", 0))]]


def _strike_xlsx(data: bytes, sheet: str, marks: Marks) -> None:
    import openpyxl

    page = openpyxl.load_workbook(io.BytesIO(data), read_only=True, rich_text=True, keep_links=False)[sheet]
    page.reset_dimensions()
    for cell in (cell for row in page.iter_rows() for cell in row if cell.value is not None):
        runs = cell.value if isinstance(cell.value, list) else [cell.value]
        marks.strike(cell.column - 1, cell.row, [(str(r), bool(getattr(r, "font", cell.font).strike)) for r in runs])


def of_xls(data: bytes, sheet: str, cells: int) -> Marks:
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


def of_ods(data: bytes, sheet: str, height: int, width: int) -> Marks:
    """One element may stand for a million rows, so those beyond the sheet's values are not visited."""
    with ZipFile(io.BytesIO(data)) as archive:
        if not any(_ODS_MARK.search(archive.read(name)) for name in archive.namelist() if name.endswith(".xml")):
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
            marks.strike(column, row + 1, _ods_runs(cell, around, is_struck))
    return marks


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
