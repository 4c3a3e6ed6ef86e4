"""How a table is described. Readers, pandera schemas, stored files, SQL views and the template all start from this."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf
from typing import Literal

import polars as pl

# A code is text that spreadsheets mistake for a number. Money may carry VAT. A moment is a date with its time.
Kind = Literal["text", "code", "whole", "number", "money", "date", "moment", "flag"]
Breach = Literal["type", "empty", "range"]  # how cells may fail their column

TYPES: dict[Kind, pl.DataType] = {
    "text": pl.String(),
    "code": pl.String(),
    "whole": pl.Int64(),
    "number": pl.Float64(),
    "money": pl.Float64(),
    "date": pl.Date(),
    "moment": pl.Datetime("us"),
    "flag": pl.Boolean(),
}


@dataclass(frozen=True)
class Column:
    """One column. In an input table its own name is always a header, and `headers` gives more, the best first.

    Headers are matched by meaning, so one entry covers its other word forms, word orders and abbreviations.
    """

    name: str
    kind: Kind = "text"
    required: bool = True
    low: float | None = None
    high: float | None = None
    headers: tuple[str, ...] = ()
    blanks: bool = False  # a required column whose cells may be empty
    fill_down: bool = False  # an empty cell means "as in the row above"
    beside: str = ""  # words that may stand in any of its headers without changing the meaning
    names: Literal["station", "place"] | None = None  # a place is a station or a railway
    choices: tuple[tuple[str, ...], ...] = ()  # each value that a cell may have, followed by people's words for it
    stands_for: tuple[str, ...] = ()  # columns that can be worked out from this one
    lists: bool = False  # a cell may list many names, so it may be long and keeps its line breaks
    open_ended: bool = False  # an end that may be left open, by a blank or by words such as "until further notice"
    lenient: bool = False  # a bad cell is a warning, and counts as empty

    @property
    def dtype(self) -> pl.DataType:
        return TYPES[self.kind]

    @property
    def bounds(self) -> tuple[float, float]:
        return -inf if self.low is None else self.low, inf if self.high is None else self.high

    @property
    def has_range(self) -> bool:
        return self.low is not None or self.high is not None

    @property
    def may_be_empty(self) -> bool:
        return self.blanks or not self.required

    def label(self, lang: str) -> str:
        """Its usual header."""
        return _label(self.name, self.headers, lang)


@dataclass(frozen=True)
class TableSpec:
    """A table. In a `wide` one most columns are of no interest, and a header may occur twice."""

    name: str
    columns: tuple[Column, ...]
    max_rows: int = 1_000_000
    wide: bool = False
    key: tuple[str, ...] = ()  # no two rows agree in all of these
    titles: tuple[str, ...] = ()  # other names of its file or sheet
    extras: tuple[Column, ...] = ()  # what a file may have besides; the reader works them into `columns`
    harmless: tuple[str, ...] = ()  # headers that need not be read, or "*" for all
    strict: bool = False  # its rows are rules, which a column that is not read might narrow

    def __getitem__(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)

    @cached_property
    def schema(self) -> pl.Schema:
        return pl.Schema({column.name: column.dtype for column in self.columns})

    def label(self, lang: str) -> str:
        """The usual name of its sheet."""
        return _label(self.name, self.titles, lang)

    def in_files(self) -> "TableSpec":
        """The table with every column that a file may have."""
        return replace(self, columns=self.columns + self.extras, extras=())

    def conform(self, frame: pl.DataFrame | None = None) -> pl.DataFrame:
        """The frame with exactly this table's columns, in order and typed. Absent columns are null."""
        if frame is None or frame.width == 0:
            return self.schema.to_frame()
        if frame.schema == self.schema:
            return frame.clone()
        absent = [pl.lit(None, kind).alias(name) for name, kind in self.schema.items() if name not in frame.columns]
        return frame.with_columns(absent).select(pl.col(name).cast(kind) for name, kind in self.schema.items())


@dataclass(frozen=True)
class Spelling:
    """What the user has said about their files, where the files alone leave doubt."""

    decimal_mark: str | None = None  # "." or ","
    date_order: str | None = None  # "dmy" or "mdy", for dates with slashes
    vat_percent: float | None = None
    columns: dict[str, dict[str, str]] = field(default_factory=dict)  # table -> column -> the user's header
    aliases: dict[str, dict[str, str]] = field(default_factory=dict)  # kind of name -> folded alias -> its meaning
    ignored: dict[str, tuple[str, ...]] = field(default_factory=dict)  # table, or "files" -> names not to read


def _label(name: str, others: tuple[str, ...], lang: str) -> str:
    return next((text for text in others if not text.isascii()), name) if lang == "ru" else name
