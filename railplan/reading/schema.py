"""The pandera schema of a table: which cells must be filled, and the range of each number."""

from collections.abc import Iterable, Iterator
from math import inf

import pandera.polars as pa
import polars as pl

from railplan.reading.cells.columns import TYPES
from railplan.tables.model import Column, TableSpec
from railplan.text.catalogue import say

EMPTY = say("cells.empty")


def schema_of(columns: Iterable[Column]) -> pa.DataFrameSchema:
    return pa.DataFrameSchema(
        {c.name: pa.Column(TYPES[c.kind], _range(c), nullable=c.blanks or not c.required) for c in columns}
    )


def _bounds(column: Column) -> tuple[float, float]:
    return -inf if column.low is None else column.low, inf if column.high is None else column.high


def _range(column: Column) -> list[pa.Check]:
    if column.low is None and column.high is None:
        return []
    return [pa.Check.in_range(*_bounds(column))]


def failures(frame: pl.DataFrame, spec: TableSpec) -> Iterator[tuple[str, pl.Series, pl.Expr | None]]:
    """For each check that fails: the column, a mask of the failing rows, and the cause, or None for empty cells."""
    # Pandera takes milliseconds for each column, so those with nothing to check are left out.
    present = [column for column in spec.columns if column.name in frame.columns]
    try:
        schema_of(c for c in present if c.required or _range(c)).validate(frame, lazy=True)
    except pa.errors.SchemaErrors as found:
        for error in found.schema_errors:
            name, passed = error.schema.name, error.check_output.lazy().collect()["check_output"]
            yield name, ~passed, _out_of_range(spec[name], frame[name]) if isinstance(error.check, pa.Check) else None


def _out_of_range(column: Column, values: pl.Series) -> pl.Expr:
    low, _ = _bounds(column)
    return (
        pl.when(values < low).then(pl.lit("negative" if low == 0 else "below_least")).otherwise(pl.lit("above_limit"))
    )
