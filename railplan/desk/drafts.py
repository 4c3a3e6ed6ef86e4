"""Deciding on a draft: what a person is told first, and who may put it in force or discard it."""

from railplan.desk.history import ShownRun
from railplan.desk.listing import Listing
from railplan.desk.viewer import Forbidden, Viewer
from railplan.desk.wording import DeskWording
from railplan.model.messages import TOPICS, Message, phrases, say, worded_by
from railplan.model.problems import Problem
from railplan.record import acts
from railplan.record.desk.folder import Conflict, desk_lock
from railplan.record.desk.jobs import Job
from railplan.record.run_folder import Run
from railplan.record.workspace import ForceChanged
from railplan.report.headline import Notice, notices, warnings

_WITHOUT_RATES = ("absurd.", "export.", "pins.", "trips.")  # topics of the catalogue


def job_of(viewer: Viewer, run: ShownRun) -> Job | None:
    """The job that made a run, if the desk did."""
    launcher = viewer.desk.launcher
    earlier = launcher.jobs.recent(run.run.published_at)
    return next((job for job in earlier if launcher.state(job).run_id == run.run_id), None)


def waiting_replan(listing: Listing) -> Run | None:
    """The latest replan of a plan in force on which nobody has decided yet. What-ifs wait for nobody."""
    in_force = {turn.run.run_id: turn.run for turn in listing.months.values() if turn.last >= listing.today()}
    drafts = (run for run in reversed(listing.runs.values()) if listing.standing(run) == "draft")
    for run in drafts:
        if run.kind == "replan" and (base := in_force.get(run.base or "")) and _what_ifs(run) <= _what_ifs(base):
            return run
    return None


def _what_ifs(run: Run) -> set[str]:
    return {entry.entry_id for entry in run.entries if entry.source == "what_if"}


def why_a_draft(viewer: Viewer, run: ShownRun) -> list[str]:
    """Whether its base has been replaced is judged as things stand now."""
    is_replaced = why_stale(viewer, run) == "stale_draft"
    reasons = [reason for reason in run.plan.summary.draft or ["asked"] if reason != "replaced"]
    return [say(f"drafts.{reason}") for reason in reasons + ["replaced"] * (is_replaced or not reasons)]


def warnings_for(viewer: Viewer, run: ShownRun, job: Job | None = None) -> list[Problem]:
    """Any warning may quote a rate, except those of a few topics or about a morning's export that name no money."""
    exports = tuple(file.name for file in job.input.iterdir()) if job and job.kind == "morning" else ()

    def is_safe(warning: Problem) -> bool:
        is_theirs = (warning.code or "").startswith(_WITHOUT_RATES) or (warning.file or "").startswith(exports)
        return is_theirs and not _names_money(warning.cause)

    return [warning for warning in run.plan.case.warnings if viewer.may("rates") or is_safe(warning)]


def _names_money(value: object) -> bool:
    """Of a message and those within it. A code that the catalogue has lost may name anything."""
    if not isinstance(value, Message):
        return isinstance(value, list | tuple) and any(map(_names_money, value))
    topic, _, key = value.code.partition(".")
    phrase = phrases(topic).get(key) if topic in TOPICS else None
    return phrase is None or ":money}" in phrase["en"] or _names_money([*value.values.values()])


def notices_for(viewer: Viewer, run: ShownRun, job: Job | None = None) -> list[Notice]:
    """The run's warnings in words, as far as this viewer may see them."""
    with worded_by(DeskWording(viewer, run)):
        if viewer.may("rates"):
            return run.cached(warnings, viewer.lang)
        return notices(warnings_for(viewer, run, job), viewer.lang)


def may_decide(viewer: Viewer, run: ShownRun, job: Job | None) -> bool:
    """A dispatcher may accept a morning's replan of the plan in force, if they can read all its grave warnings."""
    if not may_discard(viewer, run, job):
        return False
    is_replaced = viewer.desk.history.listing().standing(run.run) == "replaced"
    return viewer.may("plan") or not (is_replaced or why_stale(viewer, run) or has_unseen_grave(viewer, run, job))


def may_discard(viewer: Viewer, run: ShownRun, job: Job | None) -> bool:
    is_morning = job is not None and job.kind == "morning"
    return run.run.kind != "scenario" and viewer.may("dispatch" if is_morning else "plan")


def has_unseen_grave(viewer: Viewer, run: ShownRun, job: Job | None) -> bool:
    seen = warnings_for(viewer, run, job)
    return any(warning.grave and warning not in seen for warning in run.plan.case.warnings)


def rival_of(viewer: Viewer, run: ShownRun) -> Run | None:
    """The run that this one would replace, as putting it in force will find it."""
    listing = viewer.desk.history.listing()
    return listing.workspace.latest(run.first_day, listing.timeline)


def why_stale(viewer: Viewer, run: ShownRun) -> str | None:
    """The desk's phrase for a draft that would undo what has been decided since, or give orders for days gone by."""
    listing, rival = viewer.desk.history.listing(), rival_of(viewer, run)
    if rival is None or run.run_id in listing.chosen:
        return None
    base, made = run.run.base, run.run.published_at.replace(tzinfo=None)
    if base is None and run.run.kind != "replan":
        return "afresh_draft" if run.first_day < listing.today() and rival.settings.start == run.month else None
    if base != rival.run_id if base else listing.chosen[rival.run_id].chosen_at > made:  # format 2 stored no base
        return "stale_draft"
    recalls = (entry for entry in listing.timeline.entries("recall") if entry.details["run_id"] == rival.run_id)
    return "overtaken_draft" if any(entry.entered_at > made for entry in recalls) else None


def decide(viewer: Viewer, run: ShownRun, expected: str | None, anyway: bool = False) -> None:
    """`expected` is the run that the person saw in force, or "" if they saw none. A stale draft needs `anyway`."""
    viewer.ensure("dispatch")
    job, rival = job_of(viewer, run), rival_of(viewer, run)
    if not may_discard(viewer, run, job):
        raise Forbidden(say("desk_faults.needs_plan"))
    if (stale := why_stale(viewer, run)) and not (anyway and viewer.may("plan")):
        raise Conflict(say(f"desk.{stale}"))
    if not may_decide(viewer, run, job):
        raise Forbidden(say("desk_faults.needs_plan"))
    if expected is None:  # so that none comes between this look and the change
        expected = rival.run_id if rival else ""
    try:
        viewer.desk.history.listing().workspace.put_in_force(run.run_id, viewer.user.name, expected)
    except ForceChanged as error:
        raise Conflict(error.problems) from None


def discard(viewer: Viewer, run: ShownRun) -> None:
    if not may_discard(viewer, run, job_of(viewer, run)):
        raise Forbidden(say("desk_faults.needs_plan"))
    with desk_lock(viewer.workspace):
        acts.discard(viewer.desk.history.listing().workspace, run.run_id, viewer.user.name)
