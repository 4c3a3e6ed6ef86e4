"""Publishing a checked plan: a run in the workspace and, if asked, an export of it to hand on."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import timedelta
from pathlib import Path

import polars as pl

from railplan.model.messages import say
from railplan.model.options import Options
from railplan.model.plan import Plan, first_day
from railplan.model.problems import InputError, Problem
from railplan.record.files import ensure_writable, read_table
from railplan.record.plan_folder import ensure_replaceable, export_run, read_plan
from railplan.record.run_folder import Kind, Run
from railplan.record.summary_file import SUMMARY
from railplan.record.workspace import ForceChanged, Grounds, Workspace, in_history
from railplan.report import files

_WIDEST_GAP = 0.05  # of a plan that a time limit has cut short
_LARGE_FALL = 0.25  # of revenue; late wagons move it by a few points from one morning to the next
_LEAST_DAYS = 14  # over fewer days, moving loadings by a day or two looks like a fall
_LEAST_LOADS = 10  # so few can be lost to a wagon or two that are late


@dataclass(frozen=True)
class Destination:
    """Where a plan goes, and whether the workbook and the report go with it.

    With `once`, input that the plan in force was made from is not planned again. A `draft` is stored but not put in
    force. So is a doubtful plan, unless `force` overrides the doubt. `who` defaults to the system's user.
    """

    workspace: Path
    out: Path | None = None
    lang: str = "en"
    reports: bool = True
    once: bool = False
    draft: bool = False
    force: bool = False
    who: str | None = None
    job: str | None = None  # the desk's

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


class _StoppedMeanwhile(Exception):
    """A person stopped the run while its files were being written, so they must be written again as a draft's."""


def publish_plan(
    plan: Plan,
    options: Options,
    destination: Destination,
    label: str | None = None,
    grounds: Grounds | None = None,
    has_news: bool = True,
    is_stopped: Callable[[], bool] = lambda: False,
) -> Published:
    """History comes first, so every plan that people hold is there. `has_news` is as in a `Situation`.

    A run that a person has stopped is a draft whatever else was asked, and replaces no plan in the folder `out`.
    """
    workspace, grounds = Workspace(destination.workspace), grounds or Grounds()
    if warnings := (*_fall(plan, workspace, has_news), *_damage(workspace)):
        plan = replace(plan, case=replace(plan.case, warnings=plan.case.warnings + warnings))
    kind: Kind = "plan" if plan.summary.replan is None else "replan"

    def store(reasons: list[str]) -> Published:
        if was_stopped := is_stopped():
            reasons = [*(reason for reason in reasons if reason != "time_limit"), "stopped"]
        stored = replace(plan, summary=replace(plan.summary, draft=reasons or None))

        def extras(folder: Path) -> None:
            if destination.reports:
                files.write_reports(stored, folder, destination.lang)
            if is_stopped() and not was_stopped:
                raise _StoppedMeanwhile

        stands_on = replace(grounds, asked=None) if was_stopped else grounds  # to ask again would give a better plan
        try:
            run = workspace.publish(
                stored, options, kind, label, extras, grounds=stands_on, who=destination.who, job=destination.job
            )
        except _StoppedMeanwhile:
            return store(reasons)
        would_replace = was_stopped and destination.out is not None and (destination.out / SUMMARY).exists()
        return handed_on(run, replace(destination, out=None) if would_replace else destination, stored)

    reasons = list(_why_a_draft(plan, destination, grounds))
    with suppress(ForceChanged):
        return store(reasons)
    present = workspace.latest(first_day(plan))
    return (
        handed_on(present, destination)
        if present and grounds.asked and present.asked == grounds.asked
        else store(["replaced"])
    )


def handed_on(run: Run, destination: Destination, plan: Plan | None = None) -> Published:
    """An error gets a note that the run is safe."""
    try:
        if destination.out is not None:
            export_run(run.folder, destination.out)
    except BaseException as error:
        error.add_note(in_history(run))
        raise
    return Published(plan or read_plan(run.folder), run.run_id, destination.out or run.folder)


def _why_a_draft(plan: Plan, destination: Destination, grounds: Grounds) -> Iterator[str]:
    """Each is a phrase of the topic `drafts`."""
    summary, codes = plan.summary, {warning.code for warning in plan.case.warnings if warning.grave}
    if destination.draft:
        yield "asked"
    if "record.days_gone_by" in codes or (codes and not destination.force):
        yield "grave"
    if destination.force:
        return
    if summary.stopped == "time_limit" and summary.gap > _WIDEST_GAP:
        yield "time_limit"
    if grounds.base is not None and grounds.base != grounds.in_force:
        yield "replaced"


def _fall(plan: Plan, workspace: Workspace, has_news: bool) -> list[Problem]:
    """Compares the days that both plans cover. A new month is held against the look-ahead of the last.

    That may be a guess, so there a fall counts only if it is of many loads over many days. So it does where only the
    wagons' places have changed.
    """
    first, settings, timeline = first_day(plan), plan.case.settings, workspace.timeline()
    if (old := workspace.latest(first, timeline) or workspace.latest(first - timedelta(1), timeline)) is None:
        return []
    month_end = max(settings.start + timedelta(settings.days), first + timedelta(_LEAST_DAYS))
    last = min(month_end, *(one.start + timedelta(one.horizon) for one in (settings, old.settings))) - timedelta(1)
    try:
        old_moves = read_table(old.folder / "moves.parquet")
    except InputError as error:
        return list(error.problems)
    loaded = pl.col("depart_date").is_between(first, last) & (pl.col("kind") == "loaded")
    before, after = (float(moves.filter(loaded)["amount"].sum()) for moves in (old_moves, plan.moves))
    if "past" in plan.more:
        after += float(plan.more["past"].filter(pl.col("date") >= first, kind="loaded")["amount"].sum())
    lost = int(old_moves.filter(loaded)["wagons"].sum()) * (1 - after / before) if before > 0 else 0
    is_chance = (not has_news or old.settings.start != settings.start) and (
        lost < _LEAST_LOADS or (last - first).days + 1 < _LEAST_DAYS
    )
    if is_chance or after >= (1 - _LARGE_FALL) * before:
        return []
    values = {"first": first, "last": last, "before": before, "after": after, "share": 1 - after / before}
    return [Problem(say("store.fall", run=old.run_id, **values), grave=True)]


def _damage(workspace: Workspace) -> list[Problem]:
    runs = workspace.damaged_runs()
    return [Problem(say("store.passed_over", count=len(runs), run=max(runs)), str(workspace.path))] if runs else []
