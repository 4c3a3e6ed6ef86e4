"""Picks the stations that a case uses out of a directory of the whole railway."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from railplan.model.messages import say
from railplan.model.problems import InputError, Problem
from railplan.model.tables.inputs import EXPORT, FLEET, REQUESTS, SERVICES
from railplan.model.tables.model import Spelling
from railplan.reading.case_files import table_of
from railplan.reading.directory import Directory
from railplan.reading.table import read_table

_PLACES = ("station", "origin", "destination")
_NAMING_STATIONS = ("requests", "forecast", "fleet", "services")


def tables_in(folder: Path) -> list[Path]:
    return [path for path in sorted(folder.iterdir()) if table_of(path) in _NAMING_STATIONS]


def used_in(paths: Sequence[Path], stations: pl.DataFrame, spelling: Spelling) -> pl.DataFrame:
    """The stations that the tables name, or those in the folders. Their other faults are for `validate` to tell."""
    directory, used = Directory(stations, spelling), set()
    for file in (file for path in paths for file in (tables_in(path) if path.is_dir() else [path])):
        tables = [read_table(file, spec, spelling) for spec in (REQUESTS, FLEET, EXPORT, SERVICES)]
        columns = [table.frame[name] for table in tables for name in _PLACES if table.has(name)]
        if not columns:
            raise InputError([Problem(say("routes.names_no_station"), tables[0].file), *tables[0].errors[:1]])
        used |= {code for cells in columns for code in directory.codes(cells).drop_nulls()}
    return stations.filter(pl.col("station").is_in(sorted(used)))
