"""A case as clean files: `case.toml` and one file a table."""

import tomllib
from collections.abc import Collection, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Literal

import polars as pl

from railplan.model.case import Case, Settings, case_from_tables
from railplan.model.problems import Problem
from railplan.model.tables.inputs import SHAPES
from railplan.record.files import damaged, read_bytes, read_table, record_from, write_bytes, write_table

_ALWAYS_THERE = ("start", "days", "lookahead_days", "idle_cost_per_day")
_KEPT_WHEN_EMPTY = ("stations", "routes", "requests", "forecast", "fleet")


def stored_tables(case: Case) -> dict[str, pl.DataFrame]:
    """The tables that a case needs on the disk. An empty forecast is one of them, as it means something."""
    return {name: frame for name, frame in case.tables().items() if frame.height or name in _KEPT_WHEN_EMPTY}


def write_case(case: Case, folder: Path | str, format: Literal["parquet", "csv"] = "parquet") -> None:
    """Write the case into `folder`, which is made if need be."""
    folder = Path(folder)
    write_settings(case.settings, folder)
    for name, frame in stored_tables(case).items():
        if format == "csv":
            write_bytes(folder / f"{name}.csv", frame.write_csv().encode())
        else:
            write_table(folder / f"{name}.parquet", frame)


def write_settings(settings: Settings, folder: Path) -> None:
    """A setting that is not given is left out."""
    folder.mkdir(parents=True, exist_ok=True)
    given = {name: value for name, value in asdict(settings).items() if value is not None}
    write_bytes(folder / "case.toml", "".join(f"{name} = {value}\n" for name, value in given.items()).encode())


def read_settings(path: Path) -> Settings:
    """The settings as `write_settings` wrote them."""
    try:
        stored = tomllib.loads(read_bytes(path).decode())
        return record_from(Settings, stored | {name: stored[name] for name in _ALWAYS_THERE})
    except (ValueError, KeyError):
        raise damaged(path) from None


def read_stored_case(
    settings: Settings, files: Mapping[str, Path], wanted: Collection[str], warnings: tuple[Problem, ...]
) -> Case:
    """A case that was valid when it was stored, so is not validated again. Tables not `wanted` are left empty."""
    tables = {name: _read_case_table(name, path) if name in wanted else pl.DataFrame() for name, path in files.items()}
    return case_from_tables(settings, tables, warnings)


def _read_case_table(name: str, path: Path) -> pl.DataFrame:
    frame = read_table(path)
    spec = SHAPES[name][0]
    absent = any(column.required and column.name not in frame.columns for column in spec.columns)
    if absent or any(spec.schema.get(column, kind) != kind for column, kind in frame.schema.items()):
        raise damaged(path)
    return frame
