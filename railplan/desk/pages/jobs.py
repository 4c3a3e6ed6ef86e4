"""A job's page: its progress while it runs, and then its result or the reason why it has none."""

from fastapi import APIRouter
from fastapi.responses import RedirectResponse, Response

from railplan.desk.jobs.asks import ask_again, cancel, may_steer, visible_job
from railplan.desk.view.page import go_to, show
from railplan.desk.viewer import CurrentViewer, address
from railplan.model.progress import COMPILING

router = APIRouter()

_STAGES = ("ingest", "validate", "build", "solve", "round", "check", "publish")


@router.get("/jobs/{job_id}")
def job_page(viewer: CurrentViewer, job_id: str) -> Response:
    job = visible_job(viewer, job_id)
    state = viewer.desk.launcher.state(job)
    if state.status == "done":
        if state.run_id:
            return RedirectResponse(f"/runs/{state.run_id}", 303)
        return RedirectResponse(address("/quote", run=job.terms["base"], job=job_id, **job.terms["enquiry"]), 303)
    reached = -1 if state.stage is None else _STAGES.index(state.stage if state.stage in _STAGES else "solve")
    progress = {"stages": _STAGES, "reached": reached, "is_compiling": state.stage == COMPILING}
    return show(viewer, "job", job=job, state=state, may_steer=may_steer(viewer, job), **progress)


@router.post("/jobs/{job_id}/cancel")
def cancel_job(viewer: CurrentViewer, job_id: str) -> Response:
    cancel(viewer, visible_job(viewer, job_id))
    return go_to(viewer, f"/jobs/{job_id}")


@router.post("/jobs/{job_id}/again")
def run_again(viewer: CurrentViewer, job_id: str) -> Response:
    return go_to(viewer, f"/jobs/{ask_again(viewer, visible_job(viewer, job_id)).job_id}")
