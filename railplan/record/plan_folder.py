"""A plan as a folder that can be handed on: its tables, `summary.json`, and the case it was made for in `case/`."""

import math
import os
import shutil
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import fields
from pathlib import Path
from typing import Any

import polars as pl

from railplan.check import CheckFailed, Verdict, ensure_checked
from railplan.model.case import Settings
from railplan.model.messages import say
from railplan.model.plan import Plan
from railplan.model.problems import InputError, Problem
from railplan.model.tables.checked import breaches
from railplan.model.tables.inputs import TABLES
from railplan.model.tables.outputs import OUTPUTS
from railplan.record.case_folder import read_settings, read_stored_case, write_case, write_settings
from railplan.record.files import (
    LOCK,
    STAGING,
    NewerFormat,
    damaged,
    in_use,
    nearest_existing,
    read_table,
    replace_files,
    write_table,
)
from railplan.record.run_folder import RUN, read_run
from railplan.record.summary_file import SUMMARY, PlanContents, read_contents, write_summary

Extras = Callable[[Path], object]

WORKBOOK, REPORT = "plan.xlsx", "report.html"

_FIELDS = {field.name for field in fields(Plan)}

# What a column that a stored table lacks would have held, where that is not null.
_MEANT = {
    ("limits", "kind"): pl.when(pl.col("request_id").is_null()).then(pl.lit("loading")).otherwise(pl.lit("request_day"))
}
_ONLY_WHERE_THEY_APPLY = {("orders", "changed")}
# All else in a plan's folder is the user's. Reports go with their plan, lest they be taken for the new one's.
_PLAN_FILES = (SUMMARY, *(f"{name}.parquet" for name in OUTPUTS), WORKBOOK, REPORT)
_OUR_FILES = (*_PLAN_FILES, "case/case.toml", *(f"case/{name}.parquet" for name in TABLES))
_NO_CONTENT = (LOCK, ".DS_Store", "Thumbs.db", "desktop.ini", ".gitkeep", "lost+found")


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


def case_files(folder: Path, contents: PlanContents) -> tuple[Settings, dict[str, Path]]:
    """The settings of a plan's case, and the file of each of its tables."""
    if not (folder / "case").is_dir() and ((folder / RUN).exists() or folder.resolve().parent.name == "runs"):
        run = read_run(folder)
        return run.settings, run.input_files()
    files = {name: folder / "case" / f"{name}.parquet" for name in contents.case_tables}
    return read_settings(folder / "case" / "case.toml"), files


def write_plan(plan: Plan, folder: Path | str, extras: Extras | None = None) -> None:
    """Save a plan and its case in `folder`, which is new, empty, or holds an earlier plan.

    The earlier plan is replaced, or after an error stays as it was; other files beside it are kept. A plan that fails
    the check raises `CheckFailed`. `extras` is called with the unfinished folder, to add files.
    """

    def fill(new: Path) -> None:
        write_plan_files(plan, new, extras)
        write_case(plan.case, new / "case")

    ensure_replaceable(folder)
    ensure_publishable(plan)
    replace_files(Path(folder), fill, _OUR_FILES, marker=SUMMARY)


def export_run(run_folder: Path, folder: Path) -> None:
    """Copy a run of a workspace, with the snapshots that it was made from, into a plan's folder."""

    def fill(new: Path) -> None:
        settings, inputs = case_files(run_folder, read_contents(run_folder))
        write_settings(settings, new / "case")
        for name, snapshot in inputs.items():
            shutil.copyfile(snapshot, new / "case" / f"{name}.parquet")
        for name in _PLAN_FILES:
            if (run_folder / name).exists():
                shutil.copyfile(run_folder / name, new / name)

    ensure_replaceable(folder)
    replace_files(folder, fill, _OUR_FILES, marker=SUMMARY)


def ensure_publishable(plan: Plan) -> None:
    """It must pass the check, and its tables must be as the registry declares them."""
    ensure_checked(plan)
    found = [(name, _faulty_columns(name, plan)) for name in plan.tables()]
    if faults := tuple(say("store.invalid_output", table=name, columns=columns) for name, columns in found if columns):
        raise CheckFailed(Verdict(math.nan, math.nan, math.nan, faults))


