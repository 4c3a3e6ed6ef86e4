"""Turns tables into an Excel file: typed cells, frozen headers, filters, widths and a page set-up for printing.

The writer stores every string as a string, so no text can become a formula or a link.
"""

import io
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import polars as pl
from rustpy_xlsxwriter import Format, write_worksheets

from railplan.report.labels import decimals_for, header
from railplan.text.catalogue import words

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
PAGE = {
    "landscape": True,
    "paper_size": 9,  # A4
    "fit_to_pages": (1, 0),
    "footer": "&L&A&R&P / &N",
    "margins": {"left": 0.4, "right": 0.4, "top": 0.5, "bottom": 0.6},
}


@dataclass(frozen=True)
class Sheet:
    """`options` are those of `write_worksheets`, for this sheet."""

    name: str
    rows: pl.DataFrame | list[dict[str, Any]]
    options: dict[str, Any]


def header_format() -> Format:
    bar = Format().set_bold().set_font_color(WHITE).set_background_color(NAVY)
    bar = bar.set_border_right("thin").set_border_right_color(WHITE)
    return bar.set_text_wrap().set_align("top")


def number_pattern(decimals: int) -> str:
    return "#,##0" + ("." + "0" * decimals if decimals else "")


def excel_bytes(tables: Mapping[str, pl.DataFrame], lang: str) -> bytes:
    """An Excel file with a sheet for each table, under its title."""
    return workbook_bytes([sheet for title, table in tables.items() for sheet in table_sheets(title, table, lang)])


def table_sheets(title: str, table: pl.DataFrame, lang: str, days: Mapping[str, bool] | None = None) -> Iterator[Sheet]:
    """The table on one sheet, or on several if Excel cannot hold it on one.

    `days` are the columns that make a calendar, each with whether its orders are commitments.
    """
    table, days = _plain(table, lang), days or {}
    headers = _distinct({column: header(column, lang) for column in table.columns})
    fills = {day: Format().set_background_color(BLUE if firm else PALE_GREY) for day, firm in days.items()}
    options = {
        "conditional_formats": {
            day: {"type": "cell", "criteria": ">", "value": 0, "format": fill} for day, fill in fills.items()
        },
        "freeze_panes": {"row": 1, "col": 1},
        "autofilter": True,
        "header_format": header_format(),
        "column_widths": [
            DAY_WIDTH if column.name in days else _width(column, headers[column.name]) for column in table
        ],
        "column_formats": [_cell_format(column, lang) for column in table],
        "ignore_errors": [headers[column.name] for column in table if column.dtype == pl.String],
        "page_setup": PAGE | {"repeat_rows": 0, "print_gridlines": True},
    }
    name = re.sub(r"[][:*?/\\']", " ", title).strip() or "1"
    for part, offset in enumerate(range(0, max(table.height, 1), MOST_ROWS), start=1):
        rows, suffix = table.slice(offset, MOST_ROWS), f" {part}" * (part > 1)
        yield Sheet(name[: LONGEST_TITLE - len(suffix)] + suffix, rows.rename(headers), options | _row_heights(rows))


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
    by_option: dict[str, Any] = defaultdict(dict)
    for sheet in sheets:
        for option, value in sheet.options.items():
            by_option[option][sheet.name] = value
    file = io.BytesIO()
    write_worksheets([(sheet.name, sheet.rows) for sheet in sheets], file, **by_option)
    return file.getvalue()


def _row_heights(rows: pl.DataFrame) -> dict[str, Any]:
    """Not every spreadsheet program makes room for wrapped text by itself."""
    longest = rows.select(pl.max_horizontal(0, *(pl.col(name).str.len_chars() for name in SENTENCES if name in rows)))
    lines = longest.select(lines=(pl.first() / (0.9 * WIDEST_REASON)).ceil()).with_row_index(offset=1)
    tall = {row: min(LINE_HEIGHT * count, TALLEST_ROW) for row, count in lines.filter(pl.col("lines") > 1).iter_rows()}
    return {"row_heights": {0: HEADER_HEIGHT, **tall}}


def _cell_format(column: pl.Series, lang: str) -> Format:
    cell = Format().set_align("top")
    if column.dtype == pl.String:
        return cell.set_text_wrap() if column.name in SENTENCES else cell.set_num_format("@")
    if column.dtype.is_temporal():
        pattern = words("report.excel_date_format", lang) + " hh:mm" * (column.dtype != pl.Date)
        return cell.set_num_format(pattern).set_align("left")
    return cell.set_num_format(number_pattern(decimals_for(column))).set_align("right").set_indent(1)


def _width(column: pl.Series, title: str) -> float:
    """Room for the longest value, and for the header on two lines beside its filter button."""
    if column.dtype.is_numeric():
        largest = column.to_frame().select(pl.first().abs().max()).item() or 0
        longest = len(f"{largest:,.{decimals_for(column)}f}") + 2
    else:
        longest = max(column.cast(pl.String).str.len_chars().unique().drop_nulls(), default=0)
    widest = WIDEST_REASON if column.name in SENTENCES else WIDEST_TEXT
    header_line = max([*map(len, title.split()), len(title) * 0.6])
    return max(min(1.15 * longest + 1, widest), 1.1 * header_line + FILTER_BUTTON)
