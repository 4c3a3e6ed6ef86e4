"""Finds a table in a file of any format."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from railplan.reading.formats.files import format_of, label, refuse, refusing_damage
from railplan.reading.formats.grid import Grid
from railplan.reading.formats.text import read_text
from railplan.reading.headers import HEADER_ROWS, Header, best_header
from railplan.reading.layout import cut_table
from railplan.reading.source import Source, listing, source_of
from railplan.reading.sources import table_named
from railplan.reading.words import quoted
from railplan.tables.model import Spelling, TableSpec


def find_table(
    path: Path, specs: Sequence[TableSpec], spelling: Spelling, sheet: str | None = None
) -> tuple[Source, pl.LazyFrame]:
    """The source, and its untyped rows, read against whichever of `specs` fits best. Raises `InputError`."""
    form = format_of(path)
    if form == "parquet":
        return _in_parquet(path, specs, spelling)
    if form == "text":
        grid = read_text(path, lambda rows: len(best_header(rows, specs, spelling).places))
    else:
        grid = _best_sheet(path, specs, spelling, sheet)
    header = _header(grid, specs, spelling)
    _require_columns(header, grid.file)
    _limit_rows(header.spec, grid.file, grid.cells.height - HEADER_ROWS if grid.origin != "sheet" else 0, slack=10)
    source, rows = cut_table(grid, header, spelling)
    _limit_rows(header.spec, grid.file, rows.height)
    return source, rows.lazy()


def _header(grid: Grid, specs: Sequence[TableSpec], spelling: Spelling) -> Header:
    return best_header(grid.cells.head(HEADER_ROWS).rows(), specs, spelling)


def _require_columns(header: Header, file: str) -> None:
    if not header.places:
        wanted = ", ".join(column.name for column in header.missing)
        refuse(file, f"no header of the {header.spec.name} table is found. It needs the columns {wanted}.")


def _limit_rows(spec: TableSpec, file: str, rows: int, slack: int = 1) -> None:
    """`slack` allows for blank rows while they are still counted."""
    if rows > spec.max_rows * slack:
        refuse(file, f"has too many rows: the limit for {spec.name} is {spec.max_rows:,}.")


def _best_sheet(path: Path, specs: Sequence[TableSpec], spelling: Spelling, sheet: str | None) -> Grid:
    from railplan.reading.formats.workbook import Workbook

    book, name = Workbook(path), specs[0].name
    if not book.sheets or (sheet is not None and sheet not in book.sheets):
        refuse(book.file, f"has no sheet {quoted(sheet or name)}. Its sheets: {listing([*map(quoted, book.sheets)])}.")
    named = [sheet] if sheet else [title for title in book.sheets if table_named(title) == name]
    grids = {title: book.grid(title) for title in named or book.sheets}
    headers = {title: _header(grid, specs, spelling) for title, grid in grids.items()}
    whole = [title for title, header in headers.items() if not header.missing]
    if len(whole) > 1:
        choice = f"files.{name} = {quoted(f'{book.file}#{whole[0]}')}"
        refuse(
            book.file, f"sheets {listing([*map(quoted, whole)])} all hold {name}. Name one in the settings: {choice}."
        )
    return grids[whole[0] if whole else max(headers, key=lambda title: len(headers[title].places))]


def _in_parquet(path: Path, specs: Sequence[TableSpec], spelling: Spelling) -> tuple[Source, pl.LazyFrame]:
    file = label(path)
    with refusing_damage(file, "Parquet"):
        scan = pl.scan_parquet(path.absolute(), glob=False, hive_partitioning=False)
        schema, height = scan.collect_schema(), scan.select(pl.len()).collect().item()
    header = best_header([schema.names()], specs, spelling)
    _require_columns(header, file)
    _limit_rows(header.spec, file, height)
    source = source_of(header, file, None, spelling)
    source.notes.insert(0, "Parquet")
    for name, places in header.places.items():
        if len(places) > 1 and not header.spec.wide:
            refuse(file, f"columns {listing([quoted(header.texts[k]) for k in places])} all give {name}. Keep one.")
    names = {name: schema.names()[places[0]] for name, places in header.places.items()}
    kinds = [schema[name] for name in names.values()]
    if names == source.headers and all(kind.is_numeric() or kind in (pl.String, pl.Date) for kind in kinds):
        source.parquet = path.absolute()
    chosen = scan.select(pl.nth(places[0]).alias(name) for name, places in header.places.items())
    local = pl.selectors.datetime().dt.replace_time_zone(None)  # the day as written; DuckDB would move it to UTC
    return source, chosen.with_columns(local).with_row_index("row", 1)