def write_plan_files(plan: Plan, folder: Path, extras: Extras | None) -> None:
    for name, frame in plan.tables().items():
        write_table(folder / f"{name}.parquet", frame)
    write_summary(plan, folder)
    if extras:
        extras(folder)


def ensure_replaceable(folder: Path | str) -> None:
    """Refuse a place where a plan would harm what is there, or cannot be written."""
    if cause := _obstacle(Path(folder)):
        raise InputError([Problem(say("store.bad_place", cause=cause), str(folder))])
    if os.name == "nt" and (workbook := Path(folder, WORKBOOK)).is_file():  # only there does Excel hold a file fast
        try:
            workbook.open("r+b").close()
        except PermissionError:
            raise in_use(workbook) from None


def _version(folder: Path) -> tuple[int, int] | None:
    with suppress(OSError):
        status = (folder / SUMMARY).stat()
        return status.st_ino, status.st_mtime_ns
    return None


def _read(folder: Path, wanted: Collection[str]) -> Plan:
    _ensure_plan(folder)
    contents = read_contents(folder)
    tables = {
        name: _read_plan_table(folder, name, columns, name in wanted) for name, columns in contents.tables.items()
    }
    own: dict[str, Any] = {name: tables.pop(name) for name in _FIELDS & tables.keys()}
    case_tables = [name for name in TABLES if f"case.{name}" in wanted]
    case = read_stored_case(*case_files(folder, contents), case_tables, contents.warnings)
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


def _read_plan_table(folder: Path, name: str, columns: list[str], wanted: bool) -> pl.DataFrame:
    path, known = folder / f"{name}.parquet", OUTPUTS[name].schema
    frame = read_table(path) if wanted else pl.DataFrame(schema={c: known.get(c, pl.Null) for c in columns})
    if lost := [column for column in columns if column not in frame.columns]:
        raise damaged(path, say("store.no_column", columns=lost))
    return _with_later_columns(name, frame)


def _with_later_columns(name: str, frame: pl.DataFrame) -> pl.DataFrame:
    """A table stored by an earlier release, as today's code expects it. The file itself never changes."""
    return frame.with_columns(
        _MEANT.get((name, column), pl.lit(None)).cast(kind).alias(column)
        for column, kind in OUTPUTS[name].schema.items()
        if column not in frame.columns and (name, column) not in _ONLY_WHERE_THEY_APPLY
    )


def _faulty_columns(name: str, plan: Plan) -> list[str]:
    spec, frame = OUTPUTS[name], plan.tables()[name]
    absent = [column.name for column in spec.columns if column.required and column.name not in frame.columns]
    mistyped = [column for column, kind in spec.schema.items() if frame.schema.get(column, kind) != kind]
    if absent or mistyped:
        return [*absent, *mistyped]
    repeated = spec.key if spec.key and frame.select(spec.key).is_duplicated().any() else ()
    return [*repeated, *(column for column, _ in breaches(frame, spec))]


def _obstacle(folder: Path) -> str | None:
    nearest = nearest_existing(folder)
    if not nearest.is_dir():
        return say("store.is_a_file", name=nearest.name)
    if not os.access(nearest, os.W_OK):
        return say("store.read_only", folder=str(nearest))
    if not folder.exists():
        return None
    if (folder / RUN).exists() and (folder / SUMMARY).exists():
        return say("store.is_a_run")
    if (folder / "case.toml").exists():
        return say("store.is_a_case")
    if any(_is_content(name) for name in os.listdir(folder)) and not _holds_plan(folder):
        return say("store.not_empty")
    return None


def _is_content(name: str) -> bool:
    return name not in _NO_CONTENT and not name.startswith(STAGING)


def _holds_plan(folder: Path) -> bool:
    """A damaged or half-replaced plan counts, so that planning again mends it."""
    try:
        read_contents(folder)
    except NewerFormat:
        raise
    except InputError:
        return (folder / LOCK).exists() or all(
            (folder / name).is_file() for name in ("moves.parquet", "case/case.toml")
        )
    return True
