"""Collects what is wrong with a plan, as messages of `phrases/check.toml`."""

import string
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from railplan.model.messages import Message, phrases, say

SHOWN = 5  # faults of one kind that are spelt out; the rest are counted


@dataclass
class Faults:
    """Each message has the `table`, perhaps the `row`, and a `cause` with its own code and values."""

    shown: int = SHOWN
    found: list[Message] = field(default_factory=list)

    def add(self, table: str, key: str, /, row: int | None = None, **values: Any) -> None:
        cause = say(f"check.{key}", **values)
        self.found.append(say("check.in_row" if row else "check.in_table", table=table, row=row, cause=cause))

    def rows(self, table: str, wrong: pl.DataFrame, key: str, /, **values: Any) -> None:
        """A fault for each row of `wrong`, whose columns give the phrase its other values."""
        if wrong.is_empty():
            return
        named = {name for _, name, _, _ in string.Formatter().parse(phrases("check")[key]["en"])} | {"row"}
        for row in wrong.head(self.shown).iter_rows(named=True):
            self.add(table, key, **{name: value for name, value in row.items() if name in named} | values)
        if wrong.height > self.shown:
            self.add(table, "more_alike", count=wrong.height - self.shown)

    def sift(self, table: str, frame: pl.DataFrame, holds: pl.Expr, key: str) -> pl.DataFrame:
        """The rows for which `holds` is true. Each of the others is a fault."""
        good = frame.select(holds.fill_null(False)).to_series()
        if good.all():
            return frame
        self.rows(table, frame.filter(~good), key)
        return frame.filter(good)
