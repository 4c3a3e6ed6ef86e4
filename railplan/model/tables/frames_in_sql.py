"""Runs a file of `sql/` over frames in memory."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

import duckdb
import polars as pl

from railplan.model.tables.sql_files import sql_text


class Query(Protocol):
    def __call__(self, name: str, /, **frames: pl.DataFrame) -> pl.DataFrame:
        """The rows of the query in `sql/<name>.sql`, in which each frame is a table."""


@contextmanager
def frames_in_sql(*views: str) -> Iterator[Query]:
    """A DuckDB of its own, which touches no file. `views` are files that define what the queries build on."""
    config: dict[str, str | bool | int | float | list[str]] = {
        "autoinstall_known_extensions": False,
        "autoload_known_extensions": False,
        "temp_directory": "",
        "threads": pl.thread_pool_size(),
    }
    with duckdb.connect(":memory:", config=config) as database:

        def ask(name: str, /, **frames: pl.DataFrame) -> pl.DataFrame:
            for table, frame in frames.items():
                database.register(table, _Stream(frame))
            for view in views:
                database.execute(sql_text(view))
            return pl.DataFrame(database.sql(sql_text(name)))

        database.execute("SET enable_progress_bar = false")
        yield ask


class _Stream:
    """Shows DuckDB a frame as a bare Arrow stream. Given the frame itself, it would import pyarrow, which is slow."""

    def __init__(self, frame: pl.DataFrame) -> None:
        self._frame = frame

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._frame.__arrow_c_stream__(requested_schema)
