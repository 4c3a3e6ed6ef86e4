"""How a table is described. Readers, pandera schemas, stored files, SQL views and the template all start from this."""

from dataclasses import dataclass, field
from typing import Literal

import polars as pl

# A code is text that spreadsheets mistake for a number. Money may carry VAT. A moment is a date with its time.
Kind = Literal["text", "code", "whole", "number", "money", "date", "moment", "flag"]

_TYPES: dict[Kind, pl.DataType] = {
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
    """One column. In an input table its own name is always a header, and `headers` gives more, the best first."""

    name: str
    kind: Kind = "text"
    required: bool = True
    low: float | None = None
    high: float | None = None
    headers: tuple[str, ...] = ()
    blanks: bool = False  # a required column whose cells may be empty
    fill_down: bool = False  # an empty cell means "as in the row above"

    @property
    def dtype(self) -> pl.DataType:
        return _TYPES[self.kind]


@dataclass(frozen=True)
class TableSpec:
    """A table. In a `wide` one most columns are of no interest, and a header may occur twice."""

    name: str
    columns: tuple[Column, ...]
    max_rows: int = 1_000_000
    wide: bool = False
    key: tuple[str, ...] = ()  # no two rows agree in all of these

    def __getitem__(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)

    @property
    def schema(self) -> pl.Schema:
        return pl.Schema({column.name: column.dtype for column in self.columns})

    def conform(self, frame: pl.DataFrame | None = None) -> pl.DataFrame:
        """The frame with exactly this table's columns, in order and typed. Absent columns are null."""
        if frame is None or frame.width == 0:
            return self.schema.to_frame()
        absent = [pl.lit(None, kind).alias(name) for name, kind in self.schema.items() if name not in frame.columns]
        return frame.with_columns(absent).select(pl.col(name).cast(kind) for name, kind in self.schema.items())


@dataclass(frozen=True)
class Spelling:
    """What the user has said about their files, where the files alone leave doubt."""

    decimal_mark: str | None = None  # "." or ","
    date_order: str | None = None  # "dmy" or "mdy", for dates with slashes
    vat_percent: float | None = None
    columns: dict[str, dict[str, str]] = field(default_factory=dict)  # table -> column -> the user's header
