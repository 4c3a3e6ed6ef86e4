"""Asking for a job. The pages and the API both come here."""

import shutil
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any

from railplan.desk.forms import PlanForm, VolumeForm
from railplan.desk.history import ShownRun
from railplan.desk.quotes import enquiry_of
from railplan.desk.viewer import Forbidden, Right, Viewer
from railplan.desk.what_if import WhatIf, scenario_of
from railplan.model.messages import say
from railplan.planning.replan.remainder import whole_case
from railplan.record.desk.cases import Upload, UploadedCase, receive
from railplan.record.desk.jobs import Job, Kind

RIGHT_TO_ASK: dict[Kind, Right] = {
    "plan": "plan",
    "replan": "plan",
    "what_if": "plan",
    "morning": "dispatch",
    "quote": "rates",
}


def ask_for_plan(viewer: Viewer, case: UploadedCase, form: PlanForm) -> Job:
    """A plan of the whole month or, with `as_of`, a replan of the plan in force on that day."""
    case.ensure_exists()
    terms = form.model_dump(exclude={"label", "revision"}) | {"case": case.name}
    if form.as_of:
        terms["base"] = viewer.desk.history.on(form.as_of).run_id
    kind: Kind = "replan" if form.as_of else "plan"
    return _submit(viewer, kind, form.label, terms, lambda folder: case.copy_to(folder, form.revision))


def ask_for_morning(viewer: Viewer, export: Upload | Job | None, as_of: date | None) -> Job:
    """A replan of the plan in force around the pins: from a new export, from another job's, or from none."""

    def fill(folder: Path) -> None:
        if isinstance(export, Upload):
            receive(export, folder)
        elif export:
            shutil.copytree(export.input, folder, dirs_exist_ok=True)

    base = viewer.desk.history.on(as_of or viewer.run().month)
    if isinstance(export, Job):
        as_of = as_of or export.terms["as_of"]
    return _submit(viewer, "morning", None, {"base": base.run_id, "as_of": as_of}, fill)


def ask_for_what_if(viewer: Viewer, base: ShownRun, asked: WhatIf) -> Job:
    scenario_of(asked.model_dump(), whole_case(base.whole_plan()))  # refuses at once what the worker would
    return _submit(viewer, "what_if", asked.label, {"base": base.run_id, "what_if": asked.model_dump()})


def ask_for_quote(viewer: Viewer, base: ShownRun, asked: VolumeForm) -> Job:
    enquiry_of(base.plan, asked)  # a misspelt station is refused at once
    return _submit(viewer, "quote", None, {"base": base.run_id, "enquiry": asked.model_dump()})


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
    return viewer.desk.launcher.submit(kind, viewer.user.name, label, terms | {"lang": viewer.lang}, fill)


def visible_job(viewer: Viewer, job_id: str) -> Job:
    """The words of any job but a morning's may quote a rate."""
    job = viewer.desk.launcher.jobs.get(job_id)
    if job.kind != "morning":
        viewer.ensure("rates")
    return job


def may_steer(viewer: Viewer, job: Job) -> bool:
    """Whoever could have asked for a job may cancel it or run it again. A quote is its asker's own affair."""
    is_others_quote = job.kind == "quote" and job.who != viewer.user.name
    return viewer.may("plan" if is_others_quote else RIGHT_TO_ASK[job.kind])


def cancel(viewer: Viewer, job: Job) -> None:
    if not may_steer(viewer, job):
        raise Forbidden(say("desk_faults.needs_plan"))
    job.cancel()
