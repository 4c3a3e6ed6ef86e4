"""Checking that everything in a workspace is as it was written."""

from dataclasses import dataclass
from pathlib import Path

from railplan.check import check_plan
from railplan.model.messages import say
from railplan.model.problems import InputError, Problem
from railplan.record.arrivals import damaged_arrivals
from railplan.record.desk.jobs import Jobs
from railplan.record.entries import entry_files
from railplan.record.files import read_table
from railplan.record.plan_folder import read_plan
from railplan.record.run_folder import (
    ROW,
    changed_files,
    problems_in,
    read_run,
    whole_run,
)
from railplan.record.snapshots import ensure_fits_address
from railplan.record.workspace import Workspace


@dataclass(frozen=True)
class Verified:
    """`unsummed` runs were stored before runs had checksums. `files` are those outside the runs."""

    runs: int
    unsummed: int
    files: int
    damaged_runs: list[str]
    problems: list[Problem]


def verify_workspace(path: Path) -> Verified:
    workspace = Workspace(path)
    if not workspace.exists():
        workspace.ensure_has_runs()
    snapshots, others = _kept_files(path)
    problems = [*problems_in(ensure_fits_address, snapshots), *problems_in(read_table, others), *damaged_arrivals(path)]
    problems += [*workspace.damage(), *Jobs(path).damage()]
    spoilt = {Path(problem.file or "").resolve() for problem in problems}
    damaged_runs, unsummed, folders = [], 0, workspace.run_folders()
    for folder in folders:
        found = [*problems_in(whole_run, [folder]), *problems_in(_ensure_unchanged, [folder])]
        run = None if problems_in(read_run, [folder]) else read_run(folder)
        unsummed += bool(run and not run.has_checksums)
        if found or (run and spoilt & {*run.input_files().values()}):
            damaged_runs.append(folder.name)
        problems += found
    one_a_file = {Path(problem.file or "").resolve(): problem for problem in problems}
    workspace.mend_books(afresh=not problems)  # books that were worked out around a damaged file lack what it held
    files = len(snapshots) + len(others) + len(entry_files(path))
    return Verified(len(folders), unsummed, files, damaged_runs, list(one_a_file.values()))


def _kept_files(workspace: Path) -> tuple[list[Path], list[Path]]:
    """The snapshots, and the other tables. Formats 1 and 2 kept `actuals` apart."""
    patterns = ("snapshots/*", "decisions", "desk/pins", "arrivals/*", "actuals")
    snapshots, *others = (sorted(workspace.glob(f"{folder}/[!_.]*.parquet")) for folder in patterns)
    return snapshots, [path for some in others for path in some if path.parent.name != "files"]


def _ensure_unchanged(folder: Path) -> None:
    if read_run(folder).has_checksums:
        problems = changed_files(folder)
    else:
        read_table(folder / ROW)
        plan = read_plan(folder)
        faults = check_plan(plan.case, plan).faults
        problems = [Problem(say("history.fails_check", fault=fault), str(folder)) for fault in faults[:1]]
    if problems:
        raise InputError(problems)
