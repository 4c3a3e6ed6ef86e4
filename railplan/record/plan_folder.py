"""A plan as a folder: its tables, `summary.json`, and the case it was made for in `case/`."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

import polars as pl

from railplan.model.case import Case, Settings
from railplan.model.messages import say
from railplan.model.plan import Plan
from railplan.model.problems import InputError, Problem
from railplan.model.tables.inputs import TABLES
from railplan.model.tables.outputs import OUTPUTS
from railplan.record.case_folder import read_settings, read_stored_case
from railplan.record.files import damaged, read_table
from railplan.record.run_file import RUN, read_run
from railplan.record.summary_file import SUMMARY, Contents, read_contents
from railplan.record.upgrades import with_later_columns

_FIELDS = {field.name for field in fields(Plan)}


def read_plan(folder: Path | str, only: Collection[str] | None = None) -> Plan:
    """The plan saved in a folder, or in a run's folder in a workspace, with its case.

    `only` names the tables to read, such as `["values", "case.stations"]`; the others are left empty.
    """
    folder = Path(folder)
    every = [*OUTPUTS, *(f"case.{name}" for name in TABLES)]
    if unknown := set(only or ()) - set(every):
        raise ValueError(f"no such tables: {sorted(unknown)}; there are {every}")
    while True:  # once more if the plan was replaced half way, which could mix two plans
        version = _version(folder)
        try:
            plan = _read(folder, every if only is None else only)
        except InputError:
            if version == _version(folder):
                raise
        else:
            if version == _version(folder):
                return plan


def case_files(folder: Path, contents: Contents) -> tuple[Settings, dict[str, Path]]:
    """The settings of a plan's case, and the file of each of its tables."""
    if not (folder / "case").is_dir() and ((folder / RUN).exists() or folder.resolve().parent.name == "runs"):
        run = read_run(folder)
        return run.settings, run.input_files()
    files = {name: folder / "case" / f"{name}.parquet" for name in contents.case_tables}
    return read_settings(folder / "case" / "case.toml"), files


def _version(folder: Path) -> tuple[int, int] | None:
    with suppress(OSError):
        status = (folder / SUMMARY).stat()
        return status.st_ino, status.st_mtime_ns
    return None


def _read(folder: Path, wanted: Collection[str]) -> Plan:
    _ensure_plan(folder)
    contents = read_contents(folder)
    tables = {name: _read_table(folder, name, columns, name in wanted) for name, columns in contents.tables.items()}
    own: dict[str, Any] = {name: tables.pop(name) for name in _FIELDS & tables.keys()}
    case = _read_case(folder, contents, [name for name in TABLES if f"case.{name}" in wanted])
    return Plan(case=case, summary=contents.summary, more=tables, **own)


def _ensure_plan(folder: Path) -> None:
    if (folder / SUMMARY).exists():
        return
    if not folder.is_dir():
        cause = say("store.plan_is_a_file" if folder.exists() else "store.no_folder")
    elif (folder / "case.toml").exists():
        cause = say("store.case_for_plan")
    else:
        cause = say("store.no_plan", summary=SUMMARY)
    raise InputError([Problem(cause, str(folder))])


def _read_table(folder: Path, name: str, columns: list[str], wanted: bool) -> pl.DataFrame:
    path, known = folder / f"{name}.parquet", OUTPUTS[name].schema
    frame = read_table(path) if wanted else pl.DataFrame(schema={c: known.get(c, pl.Null) for c in columns})
    if lost := [column for column in columns if column not in frame.columns]:
        raise damaged(path, say("store.no_column", columns=lost))
    return with_later_columns(name, frame)


def _read_case(folder: Path, contents: Contents, wanted: Collection[str]) -> Case:
    return read_stored_case(*case_files(folder, contents), wanted, contents.warnings)
