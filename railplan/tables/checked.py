"""Validates a frame with pandera, whatever the environment tells pandera to do."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from math import inf
from typing import Literal

import polars as pl

from railplan.tables.model import Column, TableSpec


@contextmanager
def _without_pandera_variables() -> Iterator[None]:
    """Pandera reads them on import. They can switch it to a backend that is not installed, or fail the import."""
    hidden = {name: os.environ.pop(name) for name in list(os.environ) if name.startswith("PANDERA_")}
    try:
        yield
    finally:
        os.environ.update(hidden)


with _without_pandera_variables():
    import pandera.polars as pa
    from pandera.config import ValidationDepth, config_context

Breach = Literal["type", "empty", "range"]


def bounds(column: Column) -> tuple[float, float]:
    return -inf if column.low is None else column.low, inf if column.high is None else column.high


def schema_of(columns: Iterable[Column]) -> pa.DataFrameSchema:
    return pa.DataFrameSchema(
        {c.name: pa.Column(c.dtype, _range(c), nullable=c.blanks or not c.required) for c in columns}
    )


def breaches(frame: pl.DataFrame, spec: TableSpec) -> list[tuple[str, Breach]]:
    """Each of the frame's columns that breaks the table's schema, and how."""
    # Pandera takes milliseconds for each column, so those with nothing to check are left out.
    columns = [c for c in spec.columns if c.name in frame.columns and (c.required or _range(c))]
    try:
        # A program that calls Railplan may have imported pandera first, and switched its checks off.
        with config_context(validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA):
            schema_of(columns).validate(frame, lazy=True)
    except pa.errors.SchemaErrors as found:
        return [(error.schema.name, _breach(error)) for error in found.schema_errors]
    return []


def _range(column: Column) -> list[pa.Check]:
    return [] if column.low is None and column.high is None else [pa.Check.in_range(*bounds(column))]


def _breach(error: pa.errors.SchemaError) -> Breach:
    if isinstance(error.check, pa.Check):
        return "range"
    return "empty" if error.reason_code == pa.errors.SchemaErrorReason.SERIES_CONTAINS_NULLS else "type"
