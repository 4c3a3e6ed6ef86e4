"""Asking for a job. The pages and the API both come here."""

import shutil
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any

from railplan.desk.forms import Solving, VolumeEnquiry
from railplan.desk.quotes import enquiry_of
from railplan.desk.shelf import ShownRun
from railplan.desk.visit import Forbidden, Right, Visit
from railplan.desk.what_if import WhatIf, scenario_of
from railplan.model.messages import say
from railplan.planning.replan.remainder import whole_case
from railplan.record.desk.cases import UploadedCase
from railplan.record.desk.jobs import Job, Kind
from railplan.record.desk.uploads import Upload, receive

RIGHT_TO_ASK: dict[Kind, Right] = {
    "plan": "plan",
    "replan": "plan",
    "what_if": "plan",
    "morning": "dispatch",
    "quote": "rates",
}


def ask_for_plan(visit: Visit, case: UploadedCase, solving: Solving) -> Job:
    """A plan of the whole month or, with `as_of`, a replan of the plan in force on that day."""
    case.ensure_exists()
    terms = solving.model_dump(exclude={"label", "revision"}) | {"case": case.name}
    if solving.as_of:
        terms["base"] = visit.desk.shelf.on(solving.as_of).run_id
    kind: Kind = "replan" if solving.as_of else "plan"
    return _submit(visit, kind, solving.label, terms, lambda folder: case.copy_to(folder, solving.revision))


def ask_for_morning(visit: Visit, export: Upload | Job | None, as_of: date | None) -> Job:
    """A replan of the plan in force around the pins: from a new export, from another job's, or from none."""

    def fill(folder: Path) -> None:
        if isinstance(export, Upload):
            receive(export, folder)
        elif export:
            shutil.copytree(export.input, folder, dirs_exist_ok=True)

    base = visit.desk.shelf.on(as_of or visit.run().month)
    if isinstance(export, Job):
        as_of = as_of or export.terms["as_of"]
    return _submit(visit, "morning", None, {"base": base.run_id, "as_of": as_of}, fill)


def ask_for_what_if(visit: Visit, base: ShownRun, asked: WhatIf) -> Job:
    scenario_of(asked.model_dump(), whole_case(base.whole_plan()))  # refuses at once what the worker would
    return _submit(visit, "what_if", asked.label, {"base": base.run_id, "what_if": asked.model_dump()})


def ask_for_quote(visit: Visit, base: ShownRun, asked: VolumeEnquiry) -> Job:
    enquiry_of(base.plan, asked)  # a misspelt station is refused at once
    return _submit(visit, "quote", None, {"base": base.run_id, "enquiry": asked.model_dump()})


def ask_again(visit: Visit, job: Job) -> Job:
    return _submit(visit, job.kind, job.label, job.terms, lambda to: shutil.copytree(job.input, to, dirs_exist_ok=True))


def _submit(
    visit: Visit, kind: Kind, label: str | None, terms: dict[str, Any], fill: Callable[[Path], object] = lambda _: None
) -> Job:
    visit.ensure(RIGHT_TO_ASK[kind])
    return visit.desk.launcher.submit(kind, visit.user.name, label, terms | {"lang": visit.lang}, fill)


def visible_job(visit: Visit, job_id: str) -> Job:
    """The words of any job but a morning's may quote a rate."""
    job = visit.desk.launcher.jobs.get(job_id)
    if job.kind != "morning":
        visit.ensure("rates")
    return job


def may_steer(visit: Visit, job: Job) -> bool:
    """Whoever could have asked for a job may cancel it or run it again. A quote is its asker's own affair."""
    is_others_quote = job.kind == "quote" and job.who != visit.user.name
    return visit.may("plan" if is_others_quote else RIGHT_TO_ASK[job.kind])


def cancel(visit: Visit, job: Job) -> None:
    if not may_steer(visit, job):
        raise Forbidden(say("desk_faults.needs_plan"))
    job.cancel()
