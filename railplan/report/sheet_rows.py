"""Writes the rows of tables into an Excel file that has their headers and formats already.

A library that takes one cell at a time spends seconds on a national plan's orders. Here Polars spells whole columns as
SpreadsheetML (ECMA-376, part 1, 18.3). Every string is stored as a string, so no text can become a formula or a link.
"""

import io
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from html import escape
from zipfile import ZIP64_LIMIT, ZIP_DEFLATED, ZipFile

import polars as pl
from xlsxwriter.utility import xl_col_to_name, xl_range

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
    for values, style, (_, before, after) in zip(table, styles, spelt, strict=True):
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
