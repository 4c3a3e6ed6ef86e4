"""A table on a page. DuckDB filters, sorts and pages it by the page's address, so each view of it has a link.

For the grid `orders`, the address may hold `orders.find=coal`, `orders.kind=empty`, `orders.sort=-wagons` and
`orders.page=3`. `export=orders` gives every row that passes the filters as an Excel file, and `rows=all` shows
them on one page, for printing.
"""

import operator
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import cache, reduce
from typing import Any, Literal

import duckdb
import polars as pl
from duckdb import ColumnExpression, ConstantExpression, FunctionExpression

from railplan.desk.titles import table_title
from railplan.desk.viewer import Viewer
from railplan.model.messages import phrases, render, shown_as, words, written
from railplan.report.labels import decimals_for, header, number, station_name
from railplan.report.orders import CODES
from railplan.report.page import MOST_PRINTED

_PLACE = "place_in_frame"  # breaks ties, so that no row is on two pages
_MOST_SEARCH_WORDS = 8

Kind = Literal["text", "prose", "aside", "word", "station", "count", "gap", "money", "date", "moment", "flag"]
NUMBERS = ("count", "gap", "money")
# A gap is money in disguise: that of a pin whose tariff is known gives the profit.
_NEED_RATES = ("money", "gap")

# Columns of codes, and the start of each code's phrase.
_WORDS = {
    "kind": "desk_words.",
    "action": "pins.action_",
    "standing": "desk_words.",
    "status": "desk_words.",
    "entry_kind": "desk_words.entry_",
    "basis": "desk_words.basis_",
    "profit_basis": "desk_words.profit_",
    "source": "desk_words.source_",
    "distance_source": "network_page.source_",
    "firmness": "desk_words.",
    "condition": "desk_words.",
    "service": "desk_words.",
    "change_cause": "causes.",
    **dict.fromkeys(("loss_band", "pin_cost_band"), "desk_words.band_"),
    **{name: f"wagons.{name}_" for name in CODES},
}
# Any other column of fractions is taken for money, so that a new one is hidden from dispatchers until it is named here.
_KINDS: dict[str, Kind] = {
    **dict.fromkeys(("likely", "distance_km", "km_left"), "count"),
    "seen": "moment",  # by the railway's clock, as the export wrote it
    "gap": "gap",
    "expected_gap": "gap",
    **dict.fromkeys(("wagon_numbers", "note", "old_order", "new_order"), "prose"),
    **dict.fromkeys(("reason_text", "remark"), "aside"),  # on a line of its own, under the row
}


@dataclass(frozen=True, eq=False)
class DataGrid:
    """`columns` are shown unless they are absent or blank throughout. Each of `choices` gets a list to filter by.

    Those that are also `below` share a line under each row, where a page has no room for them as columns.
    """

    key: str
    frame: pl.DataFrame
    columns: Sequence[str]
    choices: Sequence[str] = ()
    size: int = 50
    below: Sequence[str] = ()


@dataclass(frozen=True)
class GridFilter:
    name: str
    chosen: str
    options: list[tuple[str, str]]  # value and text


@dataclass(frozen=True)
class Cell:
    text: str
    under: str | None = None  # a second, fainter line
    link: str | None = None
    tag: str | None = None  # the code of a word, which gives it its colour


@dataclass(frozen=True)
class GridRow:
    cells: dict[str, Cell]
    values: dict[str, Any]


@dataclass(frozen=True)
class GridPage:
    rows: list[GridRow]
    total: int
    number: int
    pages: int


