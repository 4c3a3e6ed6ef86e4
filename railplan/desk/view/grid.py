"""A table on a page. DuckDB filters, sorts and pages it by the page's address, so each view of it has a link.

For the grid `orders`, the address may hold `orders.find=coal`, `orders.kind=empty`, `orders.sort=-wagons` and
`orders.page=3`. `export=orders` gives every row that passes the filters as an Excel file.
"""

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import duckdb
import polars as pl
from duckdb import ColumnExpression, ConstantExpression, FunctionExpression

from railplan.desk.view.cells import Cell, Kind, cell, heading, kind_of, local_time, shown, word
from railplan.desk.view.engine import cursor
from railplan.desk.viewer import Viewer

_PLACE = "place_in_frame"  # breaks ties, so that no row is on two pages
_MOST_SEARCH_WORDS = 8


@dataclass(frozen=True, eq=False)
class DataGrid:
    """`columns` are shown unless they are absent or blank throughout. Each of `choices` gets a list to filter by."""

    key: str
    frame: pl.DataFrame
    columns: Sequence[str]
    choices: Sequence[str] = ()
    size: int = 50


@dataclass(frozen=True)
class GridFilter:
    name: str
    chosen: str
    options: list[tuple[str, str]]  # value and text


@dataclass(frozen=True)
class GridRow:
    cells: dict[str, Cell]
    values: dict[str, Any]


class GridView:
    """A grid as one viewer asked for it. Money that they may not see cannot be shown, sorted by or exported."""

    def __init__(self, grid: DataGrid, viewer: Viewer) -> None:
        self.grid, self.viewer, self.key, frame = grid, viewer, grid.key, grid.frame
        filled = [name for name in grid.columns if name in frame.columns and frame[name].null_count() < frame.height]
        kinds = {name: kind_of(name, frame.schema) for name in filled}
        self.kinds: dict[str, Kind] = {
            name: kind for name, kind in kinds.items() if kind != "money" or viewer.may("rates")
        }
        self.find, self.sort = self._asked("find"), self._asked("sort")
        self.choices = [self._choice(name) for name in grid.choices if name in self.kinds]
        self.choices = [choice for choice in self.choices if len(choice.options) > 1 or choice.chosen]
        self.is_filtered = bool(self.find or any(choice.chosen for choice in self.choices))

    def page(self) -> "GridPage":
        if not self.kinds:
            return GridPage([], 0, 1, 1)
        with cursor() as connection:
            found = self._found(connection)
            total = found.count("*").fetchall()[0][0]
            pages = max(1, -(-total // self.grid.size))
            asked = self._asked("page")[:9]
            number = min(max(int(asked), 1), pages) if asked.isdecimal() else 1
            places = self._sorted(found).limit(self.grid.size, (number - 1) * self.grid.size).fetchall()
        rows = self.grid.frame[[place for (place,) in places]].iter_rows(named=True) if places else ()
        cells = [
            GridRow({name: cell(name, kind, row, self.viewer) for name, kind in self.kinds.items()}, row)
            for row in rows
        ]
        return GridPage(cells, total, number, pages)

    def for_excel(self) -> pl.DataFrame:
        """Every row that passes the filters, under the headings of the page."""
        if not self.kinds:
            return pl.DataFrame()
        rows = self._rows()
        return pl.DataFrame([column for name in self.kinds for column in self._excel_columns(rows, name)])

    def totals(self, *names: str) -> dict[str, Any]:
        """Over every row that passes the filters. A column that is not shown has none."""
        rows = self._rows() if self.is_filtered else self.grid.frame
        return {name: rows[name].sum() if name in self.kinds else None for name in names}

    def _rows(self) -> pl.DataFrame:
        with cursor() as connection:
            return self.grid.frame[self._sorted(self._found(connection)).pl().to_series()]

    def _excel_columns(self, rows: pl.DataFrame, name: str) -> list[pl.Series]:
        lang, column = self.viewer.lang, rows[name]
        title = heading(name, lang)
        if self.kinds[name] == "station":
            return [rows[f"{name}_name"].alias(title), column.alias(self.viewer.words("code_of", column=title))]
        if self.kinds[name] == "word":
            column = column.replace({code: word(name, code, lang) for code in column.drop_nulls().unique()})
        elif column.dtype == pl.Datetime and self.kinds[name] != "moment":
            column = pl.Series([moment and local_time(moment) for moment in column], dtype=pl.Datetime("us"))
        return [column.alias(title)]

    def _asked(self, name: str) -> str:
        return self.viewer.asked(f"{self.key}.{name}")

    def _choice(self, name: str) -> GridFilter:
        values, kind, lang = self.grid.frame[name].drop_nulls().unique().sort(), self.kinds[name], self.viewer.lang
        if kind == "station":
            named = self.grid.frame.select(name, pl.coalesce(f"{name}_name", name).alias("title")).drop_nulls().unique()
            return GridFilter(name, self._asked(name), named.sort("title", name).rows())
        texts = [word(name, value, lang) if kind == "word" else shown(value, kind, lang) for value in values]
        return GridFilter(name, self._asked(name), list(zip(values.cast(pl.String), texts, strict=True)))

    def searched(self) -> list[str]:
        texts = [name for name, kind in self.kinds.items() if kind in ("text", "prose", "aside", "station")]
        return [*texts, *(f"{name}_name" for name in texts if self.kinds[name] == "station")]

    def _sort_column(self) -> str | None:
        name = self.sort.removeprefix("-")
        return None if name not in self.kinds else f"{name}_name" if self.kinds[name] == "station" else name

    def _found(self, connection: duckdb.DuckDBPyConnection) -> duckdb.DuckDBPyRelation:
        """Built from expressions, so that nothing a user types is ever read as SQL."""
        chosen = [choice for choice in self.choices if choice.chosen]
        searched = self.searched() if self.find else []
        needed = {_PLACE, self._sort_column() or _PLACE, *searched, *(choice.name for choice in chosen)}
        rows = connection.from_arrow(self.grid.frame.with_row_index(_PLACE).select(needed).to_arrow())
        for choice in chosen:
            rows = rows.filter(ColumnExpression(choice.name).cast("VARCHAR") == ConstantExpression(choice.chosen))
        if searched:
            text = FunctionExpression("concat_ws", ConstantExpression(" "), *map(ColumnExpression, searched))
            pattern = (ConstantExpression(f"(?i){_literal(part)}") for part in self.find.split()[:_MOST_SEARCH_WORDS])
            rows = rows.filter(reduce(operator.and_, (FunctionExpression("regexp_matches", text, p) for p in pattern)))
        return rows

    def _sorted(self, found: duckdb.DuckDBPyRelation) -> duckdb.DuckDBPyRelation:
        order = [ColumnExpression(_PLACE)]
        if name := self._sort_column():
            column = ColumnExpression(name)
            order.insert(0, (column.desc() if self.sort.startswith("-") else column.asc()).nulls_last())
        return found.sort(*order).select(_PLACE)


@dataclass(frozen=True)
class GridPage:
    rows: list[GridRow]
    total: int
    number: int
    pages: int


def _literal(text: str) -> str:
    """A pattern that matches just this text. People type «е» for «ё»."""
    return "".join("[её]" if letter in "её" else f"\\x{{{ord(letter):x}}}" for letter in text[:100].lower())
