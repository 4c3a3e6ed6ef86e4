"""Holds a table to its pandera schema: which cells must be filled, and the range of each number."""

from collections.abc import Iterator

import polars as pl

from railplan.model.messages import say
from railplan.model.tables.checked import breaches
from railplan.model.tables.column_rules import bounds
from railplan.model.tables.model import TableSpec

EMPTY = say("cells.empty")


def failures(frame: pl.DataFrame, spec: TableSpec) -> Iterator[tuple[str, pl.Series, pl.Expr | None]]:
    """For each check that fails: the column, a mask of the failing rows, and their fault, or None for empty cells."""
    for name, breach in breaches(frame, spec):
        values, (low, high) = frame[name], bounds(spec[name])
        if breach == "empty":
            yield name, values.is_null(), None
        else:
            below = pl.lit("negative" if low == 0 else "below_least")
            fault = pl.when(values < low).then(below).otherwise(pl.lit("above_limit"))
            yield name, ~values.is_between(low, high).fill_null(True), fault