class GridView:
    """A grid as one viewer asked for it. Money that they may not see cannot be shown, sorted by or exported."""

    def __init__(self, grid: DataGrid, viewer: Viewer) -> None:
        self.grid, self.viewer, self.key, frame = grid, viewer, grid.key, grid.frame
        filled = [name for name in grid.columns if name in frame.columns and frame[name].null_count() < frame.height]
        kinds = {name: kind_of(name, frame.schema) for name in filled}
        self.kinds: dict[str, Kind] = {
            name: kind for name, kind in kinds.items() if kind not in _NEED_RATES or viewer.may("rates")
        }
        self.below = [name for name, kind in self.kinds.items() if kind == "aside" or name in grid.below]
        self.find, self.sort = self._asked("find"), self._asked("sort")
        self.size = MOST_PRINTED if viewer.asked("rows") == "all" else grid.size
        self.choices = [self._choice(name) for name in grid.choices if name in self.kinds]
        self.choices = [choice for choice in self.choices if len(choice.options) > 1 or choice.chosen]
        self.is_filtered = bool(self.find or any(choice.chosen for choice in self.choices))

    def page(self) -> GridPage:
        if not self.kinds:
            return GridPage([], 0, 1, 1)
        with _database().cursor() as connection:
            found = self._found(connection)
            total = found.count("*").fetchall()[0][0]
            pages = max(1, -(-total // self.size))
            asked = self._asked("page")[:9]
            current = min(max(int(asked), 1), pages) if asked.isdecimal() else 1
            places = self._sorted(found).limit(self.size, (current - 1) * self.size).fetchall()
        rows = self.grid.frame[[place for (place,) in places]].iter_rows(named=True) if places else ()
        cells = [
            GridRow({name: cell(name, kind, row, self.viewer) for name, kind in self.kinds.items()}, row)
            for row in rows
        ]
        return GridPage(cells, total, current, pages)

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
        with _database().cursor() as connection:
            return self.grid.frame[self._sorted(self._found(connection)).pl().to_series()]

    def _excel_columns(self, rows: pl.DataFrame, name: str) -> list[pl.Series]:
        lang, column = self.viewer.lang, rows[name]
        title = heading(name, lang)
        if self.kinds[name] == "station":
            return [rows[f"{name}_name"].alias(title), column.alias(self.viewer.words("code_of", column=title))]
        if self.kinds[name] == "word":
            column = column.cast(pl.String)
            column = column.replace({code: word(name, code, lang) for code in column.drop_nulls().unique()})
        elif column.dtype == pl.Datetime and self.kinds[name] != "moment":
            column = pl.Series([moment and local_time(moment) for moment in column], dtype=pl.Datetime("us"))
        return [column.alias(title)]

    def _asked(self, name: str) -> str:
        return self.viewer.asked(f"{self.key}.{name}")

    def _choice(self, name: str) -> GridFilter:
        """What is chosen stays in the list where no row has it, as on a day with no orders from that station."""
        chosen, options = self._asked(name), self._options(name)
        if chosen and chosen not in dict(options):
            options.append((chosen, self._absent(name, chosen)))
        return GridFilter(name, chosen, options)

    def _options(self, name: str) -> list[tuple[str, str]]:
        values, kind, lang = self.grid.frame[name].drop_nulls().unique().sort(), self.kinds[name], self.viewer.lang
        if kind == "station":
            named = self.grid.frame.select(name, pl.coalesce(f"{name}_name", name).alias("title")).drop_nulls().unique()
            return named.sort("title", name).rows()
        texts = [word(name, value, lang) if kind == "word" else formatted(value, kind, lang) for value in values]
        return list(zip(values.cast(pl.String), texts, strict=True))

    def _absent(self, name: str, value: str) -> str:
        if self.kinds[name] == "station":
            return str(pl.DataFrame({name: [value]}).select(station_name(self.viewer.run().plan, name)).item())
        return word(name, value, self.viewer.lang) if self.kinds[name] == "word" else value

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


def _literal(text: str) -> str:
    """A pattern that matches just this text. People type «е» for «ё»."""
    return "".join("[её]" if letter in "её" else f"\\x{{{ord(letter):x}}}" for letter in text[:100].lower())


def kind_of(name: str, schema: pl.Schema) -> Kind:
    if name in _WORDS:
        return "word"
    if f"{name}_name" in schema:
        return "station"
    if name in _KINDS:
        return _KINDS[name]
    if schema[name].is_numeric():
        return "count" if schema[name].is_integer() else "money"
    return "date" if schema[name].is_temporal() else "flag" if schema[name] == pl.Boolean else "text"


def heading(name: str, lang: str) -> str:
    """As in the workbook, unless the desk has a heading of its own."""
    return words(f"desk_columns.{name}", lang) if name in phrases("desk_columns") else header(name, lang)


def word(name: str, code: str, lang: str) -> str:
    """A code that a later Railplan stored is shown as it is."""
    topic, _, start = _WORDS[name].partition(".")
    if name == "entry_kind" and f"{start}{code}" not in phrases(topic):
        return render(table_title(code), lang).lower()
    return words(f"{topic}.{start}{code}", lang) if f"{start}{code}" in phrases(topic) else code


def cell(name: str, kind: Kind, row: dict[str, Any], viewer: Viewer) -> Cell:
    value = row[name]
    if value is None or value is False:
        return Cell("")
    if kind == "station":
        title = row[f"{name}_name"] or value
        link = None if name == "last_station" else viewer.link("/station", code=value)  # the case may lack that one
        return Cell(title, None if title == value else value, link)
    if kind == "word":
        return Cell(word(name, value, viewer.lang), tag=value)
    if kind == "flag":
        return Cell(heading(name, viewer.lang).lower(), tag=name)
    if name.endswith("request_id"):
        value = shown_as("request_on_lane" if row.get("destination") else "request", value, viewer.lang)
    return Cell(formatted(value, kind, viewer.lang), link=_link(name, row, viewer))


def formatted(value: Any, kind: Kind, lang: str) -> str:
    if value is None:
        return "—"
    if isinstance(value, datetime) and kind != "moment":
        value = local_time(value)
    if kind in NUMBERS and kind != "gap":
        return number(value, lang, 0 if kind == "count" else decimals_for(pl.Series([round(value, 2)])))
    return written(value, lang, "gap" if kind == "gap" else "")


def local_time(moment: datetime) -> datetime:
    """Stored times are in UTC. People read them by the clock of the desk's machine."""
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).astimezone().replace(tzinfo=None)


def _link(name: str, row: dict[str, Any], viewer: Viewer) -> str | None:
    if f"{name}_link" in row:
        return str(row[f"{name}_link"])
    if name == "wagon_number":
        return viewer.link("/wagon", number=row[name])
    if name.endswith("request_id") and viewer.may("rates"):
        return viewer.link("/request", id=row[name])
    return None


@cache
def _database() -> duckdb.DuckDBPyConnection:
    """It sees only the frames that it is handed, and no files. Each thread takes a cursor of its own."""
    return duckdb.connect(config={"enable_external_access": False, "autoinstall_known_extensions": False})
