"""The pandera schemas of the registry's tables. They hold whatever the environment tells pandera to do."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import polars as pl

from railplan.model.tables.spec import Breach, Column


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


def schema_of(columns: Iterable[Column]) -> pa.DataFrameSchema:
    return pa.DataFrameSchema({c.name: pa.Column(c.dtype, _range(c), nullable=c.may_be_empty) for c in columns})


def judge(frame: pl.DataFrame, columns: Iterable[Column]) -> list[tuple[str, Breach]]:
    try:
        # A program that calls Railplan may have imported pandera first, and switched its checks off.
        with config_context(validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA):
            schema_of(columns).validate(frame, lazy=True)
    except pa.errors.SchemaErrors as found:
        return [(error.schema.name, _breach(error)) for error in found.schema_errors]
    return []


def _range(column: Column) -> list[pa.Check]:
    return [pa.Check.in_range(*column.bounds)] if column.has_range else []


def _breach(error: pa.errors.SchemaError) -> Breach:
    if isinstance(error.check, pa.Check):
        return "range"
    return "empty" if error.reason_code == pa.errors.SchemaErrorReason.SERIES_CONTAINS_NULLS else "type"
