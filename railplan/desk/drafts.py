"""Deciding on a draft: what a person is told first, and who may put it in force."""

from itertools import islice

from railplan.desk.shelf import ShownRun
from railplan.desk.visit import Forbidden, Visit
from railplan.model.messages import say
from railplan.model.problems import Problem
from railplan.record.desk.folder import Conflict
from railplan.record.desk.jobs import Job
from railplan.record.workspace import ForceChanged
from railplan.report.headline import Notice, notices, warnings
from railplan.runs.publish import put_in_force

_RECENT_JOBS = 30
_WITHOUT_RATES = ("absurd.", "export.", "pins.", "trips.")  # topics of the catalogue


def job_of(visit: Visit, run: ShownRun) -> Job | None:
    """The job that made a run, if the desk did."""
    earlier = (job for job in visit.desk.launcher.jobs.newest_first() if job.asked_at <= run.run.published_at)
    return next((job for job in islice(earlier, _RECENT_JOBS) if job.state().run_id == run.run_id), None)


def waiting_replan(visit: Visit, base: ShownRun) -> Job | None:
    """The latest morning's replan of this run on which nobody has decided yet."""
    chosen = {run.run_id for run in visit.desk.shelf.listing().chosen}
    for job in islice(visit.desk.launcher.jobs.newest_first(), _RECENT_JOBS):
        if job.kind == "morning" and job.terms["base"] == base.run_id and (draft := job.state().run_id):
            return None if draft in chosen else job
    return None


def warnings_for(visit: Visit, run: ShownRun, job: Job | None = None) -> list[Problem]:
    """Any warning may quote a rate, except those of a few topics and those about a morning's export."""
    exports = tuple(file.name for file in job.input.iterdir()) if job and job.kind == "morning" else ()

    def is_safe(warning: Problem) -> bool:
        return (warning.code or "").startswith(_WITHOUT_RATES) or (warning.file or "").startswith(exports)

    return [warning for warning in run.plan.case.warnings if visit.may("rates") or is_safe(warning)]


def notices_for(visit: Visit, run: ShownRun, job: Job | None = None) -> list[Notice]:
    """The run's warnings in words, as far as this visitor may see them."""
    return run.kept(warnings, visit.lang) if visit.may("rates") else notices(warnings_for(visit, run, job), visit.lang)


def may_decide(visit: Visit, run: ShownRun, job: Job | None) -> bool:
    """A dispatcher may accept a morning's replan of the plan in force, if they can read all its grave warnings."""
    if run.run.kind == "scenario" or not visit.may("dispatch"):
        return False
    if visit.may("plan"):
        return True
    is_fresh = job is not None and job.kind == "morning" and not is_stale(visit, run, job)
    return is_fresh and not has_unseen_grave(visit, run, job)


def has_unseen_grave(visit: Visit, run: ShownRun, job: Job | None) -> bool:
    seen = warnings_for(visit, run, job)
    return any(warning.grave and warning not in seen for warning in run.plan.case.warnings)


def is_stale(visit: Visit, run: ShownRun, job: Job | None) -> bool:
    """It mends a plan that has been replaced since, so its list of changes is not what wagons would see."""
    if job is None or job.kind == "what_if" or run.run.kind != "replan":
        return False
    in_force = visit.desk.shelf.in_force(run.month)
    return in_force is None or in_force.run_id not in (job.terms["base"], run.run_id)


def decide(visit: Visit, run: ShownRun, expected: str | None) -> None:
    """`expected` is the run that the person saw in force, or "" if they saw none."""
    visit.ensure("dispatch")
    job = job_of(visit, run)
    if not may_decide(visit, run, job):
        if is_stale(visit, run, job):
            raise Conflict(say("desk.stale_draft"))
        raise Forbidden(say("desk_faults.needs_plan"))
    try:
        put_in_force(visit.workspace, run.run_id, visit.user.name, expected)
    except ForceChanged as error:
        raise Conflict(error.problems) from None
