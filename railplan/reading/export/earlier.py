"""Exports that are older than a case's own. They add to the network and to the record, and never stop a plan."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import polars as pl

from railplan.model.locations import sightings_of
from railplan.model.messages import say
from railplan.model.problems import Problem
from railplan.model.tables.inputs import EXPORT
from railplan.reading.clean.declared import apply_declared
from railplan.reading.directory import Directory
from railplan.reading.export.wagons import read_wagons
from railplan.reading.settings import StatedSettings
from railplan.reading.table import Table, read_table

MOST_EARLIER = 100  # in one case


class EarlierExports:
    def __init__(self, paths: Sequence[Path], given: StatedSettings) -> None:
        self._given, self.warnings = given, list[Problem]()
        self._tables = {path: read_table(path, EXPORT, given.spelling) for path in paths}

    @property
    def tables(self) -> list[Table]:
        return [table for table in self._tables.values() if not table.errors]

    def sightings(self, directory: Directory, own: pl.DataFrame | None = None) -> dict[Path, pl.DataFrame]:
        """Of each file that is sound, and older than the case's `own` export."""
        return dict(self._read(directory, None if own is None else own.select(pl.max("reported")).item()))

    def _read(self, directory: Directory, latest: object) -> Iterator[tuple[Path, pl.DataFrame]]:
        for path, table in self._tables.items():
            if not table.errors:
                apply_declared(table, directory, self._given.settings)
                rows = sightings_of(read_wagons(table, directory, self._given))
            if table.errors:
                fault = table.errors[0]
                self.warnings.append(replace(fault, cause=say("network.earlier_unread", cause=fault.cause)))
            elif rows.filter(pl.col("reported") >= pl.lit(latest, pl.Datetime("us"))).height:
                self.warnings.append(Problem(say("network.not_earlier"), table.file))
            elif rows.height:
                yield path, rows
