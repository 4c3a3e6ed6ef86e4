"""What a table is expected to hold: the description that any file is read against."""

from dataclasses import dataclass, field
from typing import Literal

# A code is text that spreadsheets mistake for a number. Money may carry VAT. A moment is a date with its time.
Kind = Literal["text", "code", "whole", "number", "money", "date", "moment"]


@dataclass(frozen=True)
class Column:
    """One column. Its own name is always a header; `headers.toml` and `headers` give more, the best first."""

    name: str
    kind: Kind = "text"
    required: bool = True
    low: float | None = None
    high: float | None = None
    headers: tuple[str, ...] = ()
    blanks: bool = False  # a required column whose cells may be empty
    fill_down: bool = False  # an empty cell means "as in the row above"


@dataclass(frozen=True)
class TableSpec:
    """A table. In a `wide` one most columns are of no interest, and a header may occur twice."""

    name: str
    columns: tuple[Column, ...]
    max_rows: int = 1_000_000
    wide: bool = False

    def __getitem__(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)


@dataclass(frozen=True)
class Spelling:
    """What the user has said about their files, where the files alone leave doubt."""

    decimal_mark: str | None = None  # "." or ","
    date_order: str | None = None  # "dmy" or "mdy", for dates with slashes
    vat_percent: float | None = None
    columns: dict[str, dict[str, str]] = field(default_factory=dict)  # table -> column -> the user's header
