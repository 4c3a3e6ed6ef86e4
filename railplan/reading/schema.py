"""The pandera schema of a table: which cells must be filled, and the range of each number."""

from collections.abc import Iterator

import pandera.polars as pa
import polars as pl

from railplan.reading.cells.columns import TYPES
from railplan.reading.spec import Column, TableSpec
from railplan.reading.words import figure

EMPTY = "the cell is empty."


def schema_of(spec: TableSpec) -> pa.DataFrameSchema:
    """Columns that a file lacks are reported with its header, so none is required here."""
    columns = {
        column.name: pa.Column(
            TYPES[column.kind], _checks(column), nullable=column.blanks or not column.required, required=False
        )
        for column in spec.columns
    }
    return pa.DataFrameSchema(columns, name=spec.name)


def _checks(column: Column) -> list[pa.Check]:
    checks = []
    if column.low is not None:
        cause = "is negative." if column.low == 0 else f"is too small: the least is {figure(column.low)}."
        checks.append(pa.Check.ge(column.low, description=cause))
    if column.high is not None:
        checks.append(pa.Check.le(column.high, description=f"is too large: the limit is {figure(column.high)}."))
    return checks


def failures(frame: pl.DataFrame, spec: TableSpec) -> Iterator[tuple[str, pl.Series, str]]:
    """For each check that fails: the column, a mask of the failing rows, and the cause."""
    try:
        schema_of(spec).validate(frame, lazy=True)
    except pa.errors.SchemaErrors as found:
        for error in found.schema_errors:
            cause = error.check.description if isinstance(error.check, pa.Check) else EMPTY
            yield error.schema.name, ~error.check_output.lazy().collect()["check_output"], str(cause)
