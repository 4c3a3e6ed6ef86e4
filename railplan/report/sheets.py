"""Turns tables into an Excel file: typed cells, frozen headers, filters, widths and a page set-up for printing.

XlsxWriter lays the sheets out. It takes one cell at a time and would spend seconds on a national plan's orders, so
Polars spells the rows as SpreadsheetML (ECMA-376, part 1, 18.3), a whole column at once. Every string is stored as a
string, so no text can become a formula or a link.
"""

import io
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from html import escape
from typing import Any
from zipfile import ZIP64_LIMIT, ZIP_DEFLATED, ZipFile

import polars as pl
from xlsxwriter import Workbook
from xlsxwriter.utility import xl_col_to_name, xl_range
from xlsxwriter.worksheet import Worksheet

from railplan.model.messages import words
from railplan.report.labels import decimals_for, header

MOST_ROWS = 1_048_575  # Excel's limit, less the header
MOST_CHARACTERS = 16_000  # Excel's limit on a cell is 32,767, and a character can count as two
WIDEST_TEXT, WIDEST_REASON, FILTER_BUTTON, DAY_WIDTH = 28, 80, 3, 6.5  # in characters
HEADER_HEIGHT, LINE_HEIGHT = 34, 15  # in points
TALLEST_ROW, LONGEST_TITLE = 409, 31  # Excel's limits, in points and in characters
NAVY, WHITE, BLUE, PALE_GREY = "#1F3A5F", "#FFFFFF", "#B9D0EE", "#ECEFF3"
# Columns whose text wraps.
SENTENCES = (
    "cause",
    "verdict",
    "break_even_condition",
    "warning",
    "wagon_numbers",
    "old_order",
    "new_order",
    "change_cause",
)
_A4 = 9

Look = dict[str, Any]  # the properties of a format in XlsxWriter
HEADER: Look = {
    "bold": True,
    "font_color": WHITE,
    "bg_color": NAVY,
    "right": 1,
    "right_color": WHITE,
    "text_wrap": True,
    "valign": "top",
}

_CELLS_AT_ONCE = 100_000  # a few megabytes of XML
_MOST_MARKUP, _MOST_GROWTH = 100, 7  # the bytes around a cell's value, and those that one byte of text can become
_QUICK_COMPRESSION = 1
_DAY_ZERO, _MICROSECONDS_A_DAY = datetime(1899, 12, 30), 86_400e6
_AWKWARD = r"[&<>\x00-\x1f\uFFFE\uFFFF]|_x|^\s|\s$"
_NOT_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")
_COLUMNS = re.compile(r'<col min="(\d+)" max="(\d+)"[^>]* style="(\d+)"')
_NUMBER = pl.col("number")


@dataclass(frozen=True, eq=False)
class SheetRows:
    """What goes under a sheet's one row of headers. Each cell takes the format of its column."""

    cells: pl.DataFrame  # text, numbers, dates and moments
    heights: pl.Series  # in points; null for the usual one


@dataclass(frozen=True)
class Sheet:
    """`lay_out` writes all of it but the `rows` of a table."""

    name: str
    lay_out: Callable[[Workbook, Worksheet], None]
    rows: SheetRows | None = None


def number_pattern(decimals: int) -> str:
    return "#,##0" + ("." + "0" * decimals if decimals else "")


def excel_bytes(tables: Mapping[str, pl.DataFrame], lang: str) -> bytes:
    """An Excel file with a sheet for each table, under its title."""
    return workbook_bytes([sheet for title, table in tables.items() for sheet in table_sheets(title, table, lang)])


def table_sheets(
    title: str,
    table: pl.DataFrame,
    lang: str,
    days: Mapping[str, bool] | None = None,
    headers: Mapping[str, str] | None = None,
) -> Iterator[Sheet]:
    """The table on one sheet, or on several if Excel cannot hold it on one.

    `days` are the columns that make a calendar, each with whether its orders are commitments. `headers` are by
    column, in place of the catalogue's.
    """
    headers = headers or _distinct({column: header(column, lang) for column in table.columns})
    table, name = _plain(table, lang), re.sub(r"[][:*?/\\']", " ", title).strip() or "1"
    for part, offset in enumerate(range(0, max(table.height, 1), MOST_ROWS), start=1):
        cells, suffix = table.slice(offset, MOST_ROWS), f" {part}" * (part > 1)
        rows = SheetRows(cells, _row_heights(cells)) if cells.height else None
        lay_out = partial(_lay_out, table, headers, cells.height, lang, days or {})
        yield Sheet(name[: LONGEST_TITLE - len(suffix)] + suffix, lay_out, rows)


