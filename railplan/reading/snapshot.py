"""A case as it was ingested: its settings and its tables, not yet validated, in a DuckDB database of its own."""

import glob
from collections.abc import Iterable
from pathlib import Path

import duckdb
import polars as pl

from railplan.case.problems import InputError, Problem
from railplan.reading.formats.files import refuse, refusing_damage
from railplan.reading.settings import Given
from railplan.reading.source import Source
from railplan.store.sql_files import sql_text

_CONFIG: dict[str, str | bool | int | float | list[str]] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "temp_directory": "",
    "produce_arrow_string_view": True,  # Polars' own layout, so that strings are not copied twice
    "arrow_output_version": "1.4",
}


class Snapshot:
    """`errors` holds what ingesting found; validating reports it together with its own findings."""

    def __init__(self, given: Given) -> None:
        self.given = given
        self.sources: dict[str, Source] = {}
        self.errors: list[Problem] = [*given.errors]
        self.warnings: list[Problem] = []
        self.unread: list[str] = []  # files or sheets that hold no table
        self.failed: set[str] = set()  # tables that are there and could not be read
        self._database = duckdb.connect(":memory:", config=_CONFIG | {"threads": pl.thread_pool_size()})
        self._stamps: dict[str, tuple[int, int]] = {}

    def add(self, table: str, source: Source, rows: pl.LazyFrame) -> None:
        with refusing_damage(source.file, "a table"):
            if source.parquet is None:
                self._database.register("incoming", _Stream(rows.collect()))
                self._database.execute(sql_text("ingest/copy_rows").format(table=table))
                self._database.unregister("incoming")
            else:
                self._stamps[table] = _stamp(source.parquet)
                names = ", ".join(f"{_identifier(header)} AS {_identifier(n)}" for n, header in source.headers.items())
                path = "'" + glob.escape(str(source.parquet)).replace("'", "''") + "'"
                self._database.execute(sql_text("ingest/link_parquet").format(table=table, columns=names, path=path))
        self.sources[table] = source

    def fail(self, table: str, error: InputError) -> None:
        self.failed.add(table)
        self.errors += error.problems

    def rows(self, table: str) -> pl.DataFrame:
        """`row` and the columns found, with the types that the file gave them."""
        source = self.sources[table]
        with refusing_damage(source.file, "a table"):
            if source.parquet is None:
                return pl.DataFrame(self._database.table(table))
            rows = self._by_column(table, source.headers)
            if _stamp(source.parquet) != self._stamps[table]:
                refuse(source.file, "changed while it was being read. Run again.")
            return rows.with_row_index("row", 1)

    def _by_column(self, table: str, names: Iterable[str]) -> pl.DataFrame:
        """Each column is held twice while it passes to Polars, so they pass one at a time."""
        view = self._database.view(table)
        return pl.DataFrame([pl.DataFrame(view.select(_identifier(name))).to_series() for name in names])


class _Stream:
    """Shows DuckDB a frame as a bare Arrow stream. Given the frame itself, it would import pyarrow, which is slow."""

    def __init__(self, frame: pl.DataFrame) -> None:
        self._frame = frame

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._frame.__arrow_c_stream__(requested_schema)


def _identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _stamp(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_size, status.st_mtime_ns
