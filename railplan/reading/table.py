"""Reads any file against a `TableSpec`, and gathers what is wrong with its rows.

table = read_table(path, spec)  # never raises for bad input: see table.errors
table.frame  # `row` and every column of the spec, typed; bad cells are null
table.error(pl.col("km") > 9000, "km", lambda row: say("routes.too_far", km=row["km"]))
table.refuse_repeats("origin", "destination")
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import polars as pl

from railplan.model.messages import Message, say
from railplan.model.problems import REST, InputError, Problem
from railplan.model.tables import limits
from railplan.model.tables.checked import breaches
from railplan.model.tables.spec import Column, Spelling, TableSpec
from railplan.reading.cells import ParsedColumn, as_text, parse_columns
from railplan.reading.formats.files import label, refusing_damage
from railplan.reading.locate import find_table
from railplan.reading.money import MoneyCell, money_scale, worded
from railplan.reading.source import Source
from railplan.reading.words import pattern, quoted

Cause = str | Callable[[dict[str, Any]], str]
Mask = pl.Expr | pl.Series
_LANE = ("origin", "destination")
_MONEY_DIGITS = 6  # 61000 / 1.22 is to be 50000, not 50000.00000000001

EMPTY = say("cells.empty")


class Table:
    """The typed rows of a file, with its errors and warnings so far."""

    def __init__(self, source: Source, cells: pl.DataFrame | None = None, spelling: Spelling | None = None) -> None:
        self.source = replace(source, notes=[*source.notes], errors=[*source.errors], warnings=[*source.warnings])
        self.file, self.errors, self.warnings = source.file, self.source.errors, self.source.warnings
        self.frame = pl.DataFrame(schema={"row": pl.UInt32}) if cells is None else cells.select("row")
        self.spelling = spelling or Spelling()
        self._bad: dict[str, pl.Series] = {}
        if cells is not None:
            self._fill(cells)
        absent = [column for column in source.spec.columns if column.name not in self.frame.columns]
        self.frame = self.frame.with_columns(pl.lit(None, c.dtype).alias(c.name) for c in absent)

    def has(self, column: str) -> bool:
        """Whether the file has the column."""
        return column in self.source.headers

    def distinct(self, column: str) -> list[str]:
        return self.frame[column].drop_nulls().unique().sort().to_list()

    def is_empty(self, column: str) -> pl.Series:
        """The cells with nothing in them, as against those that are null for being bad."""
        nulls = self.frame[column].is_null()
        return nulls & ~self._bad[column] if column in self._bad else nulls

    def translate(self, column: str, meanings: Mapping[str, str | None], cause: Callable[[str], str]) -> None:
        """Replaces each text of a column by its meaning, with an error where that is None."""
        values = self.frame[column].replace(dict(meanings))
        bad = values.is_null() & self.frame[column].is_not_null()
        self.refuse(bad, column, lambda row: cause(row[column]))
        self.frame = self.frame.with_columns(values)

    def change(self, *columns: Mask | Iterable[pl.Expr], **named: pl.Expr | pl.Series) -> None:
        self.frame = self.frame.with_columns(*columns, **named)

    def error(self, where: Mask, column: str | None, cause: Cause) -> None:
        self.errors += self.problems(self.frame.filter(where), column, cause)

    def refuse(self, bad: pl.Series, column: str, cause: Callable[[dict[str, Any]], str]) -> None:
        """An error for cells that will be null, so that they are not told of again as empty."""
        self._refuse(column, bad, self.frame.filter(bad), cause)

    def warn(self, where: Mask, column: str | None, cause: Cause) -> None:
        self.warnings += self.problems(self.frame.filter(where), column, cause)

    def leave_out(self, where: pl.Expr) -> None:
        kept = self.frame.select(~where.fill_null(False)).to_series()
        self.frame, self._bad = self.frame.filter(kept), {name: bad.filter(kept) for name, bad in self._bad.items()}

    def repeat(self, places: pl.Series) -> None:
        """Keeps the rows at these places in the frame, each as often as it is named."""
        self.frame, self._bad = self.frame[places], {name: bad.gather(places) for name, bad in self._bad.items()}

    def problems(self, rows: pl.DataFrame, column: str | None, cause: Cause) -> list[Problem]:
        """One problem for each of the first rows, and one that counts the rest."""
        header = self.source.headers.get(column or "")
        found = [
            Problem(cause if isinstance(cause, str) else cause(row), self.file, row["row"], header)
            for row in rows.head(limits.ROWS_NAMED).iter_rows(named=True)
        ]
        if rows.height > len(found):
            rest = say(REST, count=rows.height - len(found), cause=found[-1].cause)
            found.append(Problem(rest, self.file, rows["row"][len(found)], header))
        return found

    def refuse_repeats(self, *key: str) -> None:
        hashes = self.frame.select(key).hash_rows()
        if hashes.n_unique() == hashes.len():
            return
        rows = self.frame.select("row", *key).filter(hashes.is_duplicated()).drop_nulls()
        repeats = rows.with_columns(first_row=pl.col("row").min().over(key)).filter(pl.col("row") > pl.col("first_row"))

        def cause(row: dict[str, Any]) -> str:
            first, *rest = (quoted(row[name]) for name in key)
            what = say("reading.lane", origin=first, destination=rest[0]) if key == _LANE else [first, *rest]
            return say("reading.duplicate", what=what, row=row["first_row"])

        self.errors += self.problems(repeats, key[-1], cause)

    def _fill(self, cells: pl.DataFrame) -> None:
        spec, spelling = self.source.spec, self.spelling
        kinds = {name: spec[name].kind for name in self.source.headers}
        cells = cells.with_columns(_bare(spec[name]) for name in kinds if cells.schema[name] == pl.String)
        lists = [name for name in kinds if spec[name].lists]

        def parse(texts: pl.DataFrame) -> dict[str, ParsedColumn]:
            return parse_columns(texts, kinds, self.source.dialect, spelling, self.source.epoch_1904, lists)

        parsed = parse(cells)
        words = {name: self._worded(cells[name], parsed[name]) for name in kinds if kinds[name] == "money"}
        if figures := {name: {cell: it.figure for cell, it in found.items()} for name, found in words.items() if found}:
            parsed = parse(cells.with_columns(pl.col(name).replace(bare) for name, bare in figures.items()))
        self.frame = self.frame.with_columns(column.values.alias(name) for name, column in parsed.items())
        for name, column in parsed.items():
            if column.causes is not None:
                self._refuse_cells(cells, name, column.causes.is_not_null(), column.causes)
            if name in words:
                self._scale_money(cells[name], words[name])
        for name, failing, cause in list(failures(self.frame, spec)):
            if cause is None:
                self.error(failing & self.is_empty(name), name, EMPTY)
            else:
                self._refuse_cells(cells, name, failing, cause)
                self.frame = self.frame.with_columns(pl.when(~failing).then(name).alias(name))

    def _worded(self, cells: pl.Series, parsed: ParsedColumn) -> dict[str, MoneyCell]:
        """Only cells that are no bare number are looked at, so a table of millions of tariffs loses no time."""
        if parsed.causes is None or cells.dtype != pl.String:
            return {}
        texts = cells.filter(parsed.causes == "not_a_number").unique().sort().head(limits.REQUESTS)
        found = {text: worded(text, self.source, cells.name, self.spelling.vat_percent) for text in texts}
        return {text: cell for text, cell in found.items() if cell}

    def _scale_money(self, cells: pl.Series, words: dict[str, MoneyCell]) -> None:
        name, money = cells.name, pl.col(cells.name)
        times, over = money_scale(self.source, name, self.spelling.vat_percent)
        if words:
            faults = {text: cell.fault for text, cell in words.items() if cell.fault}
            bad = cells.is_in(list(faults)).fill_null(False)
            self._refuse(name, bad, self.frame.select("row", cell=cells).filter(bad), lambda row: faults[row["cell"]])
            factors = {text: cell.factor for text, cell in words.items()}
            money = pl.when(~bad).then(money * cells.replace_strict(factors, default=1, return_dtype=pl.Float64))
            if any(cell.takes_vat_off for cell in words.values()):
                self.source.vat_removed = True
                self.source.notes.append(say("money.cells_vat_taken_off", column=name))
                silent = ~cells.str.contains(r"(?i)ндс|vat") & (self.frame[name] > 0)
                self.warn(silent, name, say("money.cell_silent_on_vat"))
        if words or (times, over) != (1, 1):
            self.change((money * times / over).round(_MONEY_DIGITS).alias(name))

    def _refuse_cells(self, cells: pl.DataFrame, name: str, bad: pl.Series, causes: Mask) -> None:
        rows = cells.select("row", cell=name, fault=causes).filter(bad)
        rows = rows.with_columns(cell=as_text(rows["cell"]))
        self._refuse(name, bad, rows, lambda row: _cell_fault(row["fault"], row["cell"], self.source.spec[name]))

    def _refuse(self, name: str, bad: pl.Series, rows: pl.DataFrame, cause: Callable[[dict[str, Any]], str]) -> None:
        if self.source.spec[name].lenient:
            self.warnings += self.problems(rows, name, lambda row: say("reading.taken_as_empty", cause=cause(row)))
        else:
            self._bad[name] = bad | self._bad[name] if name in self._bad else bad
            self.errors += self.problems(rows, name, cause)


def _bare(column: Column) -> pl.Expr:
    """Its text cells, without the words that the column's declaration allows."""
    cells = pl.col(column.name)
    if column.open_ended:
        words = cells.str.replace_all(r"\s+", " ").str.replace(pattern("open_end"), "")
        return pl.when(~words.str.contains(r"(?i)^(впредь)? ?$")).then(cells)
    return cells.str.replace(pattern("tonnes"), "") if column.name.endswith("tonnes") else cells


