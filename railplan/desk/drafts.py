"""Deciding on a draft: what a person is told first, and who may put it in force."""

from itertools import islice

from railplan.desk.history import ShownRun
from railplan.desk.viewer import Forbidden, Viewer
from railplan.model.messages import say
from railplan.model.problems import Problem
from railplan.record.desk.folder import Conflict
from railplan.record.desk.jobs import Job
from railplan.record.workspace import ForceChanged, Workspace
from railplan.report.headline import Notice, notices, warnings

_RECENT_JOBS = 30
_WITHOUT_RATES = ("absurd.", "export.", "pins.", "trips.")  # topics of the catalogue


def job_of(viewer: Viewer, run: ShownRun) -> Job | None:
    """The job that made a run, if the desk did."""
    earlier = (job for job in viewer.desk.launcher.jobs.newest_first() if job.asked_at <= run.run.published_at)
    return next((job for job in islice(earlier, _RECENT_JOBS) if job.state().run_id == run.run_id), None)


def waiting_replan(viewer: Viewer, base: ShownRun) -> Job | None:
    """The latest morning's replan of this run on which nobody has decided yet."""
    chosen = {run.run_id for run in viewer.desk.history.listing().chosen}
    for job in islice(viewer.desk.launcher.jobs.newest_first(), _RECENT_JOBS):
        if job.kind == "morning" and job.terms["base"] == base.run_id and (draft := job.state().run_id):
            return None if draft in chosen else job
    return None


def warnings_for(viewer: Viewer, run: ShownRun, job: Job | None = None) -> list[Problem]:
    """Any warning may quote a rate, except those of a few topics and those about a morning's export."""
    exports = tuple(file.name for file in job.input.iterdir()) if job and job.kind == "morning" else ()

    def is_safe(warning: Problem) -> bool:
        return (warning.code or "").startswith(_WITHOUT_RATES) or (warning.file or "").startswith(exports)

    return [warning for warning in run.plan.case.warnings if viewer.may("rates") or is_safe(warning)]


def notices_for(viewer: Viewer, run: ShownRun, job: Job | None = None) -> list[Notice]:
    """The run's warnings in words, as far as this viewer may see them."""
    return (
        run.cached(warnings, viewer.lang)
        if viewer.may("rates")
        else notices(warnings_for(viewer, run, job), viewer.lang)
    )


def may_decide(viewer: Viewer, run: ShownRun, job: Job | None) -> bool:
    """A dispatcher may accept a morning's replan of the plan in force, if they can read all its grave warnings."""
    if run.run.kind == "scenario" or not viewer.may("dispatch"):
        return False
    if viewer.may("plan"):
        return True
    is_fresh = job is not None and job.kind == "morning" and not is_stale(viewer, run, job)
    return is_fresh and not has_unseen_grave(viewer, run, job)


def has_unseen_grave(viewer: Viewer, run: ShownRun, job: Job | None) -> bool:
    seen = warnings_for(viewer, run, job)
    return any(warning.grave and warning not in seen for warning in run.plan.case.warnings)


def is_stale(viewer: Viewer, run: ShownRun, job: Job | None) -> bool:
    """It mends a plan that has been replaced since, so its list of changes is not what wagons would see."""
    if job is None or job.kind == "what_if" or run.run.kind != "replan":
        return False
    in_force = viewer.desk.history.in_force(run.month)
    return in_force is None or in_force.run_id not in (job.terms["base"], run.run_id)


def decide(viewer: Viewer, run: ShownRun, expected: str | None) -> None:
    """`expected` is the run that the person saw in force, or "" if they saw none."""
    viewer.ensure("dispatch")
    job = job_of(viewer, run)
    if not may_decide(viewer, run, job):
        if is_stale(viewer, run, job):
            raise Conflict(say("desk.stale_draft"))
        raise Forbidden(say("desk_faults.needs_plan"))
    try:
        Workspace(viewer.workspace).put_in_force(run.run_id, viewer.user.name, expected)
    except ForceChanged as error:
        raise Conflict(error.problems) from None
