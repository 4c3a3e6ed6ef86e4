"""Turns tables into an Excel file: typed cells, frozen headers, filters, widths and a page set-up for printing.

The writer stores every string as a string, so no text can become a formula or a link.
"""

import io
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import polars as pl
from rustpy_xlsxwriter import Format, write_worksheets

from railplan.report.words import Words, decimals_for

MOST_ROWS = 1_048_575  # Excel's limit, less the header
MOST_CHARACTERS = 16_000  # Excel's limit on a cell is 32,767, and a character can count as two
WIDEST_TEXT, WIDEST_REASON, FILTER_BUTTON, DAY_WIDTH = 28, 80, 3, 6.5  # in characters
HEADER_HEIGHT, LINE_HEIGHT = 34, 15  # in points
NAVY, WHITE, PALE_BLUE = "#1F3A5F", "#FFFFFF", "#D6E4F5"
SENTENCES = ("reason", "cause")  # columns whose text wraps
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


def table_sheets(name: str, table: pl.DataFrame, words: Words) -> Iterator[Sheet]:
    """The table on one sheet, or on several if Excel cannot hold it on one.

    A column whose name starts with a digit is a day of a calendar.
    """
    table = table.with_columns(pl.col(pl.String).str.slice(0, MOST_CHARACTERS))
    headers = {column: words.header(column) for column in table.columns if not column[0].isdigit()}
    filled = {"type": "cell", "criteria": ">", "value": 0, "format": Format().set_background_color(PALE_BLUE)}
    options = {
        "conditional_formats": {column: filled for column in table.columns if column not in headers},
        "freeze_panes": {"row": 1, "col": 1},
        "autofilter": True,
        "header_format": header_format(),
        "column_widths": [_width(column, headers.get(column.name)) for column in table],
        "column_formats": [_cell_format(column, words) for column in table],
        "ignore_errors": [headers[column.name] for column in table if column.dtype == pl.String],
        "page_setup": PAGE | {"repeat_rows": 0, "print_gridlines": True},
    }
    for part, offset in enumerate(range(0, max(table.height, 1), MOST_ROWS), start=1):
        rows = table.slice(offset, MOST_ROWS)
        yield Sheet(name if part == 1 else f"{name} {part}", rows.rename(headers), options | _row_heights(rows))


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
    heights = {0: HEADER_HEIGHT}
    for column in rows.select(pl.selectors.by_name(SENTENCES, require_all=False)):
        lines = (column.str.len_chars() / (0.9 * WIDEST_REASON)).ceil().fill_null(1)
        heights |= {row: LINE_HEIGHT * count for row, count in enumerate(lines, start=1) if count > 1}
    return {"row_heights": heights}


def _cell_format(column: pl.Series, words: Words) -> Format:
    cell = Format().set_align("top")
    if column.dtype == pl.String:
        return cell.set_text_wrap() if column.name in SENTENCES else cell.set_num_format("@")
    if column.dtype == pl.Date:
        return cell.set_num_format(words.excel_date).set_align("left")
    return cell.set_num_format(number_pattern(decimals_for(column))).set_align("right").set_indent(1)


def _width(column: pl.Series, header: str | None) -> float:
    """Room for the longest value, and for the header on two lines beside its filter button."""
    if header is None:
        return DAY_WIDTH
    if column.dtype.is_numeric():
        largest = column.to_frame().select(pl.first().abs().max()).item() or 0
        longest = len(f"{largest:,.{decimals_for(column)}f}") + 2
    else:
        longest = max(column.cast(pl.String).str.len_chars().unique().drop_nulls(), default=0)
    widest = WIDEST_REASON if column.name in SENTENCES else WIDEST_TEXT
    header_line = max(*map(len, header.split()), len(header) * 0.6)
    return max(min(1.15 * longest + 1, widest), 1.1 * header_line + FILTER_BUTTON)