def read_table(path: Path, spec: TableSpec, spelling: Spelling | None = None) -> Table:
    """A file that cannot be read at all gives a table with no rows and the error."""
    try:
        source, rows = find_table(path, [spec], spelling or Spelling())
        with refusing_damage(source.file):
            cells = rows.collect()
    except InputError as error:
        return Table(Source(label(path), spec, errors=list(error.problems)))
    return Table(source, cells, spelling)


def failures(frame: pl.DataFrame, spec: TableSpec) -> Iterator[tuple[str, pl.Series, pl.Expr | None]]:
    """For each check that fails: the column, a mask of the failing rows, and their fault, or None for empty cells."""
    for name, breach in breaches(frame, spec):
        values, (low, high) = frame[name], spec[name].bounds
        if breach == "empty":
            yield name, values.is_null(), None
        else:
            below = pl.lit("negative" if low == 0 else "below_least")
            fault = pl.when(values < low).then(below).otherwise(pl.lit("above_limit"))
            yield name, ~values.is_between(low, high).fill_null(True), fault


def _cell_fault(fault: str, cell: object, column: Column) -> Message:
    longest = limits.LIST_CHARACTERS if column.lists else limits.CELL_CHARACTERS
    limit = {"too_long": longest, "below_least": column.low, "above_limit": column.high}.get(fault)
    values = {} if limit is None else {"limit": int(limit) if limit == int(limit) else limit}
    return say(f"cells.{fault}", cell=quoted(cell), **values)
