"""Finds a table in a file of any format."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from pathlib import Path

import polars as pl

from railplan.model.messages import say
from railplan.model.problems import InputError, Problem
from railplan.model.tables.inputs import NETWORK, TABLES
from railplan.model.tables.spec import Spelling, TableSpec
from railplan.reading.case_files import table_named
from railplan.reading.formats.files import ensure_memory, format_of, label, refuse, refusing_damage, unpacked
from railplan.reading.formats.grid import CellGrid
from railplan.reading.formats.text import read_text
from railplan.reading.formats.workbook import Workbook
from railplan.reading.headers import HEADER_ROWS, Header, best_header
from railplan.reading.layout import cut_table
from railplan.reading.source import Source, source_of
from railplan.reading.unread_columns import note_columns
from railplan.reading.words import listing, quoted

Found = tuple[Source, pl.LazyFrame]
HeaderOf = Callable[[CellGrid], Header | None]

_BYTES_A_CELL = 30
_TELLING_COLUMNS = 3


def find_table(
    path: Path,
    specs: Sequence[TableSpec],
    spelling: Spelling,
    sheet: str | None = None,
    rivals: Sequence[str] | None = None,
    header_of: HeaderOf = lambda _: None,
) -> Found:
    """The source, and its untyped rows, read against whichever of `specs` fits best. Raises `InputError`.

    The path may name a sheet, as `plan.xlsx#April`. With `rivals`, that sheet is hidden, and gives way to one of them
    that holds the table. `header_of` may know the header of a table that is laid out in a way of its own.
    """

    def header(grid: CellGrid) -> Header:
        return header_of(grid) or best_header(grid.cells.head(HEADER_ROWS).rows(), specs, spelling)

    if sheet is None:
        path, sheet = file_and_sheet(path)
    with unpacked(path) as file:
        form = format_of(file)
        if form == "parquet":
            source, rows = _in_parquet(file, specs, spelling)
            with refusing_damage(source.file):
                return source, rows if file == path else rows.collect().lazy()
        if form == "text":
            return _in_grid(grid := read_text(file), header(grid), spelling)
        return _in_workbook(file, specs[0], header, spelling, sheet, rivals)


def file_and_sheet(path: Path) -> tuple[Path, str | None]:
    name, _, sheet = path.name.partition("#")
    return (path.parent / name, sheet) if sheet and not path.exists() else (path, None)


def filled_sheets(path: Path, sheets: Sequence[str]) -> Sequence[str]:
    """Those of a workbook's sheets that have something in them, or may have."""
    if not sheets:
        return sheets
    try:
        with unpacked(path) as file:
            book = Workbook(file)
            return [sheet for sheet in sheets if any(cells.count() for cells in book.grid(sheet).cells)]
    except InputError:
        return sheets


def _in_grid(grid: CellGrid, header: Header, spelling: Spelling) -> Found:
    _require_columns(header, grid.file)
    _limit_rows(header.spec, grid.file, grid.cells.height - HEADER_ROWS if grid.dialect != "sheet" else 0, slack=10)
    source, rows = cut_table(grid, header, spelling)
    _limit_rows(header.spec, grid.file, rows.height)
    return source, rows.lazy()


def _require_columns(header: Header, file: str) -> None:
    if not header.places:
        refuse(file, say("headers.none", table=header.spec.name, columns=[column.name for column in header.missing]))


def _limit_rows(spec: TableSpec, file: str, rows: int, slack: int = 1) -> None:
    """`slack` allows for blank rows while they are still counted."""
    if rows > spec.max_rows * slack:
        refuse(file, say("reading.too_many_rows", table=spec.name, limit=spec.max_rows))


def _in_workbook(
    path: Path,
    spec: TableSpec,
    header_of: Callable[[CellGrid], Header],
    spelling: Spelling,
    sheet: str | None,
    rivals: Sequence[str] | None,
) -> Found:
    book, name = Workbook(path), spec.name
    if not book.sheets or (sheet is not None and sheet not in book.sheets):
        sheets = listing([*map(quoted, book.sheets)])
        refuse(book.file, say("reading.no_sheet", sheet=quoted(sheet or name), sheets=sheets))
    offered = book.sheets if sheet is None else [*(rivals or ()), sheet]
    grid_of = cache(book.grid)

    def likeliest(titles: list[str]) -> dict[str, Header]:
        named = [title for title in titles if table_named(title) == name]
        free = [title for title in titles if table_named(title) != "rates"]  # they have lanes too
        return {title: header_of(grid_of(title)) for title in named or free or titles}

    headers = likeliest([title for title in offered if title not in book.hidden])
    if not any(table_named(title) == name for title in headers):
        hidden = likeliest([title for title in offered if title in book.hidden])
        headers = headers if _may_hold(headers.values(), hidden.values()) else hidden
    whole = [title for title, header in headers.items() if not header.missing]
    if len(whole) > 1:
        sheets, choice = listing([*map(quoted, whole)]), quoted(f"{book.file}#{whole[0]}")
        cause = "reading.rival_sheets" if name in TABLES and spec not in NETWORK else "reading.name_a_sheet"
        refuse(book.file, say(cause, sheets=sheets, table=name, choice=choice))
    best = whole[0] if whole else max(headers, key=lambda title: len(headers[title].places))
    source, rows = _in_grid(grid_of(best), headers[best], spelling)
    if best in book.hidden and (sheet is None or rivals is not None):
        source.warnings.append(Problem(say("reading.hidden_sheet", table=name), source.file))
    source.sheet, source.other_sheets = best, tuple(title for title in book.sheets if title != best)
    return source, rows


def _may_hold(visible: Iterable[Header], hidden: Iterable[Header]) -> bool:
    """Whether a visible sheet looks like the table, even with a column missing. A cover page or a summary does not."""
    enough = min(_TELLING_COLUMNS, max((len(header.places) for header in hidden), default=0))
    return any(len(header.places) >= enough for header in visible)


def _in_parquet(path: Path, specs: Sequence[TableSpec], spelling: Spelling) -> Found:
    file = label(path)
    with refusing_damage(file):
        scan = pl.scan_parquet(path.absolute(), glob=False, hive_partitioning=False)
        schema, height = scan.collect_schema(), scan.select(pl.len()).collect().item()
    header = best_header([schema.names()], specs, spelling)
    _require_columns(header, file)
    _limit_rows(header.spec, file, height)
    ensure_memory(file, height * len(header.places) * _BYTES_A_CELL)
    source = source_of(header, file)
    source.notes.insert(0, "Parquet")
    for name, places in header.places.items():
        if len(places) > 1 and not header.spec.wide:
            refuse(file, say("headers.several", headers=[quoted(header.texts[k]) for k in places], column=name))
    with refusing_damage(file):
        unused = sorted(set(range(len(schema))) - header.used)
        filled = [k for k in unused if scan.select(pl.nth(k).count()).collect().item()]
    note_columns(source, header, filled, None, spelling)
    chosen = scan.select(header.cells(name, pl.nth).alias(name) for name in header.places)
    local = pl.selectors.datetime().dt.replace_time_zone(None)  # the day as written; DuckDB would move it to UTC
    return source, chosen.with_columns(local).with_row_index("row", 1)
