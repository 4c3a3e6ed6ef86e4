"""A plan as a folder: its tables, `summary.json`, and the case it was made for in `case/`."""

import os
from collections.abc import Callable, Collection
from contextlib import suppress
from pathlib import Path

import polars as pl

from railplan.case.model import Case
from railplan.case.problems import InputError, Problem
from railplan.plan.model import Plan
from railplan.store.case_folder import read_settings, read_stored_case, write_case
from railplan.store.files import NewerFormat, damaged, read_table, write_table
from railplan.store.replacing import replace_files
from railplan.store.run_file import RUN, read_run
from railplan.store.staging import PREFIX
from railplan.store.summary_file import PLAN_TABLES, SUMMARY, Contents, plan_tables, read_contents, write_summary
from railplan.tables.inputs import TABLES

Extras = Callable[[Path], object]

# All else in a plan's folder is the user's. Reports go with their plan, lest they be taken for the new one's.
_OUR_FILES = (
    SUMMARY,
    *(f"{name}.parquet" for name in PLAN_TABLES),
    "case/case.toml",
    *(f"case/{name}.parquet" for name in TABLES),
    "plan.xlsx",
    "report.html",
)
_FILE_MANAGER_LITTER = (".DS_Store", "Thumbs.db", "desktop.ini", ".gitkeep", "lost+found")


def write_plan(plan: Plan, folder: Path | str, extras: Extras | None = None) -> None:
    """Save a plan and its case in `folder`, which is new, empty, or holds an earlier plan.

    The earlier plan is replaced in one step, or stays as it was; other files beside it are kept. A plan that fails the
    check raises `CheckFailed`. `extras` is called with the unfinished folder, to add files.
    """
    from railplan.check import ensure_checked  # not at the top, as reading a plan must start quickly

    def fill(new: Path) -> None:
        write_plan_files(plan, new)
        write_case(plan.case, new / "case")
        if extras:
            extras(new)

    ensure_replaceable(folder)
    ensure_checked(plan)
    replace_files(Path(folder), fill, _OUR_FILES, marker=SUMMARY)


def write_plan_files(plan: Plan, folder: Path) -> None:
    for name, frame in plan_tables(plan).items():
        write_table(folder / f"{name}.parquet", frame)
    write_summary(plan, folder)


def ensure_replaceable(folder: Path | str) -> None:
    """Refuse a place where a plan would harm what is there, or cannot be written."""
    if cause := _obstacle(Path(folder)):
        raise InputError([Problem(f"{cause}. Choose a new or empty folder for the plan.", str(folder))])


def _obstacle(folder: Path) -> str | None:
    nearest = next(path for path in (folder.resolve(), *folder.resolve().parents) if path.exists())
    if not nearest.is_dir():
        return f"{nearest.name} is a file, not a folder"
    if not os.access(nearest, os.W_OK):
        return f"no permission to write in {nearest}"
    if not folder.exists():
        return None
    if (folder / RUN).exists() and (folder / SUMMARY).exists():
        return "this is a run in a workspace, and runs never change"
    if (folder / "case.toml").exists():
        return "this folder holds a case"
    if any(_is_content(name) for name in os.listdir(folder)) and not _holds_plan(folder):
        return "this folder is not empty and holds no plan"
    return None


def _is_content(name: str) -> bool:
    return name not in _FILE_MANAGER_LITTER and not name.startswith(PREFIX)


def _holds_plan(folder: Path) -> bool:
    """A damaged plan counts, so that planning again mends it."""
    try:
        read_contents(folder)
    except NewerFormat:
        raise
    except InputError:
        half_moved = any(folder.glob(f"{PREFIX}*/work/old")) or any(folder.glob(f"{PREFIX}*/work/new/{SUMMARY}"))
        return half_moved or all((folder / name).is_file() for name in ("moves.parquet", "case/case.toml"))
    return True


def read_plan(folder: Path | str, only: Collection[str] | None = None) -> Plan:
    """The plan saved in a folder, or in a run's folder in a workspace, with its case.

    `only` names the tables to read, such as `["values", "case.stations"]`; the others are left empty.
    """
    folder = Path(folder)
    every = [*PLAN_TABLES, *(f"case.{name}" for name in TABLES)]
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


def _version(folder: Path) -> tuple[int, int] | None:
    with suppress(OSError):
        status = (folder / SUMMARY).stat()
        return status.st_ino, status.st_mtime_ns
    return None


def _read(folder: Path, wanted: Collection[str]) -> Plan:
    _ensure_plan(folder)
    contents = read_contents(folder)
    tables = {
        name: _read_table(folder / f"{name}.parquet", columns) if name in wanted else pl.DataFrame(schema=columns)
        for name, columns in contents.tables.items()
    }
    case = _read_case(folder, contents, [name for name in TABLES if f"case.{name}" in wanted])
    return Plan(case=case, summary=contents.summary, more={}, **tables)


def _ensure_plan(folder: Path) -> None:
    if (folder / SUMMARY).exists():
        return
    if not folder.is_dir():
        cause = "this is a file; give the plan's folder" if folder.exists() else "no such folder"
    elif (folder / "case.toml").exists():
        cause = "this folder holds a case, not a plan. Make a plan of it with `railplan plan`"
    else:
        cause = f"this folder holds no plan: it has no {SUMMARY}"
    raise InputError([Problem(f"{cause}.", str(folder))])


def _read_table(path: Path, columns: list[str]) -> pl.DataFrame:
    frame = read_table(path)
    if missing := [column for column in columns if column not in frame.columns]:
        raise damaged(path, f"it has no column {', '.join(missing)}")
    return frame


def _read_case(folder: Path, contents: Contents, wanted: Collection[str]) -> Case:
    if (folder / RUN).exists():
        run = read_run(folder)
        settings, files = run.settings, run.input_files()
    else:
        settings = read_settings(folder / "case" / "case.toml")
        files = {name: folder / "case" / f"{name}.parquet" for name in contents.case_tables}
    return read_stored_case(settings, files, wanted, contents.warnings)
