"""Reads a case folder of clean CSV and Parquet tables."""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import polars as pl

from railplan.case.model import Case, Settings, case_from_tables
from railplan.reading.sources import table_of


@dataclass(frozen=True)
class Snapshot:
    settings: dict[str, Any]
    tables: dict[str, pl.DataFrame]


def read_case(path: str | Path) -> Case:
    return validate(ingest(path))


def ingest(path: str | Path) -> Snapshot:
    files = {name: file for file in Path(path).iterdir() if (name := table_of(file))}
    return ingest_files(files, tomllib.loads((Path(path) / "case.toml").read_text()))


def ingest_files(files: dict[str, Path], settings: dict[str, Any]) -> Snapshot:
    tables = {
        name: pl.read_parquet(file) if file.suffix == ".parquet" else pl.read_csv(file, infer_schema=False)
        for name, file in files.items()
    }
    return Snapshot(settings, tables)


def validate(snapshot: Snapshot) -> Case:
    given = {"lookahead_days": snapshot.settings["days"], **snapshot.settings}
    dates = pl.selectors.string() & pl.selectors.ends_with("date")
    tables = {name: frame.with_columns(dates.str.to_date("%Y-%m-%d")) for name, frame in snapshot.tables.items()}
    return case_from_tables(Settings(**given), tables)
