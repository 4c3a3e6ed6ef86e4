"""A table as it lies in the user's file: its cells as they were typed, and where each of them is."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from pathlib import Path

import polars as pl

from railplan.model.messages import say
from railplan.model.tables.spec import Column, Spelling, TableSpec
from railplan.reading.cells import as_text, parse_columns
from railplan.reading.formats.files import format_of, label, refuse, refusing_damage, unpacked
from railplan.reading.formats.grid import CellGrid, as_columns, trimmed
from railplan.reading.formats.marks import Marks
from railplan.reading.formats.text import read_text
from railplan.reading.formats.workbook import Workbook
from railplan.reading.headers import HEADER_ROWS, Header, best_header
from railplan.reading.layout import by_units, cut_table, surroundings
from railplan.reading.loading_plan.days import header_of_plan
from railplan.reading.locate import HeaderOf, find_table
from railplan.reading.source import Source
from railplan.reading.table import Table

MOST_CELLS = 600_000  # each is an object while a change is saved, which for so many takes about ten seconds
MEASURED = ("whole", "number", "money", "date")


@dataclass(frozen=True, eq=False)
class Sheet:
    """Rows and columns count from 1. A cell of a row goes by its `key`: a column of the table, or "#7" if it is unread.

    A table that the case lacks has no `path`. `shift` is how far the reader's row numbers are behind these.
    """

    spec: TableSpec
    spelling: Spelling
    grid: CellGrid
    path: Path | None = None
    title: str | None = None  # of its sheet in a workbook
    shift: int = 0
    of_plan: Header | None = None  # the header of a daily loading plan

    @cached_property
    def header(self) -> Header:
        header = self.of_plan or best_header(self.grid.cells.head(HEADER_ROWS).rows(), [self.spec], self.spelling)
        return by_units(header, surroundings(self.grid, header)[1], self.spelling)

    @cached_property
    def _cut(self) -> tuple[Source, pl.DataFrame]:
        return cut_table(self.grid, self.header, self.spelling)

    @property
    def source(self) -> Source:
        return self._cut[0]

    @cached_property
    def rows(self) -> pl.DataFrame:
        """`row`, `is_struck`, and the text under each key. A merged or blank origin is filled in."""
        read = self._cut[1]
        unmarked = replace(self.grid, marks=Marks())
        rows = cut_table(unmarked, self.header, self.spelling)[1] if self.grid.marks.struck else read
        unread = (self.grid.cells[str(int(key[1:]) - 1)].gather(rows["row"] - 1).alias(key) for key in self.unread)
        return rows.with_columns(*unread, is_struck=~pl.col("row").is_in(read["row"].implode()))

    @cached_property
    def unread(self) -> dict[str, str]:
        """The header of each column that is not read."""
        texts, used = self.header.texts, self.header.used
        return {f"#{self.place(k)}": text for k, text in enumerate(texts) if text and k not in used}

    @cached_property
    def values(self) -> pl.DataFrame:
        """`row` and the numbers and dates, in the file's own units. A cell that is none of these is null."""
        kinds = {name: kind for name in self.header.places if (kind := self.column(name).kind) in (*MEASURED, "flag")}
        parsed = parse_columns(self.rows, kinds, self.grid.dialect, self.spelling, self.grid.epoch_1904)
        return self.rows.select("row", *(column.values.alias(name) for name, column in parsed.items()))

    @cached_property
    def typed(self) -> pl.DataFrame:
        """What the reader makes of each row, before it looks at any other table."""
        return Table(self.source, self._cut[1], self.spelling).frame

    @property
    def last_row(self) -> int:
        """Of the rows, or else of the header. Totals and footnotes may follow."""
        return int(self.rows["row"][-1]) if self.rows.height else surroundings(self.grid, self.header)[2]

    def column(self, name: str) -> Column:
        return self.header.spec[name]

    def has(self, name: str) -> bool:
        return name in self.header.places

    def place(self, index: int) -> int:
        """The column of the sheet for a cell of the header."""
        return int(self.grid.cells.columns[index]) + 1

    def row(self, number: int) -> dict[str, str | None] | None:
        found = self.rows.filter(row=number)
        return found.row(0, named=True) if found.height else None


def header_of(column: Column, lang: str) -> str:
    """A header in words, which the reader takes for this column."""
    text = column.label(lang)
    return text.replace("_", " ").capitalize() if text == column.name else text


def new_sheet(spec: TableSpec, spelling: Spelling, names: Sequence[str], lang: str) -> Sheet:
    """Only headers. Those that the settings have chosen for this table must be there."""
    chosen, columns = spelling.columns.get(spec.name, {}), spec.in_files()
    headers = {name: header_of(columns[name], lang) for name in names} | chosen
    return Sheet(spec, spelling, CellGrid(spec.label(lang), "", "sheet", as_columns([[*headers.values()]])))


def read_sheet(path: Path, title: str | None, spec: TableSpec, spelling: Spelling, start: date) -> Sheet:
    """A loading plan's days that have no month are those near the case's `start`."""
    of_plan: HeaderOf = header_of_plan(path, spec, spelling, start) if spec.name == "requests" else lambda _: None
    with opened(path) as (file, book):
        is_parquet = format_of(file) == "parquet"
        if book and title not in book.sheets:
            is_plain = title is None and len(book.sheets) == 1
            title = book.sheets[0] if is_plain else find_table(path, [spec], spelling, title, None, of_plan)[0].sheet
        grid = book.grid(title) if book and title else _of_parquet(file) if is_parquet else read_text(file)
    _limit(grid.file, grid.cells.height * grid.cells.width)
    sheet = Sheet(spec, spelling, grid, path, title, int(is_parquet), None if is_parquet else of_plan(grid))
    if not sheet.header.places:
        refuse(grid.file, say("desk_tables.no_header"))
    return sheet


@contextmanager
def opened(path: Path) -> Iterator[tuple[Path, Workbook | None]]:
    with unpacked(path) as file:
        yield file, None if format_of(file) in ("text", "parquet") else Workbook(file)


def _of_parquet(path: Path) -> CellGrid:
    with refusing_damage(label(path)):
        scan = pl.scan_parquet(path.absolute(), glob=False, hive_partitioning=False)
        _limit(label(path), scan.select(pl.len()).collect().item() * len(scan.collect_schema()))
        frame = scan.with_columns(pl.selectors.float().fill_nan(None)).collect()
    columns = (pl.Series(str(k), [cells.name]).append(as_text(cells)) for k, cells in enumerate(frame))
    return CellGrid(label(path), "Parquet", "plain", trimmed(pl.DataFrame(list(columns))))


def _limit(file: str, cells: int) -> None:
    if cells > MOST_CELLS:
        refuse(file, say("desk_tables.too_large", limit=MOST_CELLS))
