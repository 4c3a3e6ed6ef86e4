"""Which tables a file holds, going by its name and its headers, and the time at which an export was made."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import NamedTuple

import polars as pl

from railplan.model.problems import InputError
from railplan.model.tables.inputs import REQUESTS, SHAPES, TABLES
from railplan.model.tables.spec import Spelling
from railplan.reading.case_files import TableFile, is_table_file, likely_table, table_named, table_of
from railplan.reading.demand_files import DEMAND, rates_sheet
from railplan.reading.export.cells import export_time, join_times
from railplan.reading.formats.files import WORKBOOK_SUFFIXES, WORKBOOKS, format_of, refusing_damage, unpacked
from railplan.reading.formats.grid import CellGrid
from railplan.reading.formats.text import read_text
from railplan.reading.formats.workbook import Workbook
from railplan.reading.headers import HEADER_ROWS, Header, Row, best_header
from railplan.reading.loading_plan.days import find_requests, header_of_plan
from railplan.reading.locate import find_table
from railplan.reading.table import Table

# Only a name tells these from others: a forecast has the columns of requests, and `used` is written by programs.
_BY_NAME_ONLY = ("forecast", "used")
_TELLING = 3  # columns, for a header to speak for itself
_AGREEING = 2  # columns, for it to bear out a name


class _Fit(NamedTuple):
    columns: int
    is_whole: bool


@dataclass(frozen=True)
class Contents:
    """Each table with its sheet, which is None where the reader will find it. `settings` is their sheet."""

    tables: dict[str, str | None]
    settings: str | None = None


def contents_of(path: Path, spelling: Spelling, expected: Sequence[str] = ()) -> Contents:
    """`expected` are tables that the file may well be. A file that cannot be opened is known only by its name."""
    if table := table_of(path):
        return (table == "requests" and _with_rates(path, spelling)) or Contents({table: None})
    hints = [*filter(None, [likely_table(TableFile(path).name)]), *expected]
    if is_table_file(path):
        with suppress(InputError), unpacked(path) as file:
            if (form := format_of(file)) == "parquet":
                with refusing_damage(file.name):
                    table = _table_in([list(pl.read_parquet_schema(file))], spelling, hints)
            elif form == "text":
                table = _table_on(read_text(file), path, spelling, hints)
            else:
                return _in_workbook(Workbook(file), path, spelling, hints, is_packed=file != path)
    return Contents({table: None} if table else {})


def _with_rates(path: Path, spelling: Spelling) -> Contents | None:
    """Of a workbook of requests that has a sheet of rates too."""
    if rates := rates_sheet(TableFile(path)):
        with suppress(InputError):
            sheet = find_requests(path, REQUESTS, spelling, None)[0].sheet
            return Contents({"requests": sheet, "rates": rates.sheet}) if sheet != rates.sheet else None
    return None


def named_sheets(path: Path) -> Contents:
    """What a workbook of several tables holds, going by its sheets' names alone. Nothing for any other file."""
    if path.suffix.lower() in WORKBOOK_SUFFIXES and not path.is_symlink():
        with suppress(InputError):
            found = _by_sheet(Workbook(path), lambda _: None)
            return found if len(found.tables) + bool(found.settings) > 1 else Contents({})
    return Contents({})


def sheet_names(path: Path) -> list[str]:
    """A file that is no workbook has none."""
    with suppress(InputError):
        return Workbook(path).sheets if format_of(path) in WORKBOOKS else []
    return []


def _in_workbook(book: Workbook, path: Path, spelling: Spelling, hints: list[str], is_packed: bool) -> Contents:
    def by_header(sheet: str) -> str | None:
        return _table_on(book.grid(sheet), path, spelling, [*filter(None, [likely_table(sheet)]), *hints])

    found = _by_sheet(book, by_header)
    if len(found.tables) + bool(found.settings) > 1 and not is_packed:
        return found
    return Contents(dict.fromkeys(found.tables))


def _by_sheet(book: Workbook, by_header: Callable[[str], str | None]) -> Contents:
    """A sheet with a table's name comes before one that only has its columns. Of several alike, none is chosen."""
    named: dict[str, list[str]] = {}
    alike: dict[str, list[str]] = {}
    for sheet in book.sheets:
        if table := table_named(sheet):
            named.setdefault(table, []).append(sheet)
        elif sheet not in book.hidden and (table := by_header(sheet)):
            alike.setdefault(table, []).append(sheet)
    shown = {table: [one for one in sheets if one not in book.hidden] for table, sheets in (alike | named).items()}
    tables = {table: sheets[0] if len(sheets) == 1 else None for table, sheets in shown.items() if table in TABLES}
    return Contents(tables, next(iter(named.get("settings", ())), None))


def _table_on(grid: CellGrid, path: Path, spelling: Spelling, hints: list[str]) -> str | None:
    """A daily loading plan may have no header that a list of requests has."""
    if (table := _table_in(grid.cells.head(HEADER_ROWS).rows(), spelling, hints)) not in (None, "waybills"):
        return table
    plan = header_of_plan(path, REQUESTS, spelling, date.today())(grid)
    if plan is None or plan.missing or table in hints:
        return table
    # «Вагоны» heads counts in a plan, and wagons' numbers in waybills.
    counts = (grid.cells[plan.index + 1 :, k] for k in plan.places.get("wagons", ()))
    return "waybills" if any(cells.str.contains(r"\d{6}|[A-Z]{4}").any() for cells in counts) else "requests"


def _table_in(rows: Sequence[Row], spelling: Spelling, hints: list[str]) -> str | None:
    """A hinted table, unless another fits better. Failing that, the one table that has most of the columns."""
    at = best_header(rows, [shape for shapes in SHAPES.values() for shape in shapes], spelling).index
    headers = {table: best_header(rows[max(at - 1, 0) : at + 1], shapes, spelling) for table, shapes in SHAPES.items()}
    fits = {table: _Fit(len(header.places), _is_whole(header)) for table, header in headers.items()}
    for hint, own in ((hint, fits[hint]) for hint in hints):
        is_outdone = any(fit.columns > own.columns and (fit.is_whole or not own.is_whole) for fit in fits.values())
        if own.columns >= _AGREEING and not is_outdone:
            return hint
    *_, second, best = sorted((table for table in fits if table not in _BY_NAME_ONLY), key=fits.__getitem__)
    fit, header = fits[best], headers[best]
    if len(header.used) == sum(map(bool, header.texts)):  # nothing in the header is left unexplained
        return best if fit.is_whole and fit.columns >= _AGREEING and fit > fits[second] else None
    return best if fit.is_whole and fit.columns >= _TELLING and fit.columns > fits[second].columns else None


def _is_whole(header: Header) -> bool:
    """The rates of requests may be in a table of their own."""
    return all(header.spec.name in DEMAND and column.name == "rate" for column in header.missing)


def time_of_export(place: TableFile, spelling: Spelling, near: date) -> datetime | None:
    """None for a plain list of wagons, or a file that cannot be read. Dates with no year are those `near` a day."""
    try:
        source, rows = find_table(place.path, SHAPES["fleet"], spelling, place.sheet)
        if source.spec.name != "export" or source.missing:
            return None
        with refusing_damage(source.file):
            table = Table(source, rows.collect(), spelling)
    except InputError:
        return None
    join_times(table, near)
    return export_time(table, date.max)
