"""Asking for a job. The pages and the API both come here."""

import shutil
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any

from railplan.desk.forms import PlanForm, VolumeForm
from railplan.desk.history import ShownRun
from railplan.desk.quotes import enquiry_of, first_day_to_quote
from railplan.desk.viewer import Forbidden, Right, Viewer
from railplan.desk.what_if import WhatIf, scenario_of
from railplan.model.messages import say
from railplan.model.problems import InputError
from railplan.planning.replan.remainder import whole_case
from railplan.record.desk.cases import Upload, UploadedCase, receive
from railplan.record.desk.folder import Conflict
from railplan.record.desk.jobs import QUESTIONS, Job, Kind
from railplan.runs.size_study import SizeTerms, study_of_plan

RIGHT_TO_ASK: dict[Kind, Right] = {
    "plan": "plan",
    "replan": "plan",
    "what_if": "plan",
    "morning": "dispatch",
    "quote": "rates",
    "size": "rates",
}


def ask_for_plan(viewer: Viewer, case: UploadedCase, form: PlanForm) -> Job:
    """A plan of the whole month or, with `as_of`, a replan of the plan in force on that day."""
    case.ensure_exists()
    as_of = form.as_of or _day_to_catch_up(viewer, case)
    terms = form.model_dump(exclude={"label", "revision"}) | {"case": case.name, "as_of": as_of}
    if as_of:
        terms["base"] = viewer.desk.history.on(as_of).run_id
    kind: Kind = "replan" if as_of else "plan"
    return _submit(viewer, kind, form.label, terms, lambda folder: case.copy_to(folder, form.revision))


def _day_to_catch_up(viewer: Viewer, case: UploadedCase) -> date | None:
    """Today, if the case is of the month that is under way and its export is older. Days gone by get no new orders."""
    today = viewer.desk.history.today()
    if (run := viewer.desk.history.in_force(today)) is None or today == run.month:
        return None
    review = viewer.desk.reviews.wait_for(case)
    settings = review.account.settings
    is_same_month = settings and (settings.start, settings.days) == (run.month, run.run.settings.days)
    return max(today, run.first_day) if is_same_month and review.seen and review.seen < today else None


def ask_for_morning(viewer: Viewer, export: Upload | Job | None, as_of: date | None) -> Job:
    """A replan of the plan in force around the pins: from a new export, from another job's, or from none.

    A new export's replan starts on the export's day, which the worker finds. Any other starts today.
    """

    def fill(folder: Path) -> None:
        if isinstance(export, Upload):
            receive(export, folder)
        elif export:
            shutil.copytree(export.input, folder, dirs_exist_ok=True)

    history = viewer.desk.history
    if as_of is None and not isinstance(export, Upload):
        draft = export and viewer.desk.launcher.state(export).run_id
        start = history.get(draft) if draft else history.on(viewer.run().month)
        as_of = max(history.today(), start.first_day)
    base = history.on(as_of) if as_of else history.current()
    if export is None and as_of and as_of < (today := history.today()):
        raise InputError(say("desk_faults.day_gone_by", day=as_of, today=today))
    return _submit(viewer, "morning", None, {"base": base.run_id, "as_of": as_of}, fill)


def ask_for_what_if(viewer: Viewer, base: ShownRun, asked: WhatIf) -> Job:
    scenario_of(asked.model_dump(), whole_case(base.whole_plan()))  # refuses at once what the worker would
    return _submit(viewer, "what_if", asked.label, {"base": base.run_id, "what_if": asked.model_dump()})


def ask_for_quote(viewer: Viewer, base: ShownRun, asked: VolumeForm) -> Job:
    since = first_day_to_quote(viewer, base)
    enquiry_of(base.plan, asked, since)  # a misspelt station is refused at once
    return _submit(viewer, "quote", None, {"base": base.run_id, "enquiry": asked.model_dump(), "since": since})


def ask_for_size(viewer: Viewer, base: ShownRun, asked: SizeTerms) -> Job:
    study_of_plan(base.whole_plan(), asked)  # refuses at once what the worker would
    terms = {"base": base.run_id, "months": asked.months, "rents": [*asked.rents.items()], "step": asked.step}
    return _submit(viewer, "size", None, terms)


def ask_again(viewer: Viewer, job: Job) -> Job:
    return _submit(
        viewer, job.kind, job.label, job.terms, lambda to: shutil.copytree(job.input, to, dirs_exist_ok=True)
    )


def _submit(
    viewer: Viewer,
    kind: Kind,
    label: str | None,
    terms: dict[str, Any],
    fill: Callable[[Path], object] = lambda _: None,
) -> Job:
    viewer.ensure(RIGHT_TO_ASK[kind])
    return viewer.desk.launcher.submit(
        kind, viewer.user.name, label, terms | {"lang": viewer.lang}, fill, viewer.once()
    )


def visible_job(viewer: Viewer, job_id: str) -> Job:
    """The words of any job but a morning's may quote a rate."""
    job = viewer.desk.launcher.jobs.get(job_id)
    if job.kind != "morning":
        viewer.ensure("rates")
    return job


def may_steer(viewer: Viewer, job: Job) -> bool:
    """Whoever could have asked for a job may stop it or run it again. A question is its asker's own affair."""
    is_anothers = job.kind in QUESTIONS and job.who != viewer.user.name
    return viewer.may("plan" if is_anothers else RIGHT_TO_ASK[job.kind])


def cancel(viewer: Viewer, job: Job) -> None:
    if not may_steer(viewer, job):
        raise Forbidden(say("desk_faults.needs_plan"))
    job.cancel()


def finish_early(viewer: Viewer, job: Job) -> None:
    """A job that is over stays as it is, so that asking twice does no harm."""
    if not may_steer(viewer, job):
        raise Forbidden(say("desk_faults.needs_plan"))
    if job.has_plan(state := viewer.desk.launcher.state(job)):
        job.finish_early()
    elif not state.is_over:
        raise Conflict(say("desk_faults.no_plan_so_far"))
