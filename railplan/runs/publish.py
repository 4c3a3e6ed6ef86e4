"""Publishing a checked plan: a run in the workspace and, if asked, an export of it to hand on."""

from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path

import polars as pl

from railplan.model.messages import say
from railplan.model.options import Options
from railplan.model.plan import Plan, first_day
from railplan.model.problems import InputError, Problem
from railplan.record.files import ensure_writable, read_table
from railplan.record.plan_folder import ensure_replaceable, export_run
from railplan.record.run_folder import Kind
from railplan.record.workspace import Workspace, in_history
from railplan.report import files

_LARGE_FALL = 0.25  # of revenue; late wagons move it by a few points from one morning to the next
_LEAST_DAYS = 14  # over fewer days, moving loadings by a day or two looks like a fall


@dataclass(frozen=True)
class Destination:
    """Where a plan goes, and whether the workbook and the report go with it.

    With `once`, a plan made from the same input as the newest run is not published again. A `draft` is stored but not
    put in force. With `strict`, a plan that has a grave warning is refused. `who` defaults to the system's user.
    """

    workspace: Path
    out: Path | None = None
    lang: str = "en"
    reports: bool = True
    once: bool = False
    draft: bool = False
    strict: bool = False
    who: str | None = None

    def ensure_usable(self) -> None:
        """Refuse now what would otherwise fail after the solve."""
        Workspace(self.workspace)
        ensure_writable(self.workspace, "store.cannot_write")
        if self.out is None:
            return
        if self.workspace.resolve().is_relative_to(self.out.resolve()):
            raise InputError([Problem(say("store.holds_workspace", workspace=str(self.workspace)), str(self.out))])
        ensure_replaceable(self.out)


@dataclass(frozen=True, eq=False)
class Published:
    """A plan with all its warnings, its run in the workspace, and the folder in which people should look for it."""

    plan: Plan
    run_id: str
    folder: Path


def publish_plan(plan: Plan, options: Options, destination: Destination, label: str | None = None) -> Published:
    """History comes first, so every plan that people hold is there. A later error gets a note that says so."""
    workspace = Workspace(destination.workspace)
    if warnings := (*_fall(plan, workspace), *_damage(workspace)):
        plan = replace(plan, case=replace(plan.case, warnings=plan.case.warnings + warnings))
    if destination.strict:
        refuse_grave(plan.case.warnings)

    def write_reports(folder: Path) -> None:
        files.write_reports(plan, folder, destination.lang)

    kind: Kind = "plan" if plan.summary.replan is None else "replan"
    extras = write_reports if destination.reports else None
    how = destination
    run = workspace.publish(plan, options, kind, label, extras, once=how.once, draft=how.draft, who=how.who)
    try:
        if destination.out is not None:
            export_run(run.folder, destination.out)
    except BaseException as error:
        error.add_note(in_history(run))
        raise
    return Published(plan, run.run_id, destination.out or run.folder)


def refuse_grave(warnings: tuple[Problem, ...]) -> None:
    """Where no person is watching, absurd input must not replace a good plan."""
    if grave := [warning for warning in warnings if warning.grave]:
        raise InputError([*grave, Problem(say("store.not_published"))])


def _fall(plan: Plan, workspace: Workspace) -> list[Problem]:
    """Compares the days that both plans cover. A new month is held against the look-ahead of the last."""
    first, settings = first_day(plan), plan.case.settings
    if (old := workspace.latest(first) or workspace.latest(first - timedelta(1))) is None:
        return []
    month_end = max(settings.start + timedelta(settings.days), first + timedelta(_LEAST_DAYS))
    last = min(month_end, *(one.start + timedelta(one.horizon) for one in (settings, old.settings))) - timedelta(1)
    try:
        old_moves = read_table(old.folder / "moves.parquet")
    except InputError as error:
        return list(error.problems)
    loaded = pl.col("depart_date").is_between(first, last) & (pl.col("kind") == "loaded")
    before, after = (float(moves.filter(loaded)["amount"].sum()) for moves in (old_moves, plan.moves))
    if after >= (1 - _LARGE_FALL) * before:
        return []
    values = {"first": first, "last": last, "before": before, "after": after, "share": 1 - after / before}
    return [Problem(say("store.fall", run=old.run_id, **values), grave=True)]


def _damage(workspace: Workspace) -> list[Problem]:
    runs = workspace.damaged_runs()
    return [Problem(say("store.passed_over", count=len(runs), run=max(runs)), str(workspace.path))] if runs else []