def _lay_out(
    table: pl.DataFrame,
    headers: Mapping[str, str],
    height: int,
    lang: str,
    days: Mapping[str, bool],
    book: Workbook,
    sheet: Worksheet,
) -> None:
    bar = book.add_format(HEADER)
    for place, column in enumerate(table):
        width = DAY_WIDTH if column.name in days else _width(column, headers[column.name])
        sheet.set_column(place, place, width, book.add_format(_cell_look(column, lang)))
        sheet.write_string(0, place, headers[column.name], bar)
        if column.name in days and height:
            fill = book.add_format({"bg_color": BLUE if days[column.name] else PALE_GREY})
            sheet.conditional_format(
                1, place, height, place, {"type": "cell", "criteria": ">", "value": 0, "format": fill}
            )
    texts = [xl_range(1, place, height, place) for place, kind in enumerate(table.dtypes) if kind == pl.String]
    if texts and height:
        sheet.ignore_errors({"number_stored_as_text": " ".join(texts)})
    if table.width:
        sheet.autofilter(0, 0, height, table.width - 1)
    sheet.set_row(0, HEADER_HEIGHT)
    sheet.freeze_panes(1, 1)
    sheet.repeat_rows(0)
    sheet.hide_gridlines(0)  # shown on paper too


def _plain(table: pl.DataFrame, lang: str) -> pl.DataFrame:
    """Only text, numbers and dates. A flag that is set reads "yes"."""
    flags = [
        pl.when(name).then(pl.lit(words("report.yes", lang))).alias(name)
        for name in table.select(pl.col(pl.Boolean)).columns
    ]
    others = ~(pl.selectors.numeric() | pl.selectors.date() | pl.selectors.datetime())
    return table.with_columns(flags).with_columns(others.cast(pl.String).str.slice(0, MOST_CHARACTERS))


def _distinct(headers: dict[str, str]) -> dict[str, str]:
    """Where two columns share a header, the later one keeps its own name."""
    first = {text: column for column, text in reversed(headers.items())}
    return {column: text if first[text] == column else column for column, text in headers.items()}


def workbook_bytes(sheets: list[Sheet]) -> bytes:
    file = io.BytesIO()
    with Workbook(file, {"in_memory": True}) as book:
        for sheet in sheets:
            page = book.add_worksheet(sheet.name)
            page.set_landscape()
            page.set_paper(_A4)
            page.fit_to_pages(1, 0)
            page.set_footer("&L&A&R&P / &N")
            page.set_margins(left=0.4, right=0.4, top=0.5, bottom=0.6)
            sheet.lay_out(book, page)
    return with_rows(file.getvalue(), {place: sheet.rows for place, sheet in enumerate(sheets, start=1) if sheet.rows})


def _row_heights(rows: pl.DataFrame) -> pl.Series:
    """Not every spreadsheet program makes room for wrapped text by itself."""
    longest = pl.max_horizontal(
        pl.repeat(0, pl.len()), *(pl.col(name).str.len_chars() for name in SENTENCES if name in rows)
    )
    lines = (longest / (0.9 * WIDEST_REASON)).ceil()
    return rows.select(pl.when(lines > 1).then((LINE_HEIGHT * lines).clip(upper_bound=TALLEST_ROW))).to_series()


def _cell_look(column: pl.Series, lang: str) -> Look:
    if column.dtype == pl.String:
        return {"valign": "top"} | ({"text_wrap": True} if column.name in SENTENCES else {"num_format": "@"})
    if column.dtype.is_temporal():
        pattern = words("report.excel_date_format", lang) + " hh:mm" * (column.dtype != pl.Date)
        return {"valign": "top", "num_format": pattern, "align": "left"}
    return {"valign": "top", "num_format": number_pattern(decimals_for(column)), "align": "right", "indent": 1}


