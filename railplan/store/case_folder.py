"""A case as clean files: `case.toml` and one file a table."""

import tomllib
from collections.abc import Collection, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Literal

import polars as pl

from railplan.case.model import Case, Settings, case_from_tables
from railplan.case.problems import Problem
from railplan.store.files import damaged, read_bytes, read_table, write_bytes, write_table
from railplan.tables.inputs import TABLES

_ALWAYS_WRITTEN = ("start", "days", "lookahead_days", "idle_cost_per_day")
_KEPT_WHEN_EMPTY = ("stations", "routes", "requests", "forecast", "fleet")


def stored_tables(case: Case) -> dict[str, pl.DataFrame]:
    """The tables that a case needs on the disk. An empty forecast is one of them, as it means something."""
    return {name: frame for name, frame in case.tables().items() if frame.height or name in _KEPT_WHEN_EMPTY}


def write_case(case: Case, folder: Path | str, format: Literal["parquet", "csv"] = "parquet") -> None:
    """Write the case into `folder`, which is made if need be."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    for name, frame in stored_tables(case).items():
        if format == "csv":
            write_bytes(folder / f"{name}.csv", frame.write_csv().encode())
        else:
            write_table(folder / f"{name}.parquet", frame)
    settings = "".join(
        f"{name} = {value}\n" for name, value in asdict(case.settings).items() if name in _ALWAYS_WRITTEN or value
    )
    write_bytes(folder / "case.toml", settings.encode())


def read_settings(path: Path) -> Settings:
    """The settings as `write_case` wrote them."""
    try:
        return Settings(**tomllib.loads(read_bytes(path).decode()))
    except (ValueError, TypeError):
        raise damaged(path, "it does not hold the settings that Railplan wrote") from None


def read_stored_case(
    settings: Settings, files: Mapping[str, Path], wanted: Collection[str], warnings: tuple[Problem, ...]
) -> Case:
    """A case that was valid when it was stored, so is not validated again. Tables not `wanted` are left empty."""
    tables = {name: _read(name, path) if name in wanted else pl.DataFrame() for name, path in files.items()}
    return case_from_tables(settings, tables, warnings)


def _read(name: str, path: Path) -> pl.DataFrame:
    frame = read_table(path)
    if not frame.width or any(TABLES[name].get(column) != kind for column, kind in frame.schema.items()):
        raise damaged(path, f"it does not hold the {name} table that Railplan wrote")
    return frame
