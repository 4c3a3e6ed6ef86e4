"""The desk's DuckDB. It sees only the frames that it is handed: no files, and no SQL but our own."""

from functools import cache
from typing import Any

import duckdb
import polars as pl

from railplan.model.tables.sql_files import sql_text


@cache
def _database() -> duckdb.DuckDBPyConnection:
    return duckdb.connect(config={"enable_external_access": False, "autoinstall_known_extensions": False})


def cursor() -> duckdb.DuckDBPyConnection:
    """A connection of its own for the calling thread."""
    return _database().cursor()


def select(name: str, parameters: dict[str, Any], **frames: pl.DataFrame) -> pl.DataFrame:
    """The result of `sql/desk/<name>.sql`, in which each frame is a table."""
    with cursor() as connection:
        for table, frame in frames.items():
            connection.register(table, frame.to_arrow())
        return connection.sql(sql_text(f"desk/{name}"), params=parameters).pl()