def _width(column: pl.Series, title: str) -> float:
    """Room for the longest value, and for the header on two lines beside its filter button."""
    if column.dtype.is_numeric():
        largest = column.to_frame().select(pl.first().abs().max()).item() or 0
        longest = len(f"{largest:,.{decimals_for(column)}f}") + 2
    else:
        texts = column if column.dtype == pl.String else column.unique().cast(pl.String)
        longest = max(texts.str.len_chars().unique().drop_nulls(), default=0)
    widest = WIDEST_REASON if column.name in SENTENCES else WIDEST_TEXT
    header_line = max([*map(len, title.split()), len(title) * 0.6])
    return max(min(1.15 * longest + 1, widest), 1.1 * header_line + FILTER_BUTTON)


def with_rows(workbook: bytes, rows: Mapping[int, SheetRows]) -> bytes:
    """`rows` are by the place of their sheet, from 1."""
    by_part, file = {f"xl/worksheets/sheet{place}.xml": own for place, own in rows.items()}, io.BytesIO()
    with ZipFile(io.BytesIO(workbook)) as bare, ZipFile(file, "w", ZIP_DEFLATED, True, _QUICK_COMPRESSION) as filled:
        for name in bare.namelist():
            own = by_part.get(name)
            with filled.open(name, "w", force_zip64=own is not None and _may_be_huge(own.cells)) as part:
                part.writelines([bare.read(name)] if own is None else _sheet(bare.read(name).decode(), own))
    return file.getvalue()


def _may_be_huge(cells: pl.DataFrame) -> bool:
    return cells.height * cells.width * _MOST_MARKUP + cells.estimated_size() * _MOST_GROWTH > ZIP64_LIMIT


def _sheet(bare: str, rows: SheetRows) -> Iterator[bytes]:
    cells = rows.cells
    head, end, tail = bare.partition("</sheetData>")
    extent = xl_range(0, 0, cells.height, cells.width - 1)
    yield re.sub(r'<dimension ref="[^"]*"', f'<dimension ref="{extent}"', head, count=1).encode()
    styles = [style for first, last, style in _COLUMNS.findall(head) for _ in range(int(first), int(last) + 1)]
    spelt = [_spelt(column) for column in cells]
    table = pl.DataFrame({xl_col_to_name(place): values for place, (values, _, _) in enumerate(spelt)})
    each: list[pl.Expr] = []
    for values, style, (_, before, after) in zip(table, styles[: table.width], spelt, strict=True):
        cell = [pl.lit(f'<c r="{values.name}'), _NUMBER, pl.lit(f'" s="{style}"{before}'), pl.col(values.name)]
        each += [pl.concat_str(*cell, pl.lit(after))] if values.has_nulls() else [*cell, pl.lit(after)]
    height = pl.format(' ht="{}" customHeight="1"', "height")
    row = pl.concat_str(pl.format('<row r="{}"', _NUMBER), height, pl.lit(">"), *each, ignore_nulls=True)
    table = table.with_columns(number=pl.int_range(2, pl.len() + 2).cast(pl.String), height=rows.heights)
    for some in table.iter_slices(_CELLS_AT_ONCE // cells.width + 1):
        xml = io.BytesIO()
        some.select(row).write_csv(xml, include_header=False, quote_style="never", line_terminator="</row>")
        yield xml.getvalue()
    yield (end + tail).encode()


def _spelt(column: pl.Series) -> tuple[pl.Series, str, str]:
    """The values, null for an empty cell, and the markup before and after each."""
    if column.dtype == pl.String:
        distinct = column.unique()
        awkward = {text: _escaped(text) for text in distinct.filter(distinct.str.contains(_AWKWARD))}
        spaces = ' xml:space="preserve"' if awkward else ""
        return column.replace(awkward) if awkward else column, f' t="inlineStr"><is><t{spaces}>', "</t></is></c>"
    if column.dtype == pl.Date:
        column = (column - _DAY_ZERO.date()).dt.total_days()
    elif column.dtype == pl.Datetime:
        column = (column.dt.replace_time_zone(None) - _DAY_ZERO).dt.total_microseconds() / _MICROSECONDS_A_DAY
    elif column.dtype.is_float():
        column = column.set(~column.is_finite().fill_null(True), None)
    return column, "><v>", "</v></c>"


def _escaped(text: str) -> str:
    """Excel spells a character that XML cannot hold as _xHHHH_, and so also the first of any text that looks so."""
    return _NOT_IN_XML.sub(lambda found: f"_x{ord(found[0]):04X}_", escape(text, quote=False))
