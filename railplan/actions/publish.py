"""Publishing a checked plan: a run in the workspace and, if asked, a folder to hand on."""

import os
import shutil
from dataclasses import dataclass
from pathlib import Path

from railplan.case.problems import InputError, Problem
from railplan.options import Options
from railplan.plan.model import Plan
from railplan.store.plan_folder import ensure_replaceable, write_plan
from railplan.store.run_file import Kind
from railplan.store.workspace import Workspace

WORKBOOK, REPORT = "plan.xlsx", "report.html"


@dataclass(frozen=True)
class Destination:
    """Where a plan goes, and whether the workbook and the report go with it.

    With `once`, a plan made from the same input as the newest run is not published again.
    """

    workspace: Path
    out: Path | None = None
    lang: str = "en"
    reports: bool = True
    once: bool = False

    def ensure_usable(self) -> None:
        """Refuse now what would otherwise fail after the solve."""
        Workspace(self.workspace)
        workspace = self.workspace.resolve()
        nearest = next(path for path in (workspace, *workspace.parents) if path.exists())
        if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
            cause = f"cannot write in {nearest}. Name another place for the history of runs with --workspace."
            raise InputError([Problem(cause, str(self.workspace))])
        if self.out is None:
            return
        if workspace.is_relative_to(self.out.resolve()):
            cause = f"the plan's folder would hold the workspace, {self.workspace}. Change --out or --workspace."
            raise InputError([Problem(cause, str(self.out))])
        ensure_replaceable(self.out)


@dataclass(frozen=True, eq=False)
class Published:
    """A plan, its run in the workspace, and the folder in which people should look for it."""

    plan: Plan
    run_id: str
    folder: Path


def publish_plan(plan: Plan, options: Options, destination: Destination, label: str | None = None) -> Published:
    """History comes first, so every plan that people hold can be found there."""

    def write_reports(folder: Path) -> None:
        from railplan.report import files

        files.write_reports(plan, folder, destination.lang)

    def copy_reports(folder: Path) -> None:
        for name in (WORKBOOK, REPORT):
            shutil.copyfile(run.folder / name, folder / name)

    kind: Kind = "plan" if plan.summary.replan is None else "replan"
    extras = write_reports if destination.reports else None
    run = Workspace(destination.workspace).publish(plan, options, kind, label, extras, destination.once)
    if destination.out is not None:
        write_plan(plan, destination.out, copy_reports if destination.reports else None)
    return Published(plan, run.run_id, destination.out or run.folder)
