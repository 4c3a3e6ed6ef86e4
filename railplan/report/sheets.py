"""Turns tables into an Excel file: typed cells, frozen headers, filters, widths and a page set-up for printing.

XlsxWriter lays the sheets out, and `sheet_rows` fills the tables in.
"""

import io
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import polars as pl
from xlsxwriter import Workbook
from xlsxwriter.utility import xl_range
from xlsxwriter.worksheet import Worksheet

from railplan.model.messages import words
from railplan.report.labels import decimals_for, header
from railplan.report.sheet_rows import SheetRows, with_rows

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


def table_sheets(title: str, table: pl.DataFrame, lang: str, days: Mapping[str, bool] | None = None) -> Iterator[Sheet]:
    """The table on one sheet, or on several if Excel cannot hold it on one.

    `days` are the columns that make a calendar, each with whether its orders are commitments.
    """
    table, name = _plain(table, lang), re.sub(r"[][:*?/\\']", " ", title).strip() or "1"
    for part, offset in enumerate(range(0, max(table.height, 1), MOST_ROWS), start=1):
        cells, suffix = table.slice(offset, MOST_ROWS), f" {part}" * (part > 1)
        rows = SheetRows(cells, _row_heights(cells)) if cells.height else None
        lay_out = partial(_lay_out, table, cells.height, lang, days or {})
        yield Sheet(name[: LONGEST_TITLE - len(suffix)] + suffix, lay_out, rows)


def _lay_out(
    table: pl.DataFrame, height: int, lang: str, days: Mapping[str, bool], book: Workbook, sheet: Worksheet
) -> None:
    headers, bar = _distinct({column: header(column, lang) for column in table.columns}), book.add_format(HEADER)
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
