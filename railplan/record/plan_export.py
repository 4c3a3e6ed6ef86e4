"""Writes a plan's folder, which stands alone and can be handed on."""

import os
import shutil
from collections.abc import Callable
from pathlib import Path

from railplan.check import ensure_checked
from railplan.model.messages import say
from railplan.model.plan import Plan
from railplan.model.problems import InputError, Problem
from railplan.model.tables.inputs import TABLES
from railplan.model.tables.outputs import OUTPUTS
from railplan.record.case_folder import write_case, write_settings
from railplan.record.files import NewerFormat, write_table
from railplan.record.folder_swap import LOCK, in_use, nearest_existing, replace_files
from railplan.record.plan_folder import case_files
from railplan.record.run_file import RUN
from railplan.record.staging import PREFIX
from railplan.record.summary_file import SUMMARY, read_contents, write_summary
from railplan.record.validation import ensure_valid

Extras = Callable[[Path], object]

WORKBOOK, REPORT = "plan.xlsx", "report.html"

# All else in a plan's folder is the user's. Reports go with their plan, lest they be taken for the new one's.
_PLAN_FILES = (SUMMARY, *(f"{name}.parquet" for name in OUTPUTS), WORKBOOK, REPORT)
_OUR_FILES = (*_PLAN_FILES, "case/case.toml", *(f"case/{name}.parquet" for name in TABLES))
_NO_CONTENT = (LOCK, ".DS_Store", "Thumbs.db", "desktop.ini", ".gitkeep", "lost+found")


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
    ensure_checked(plan)
    ensure_valid(plan)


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
    return name not in _NO_CONTENT and not name.startswith(PREFIX)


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
