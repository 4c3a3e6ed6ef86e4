"""How many wagons to hold: the form that starts a study, and what the studies have found."""

from itertools import islice
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Request
from fastapi.responses import Response
from pydantic import TypeAdapter, ValidationError

from railplan.analysis.size.sizing import Sizing
from railplan.desk.asks import ask_for_size
from railplan.desk.forms import Number, Whole
from railplan.desk.rendering import attachment, go_to, refuse_form, show
from railplan.desk.tables.saving import Refused
from railplan.desk.viewer import CurrentViewer, Viewer, needs
from railplan.model.messages import say
from railplan.model.problems import Problem
from railplan.record.desk.folder import NotFound
from railplan.record.desk.jobs import Job
from railplan.report.headline import Notice, notices
from railplan.report.size import PAGE, dates, findings, sections, size_page
from railplan.runs.size_study import MOST_MONTHS, MOST_STEP, SizeTerms

router = APIRouter(prefix="/size", dependencies=[needs("rates")])

_STUDIES_LISTED = 10
_RENT = "rent."  # and the type's name, in a field's
_NUMBER, _WHOLE, _SIZING = TypeAdapter[float](Number), TypeAdapter[int](Whole), TypeAdapter(Sizing)


@router.get("")
def studies_page(viewer: CurrentViewer) -> Response:
    """It shows the study that the address names, or else the newest."""
    run, launcher = viewer.run(), viewer.desk.launcher
    done = (job for job in launcher.jobs.newest_first() if job.kind == "size" and job.state().status == "done")
    studies = list(islice(done, _STUDIES_LISTED))
    job = launcher.jobs.get(viewer.asked("job")) if viewer.asked("job") else next(iter(studies), None)
    found: dict[str, Any] = {}
    if job:
        sizing, base = _sizing(job), viewer.desk.history.listing().runs.get(job.terms["base"])
        found = {"findings": [*findings(sizing)], "sections": sections(sizing, viewer.lang), "has_charts": True}
        found |= {"dates": dates(sizing, viewer.lang), "base": base, "notices": _grave(viewer, job)}
    terms: dict[str, Any] = job.terms if job else {"months": MOST_MONTHS, "step": SizeTerms.step, "rents": []}
    typed = {"months": terms["months"], "step": terms["step"], "rents": dict(terms["rents"])}
    return show(viewer, "size", run=run, job=job, studies=studies, **typed, **found)


async def _typed(request: Request) -> dict[str, str]:
    return {name: text for name, text in (await request.form()).items() if isinstance(text, str) and text.strip()}


@router.post("")
def start_study(viewer: CurrentViewer, typed: Annotated[dict[str, str], Depends(_typed)]) -> Response:
    faults: dict[str, list[Problem]] = {}

    def read(name: str, form: TypeAdapter[Any], fault: str) -> Any:
        try:
            return form.validate_python(typed[name]) if name in typed else None
        except ValidationError:
            faults[name] = [Problem(fault)]

    months = read("months", _WHOLE, say("size.bad_months", months=typed.get("months")))
    step = read("step", _NUMBER, say("size.bad_step", most=MOST_STEP))
    names = [name for name in typed if name.startswith(_RENT)]
    rents = {name.removeprefix(_RENT) or None: read(name, _NUMBER, say("size.bad_rent")) for name in names}
    if faults:
        return refuse_form(viewer, Refused(faults))
    job = ask_for_size(viewer, viewer.run(), SizeTerms(months, rents, SizeTerms.step if step is None else step))
    return go_to(viewer, f"/jobs/{job.job_id}")


@router.get("/{job_id}")
def download_study(viewer: CurrentViewer, job_id: str) -> Response:
    job = viewer.desk.launcher.jobs.get(job_id)
    return attachment(PAGE, size_page(_sizing(job), viewer.lang, _grave(viewer, job)).encode())


def _sizing(job: Job) -> Sizing:
    if job.kind != "size" or job.state().status != "done":
        raise NotFound(say("desk_faults.no_job"))
    return _SIZING.validate_python(job.state().answer)


def _grave(viewer: Viewer, job: Job) -> list[Notice]:
    """What was absurd in the plan's input is so in the study too."""
    history, base = viewer.desk.history, job.terms["base"]
    warnings = history.get(base).plan.case.warnings if base in history.listing().runs else ()
    return notices([warning for warning in warnings if warning.grave], viewer.lang)
