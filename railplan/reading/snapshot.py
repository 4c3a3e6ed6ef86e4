"""A case as it was ingested: its settings, its files, and the rows of its tables, not yet validated."""

from pathlib import Path

import polars as pl

from railplan.model.case import Case
from railplan.model.problems import InputError, Problem
from railplan.reading.formats.files import refusing_damage
from railplan.reading.settings import Given, is_ignore_list
from railplan.reading.source import Source


class Snapshot:
    """`errors` holds what ingesting found; validating reports it together with its own findings.

    `rest` has the other tables, where one came alone.
    """

    def __init__(self, given: Given, rest: Case | None = None) -> None:
        self.given, self.rest = given, rest
        self.files: dict[str, Path] = {}  # of each table, also one that could not be read, and of the settings
        self.sources: dict[str, Source] = {}
        self.errors: list[Problem] = [*given.errors]
        self.warnings: list[Problem] = []
        self.unread: list[str] = []  # files or sheets that hold no table
        self.failed: set[str] = set()  # tables that are there and could not be read
        self._rows: dict[str, pl.DataFrame] = {}

    @property
    def settings(self) -> dict[str, object]:
        """As they were typed, under keys such as "columns.export.station"."""
        typed = {entry.key: entry.value for entry in self.given.entries if not is_ignore_list(entry.key)}
        return typed | {f"ignore.{kind}": list(names) for kind, names in self.given.spelling.ignored.items()}

    def add(self, table: str, source: Source, rows: pl.LazyFrame | pl.DataFrame) -> None:
        """Takes the rows at once, so that a later change to the file does not reach them."""
        with refusing_damage(source.file):
            self._rows[table] = rows.lazy().collect()
        self.sources[table] = source

    def fail(self, table: str, error: InputError) -> None:
        self.failed.add(table)
        self.errors += error.problems

    def rows(self, table: str) -> pl.DataFrame:
        """`row` and the columns found, with the types that the file gave them."""
        return self._rows[table]
