"""Drafts and plans: the list, one run with what it would change, comparing two, and putting one in force."""

import tempfile
from itertools import islice
from pathlib import Path
from typing import Annotated, Any, Literal

import polars as pl
from fastapi import APIRouter, Form
from fastapi.responses import PlainTextResponse, Response

from railplan.desk.attention import attention
from railplan.desk.comparison import compare
from railplan.desk.drafts import decide, has_unseen_grave, is_stale, job_of, may_decide, notices_for
from railplan.desk.jobs.asks import ask_for_what_if
from railplan.desk.pins import PIN_COLUMNS, pins_of
from railplan.desk.shelf import run_title
from railplan.desk.view.grid import Grid
from railplan.desk.view.page import EXCEL, go_to, show
from railplan.desk.visit import Visiting, needs
from railplan.desk.what_if import WhatIf, varied_by
from railplan.report.files import write_reports
from railplan.report.headline import lead
from railplan.runs.publish import REPORT

router = APIRouter()

_COLUMNS = (
    "title",
    "standing",
    "kind",
    "first_date",
    "profit",
    "wagons_loaded",
    "gap",
    "who",
    "decided_by",
    "decided_at",
)
_JOBS_LISTED = 10
# The report runs scripts of its own, so it gets no share in the desk's origin.
_REPORT_POLICY = "sandbox allow-scripts allow-downloads allow-modals; frame-ancestors 'none'"


@router.get("/runs")
def runs_page(visit: Visiting) -> Response:
    shelf, launcher = visit.desk.shelf, visit.desk.launcher
    titles = {run_id: run_title(run, visit.lang) for run_id, run in shelf.listing().runs.items()}
    runs = shelf.history("runs").with_columns(
        title=pl.col("run_id").replace(titles), title_link=pl.format("/runs/{}", "run_id")
    )
    recent = [
        job for job in islice(launcher.jobs.newest_first(), _JOBS_LISTED) if job.kind == "morning" or visit.may("rates")
    ]
    stopped = [job for job in recent if launcher.state(job).status in ("failed", "cancelled")]
    grid = Grid("runs", runs, _COLUMNS, ("standing", "kind"), size=20)
    return show(visit, "runs", [grid], titles=[*titles.items()][::-1][:100], stopped=stopped)


@router.get("/in-force")
def in_force(visit: Visiting) -> Response:
    """An open page asks this now and then, to learn that it is out of date."""
    return PlainTextResponse(visit.desk.shelf.version())


@router.get("/runs/{run_id}")
def run_page(visit: Visiting, run_id: str) -> Response:
    shelf = visit.desk.shelf
    run = shelf.get(run_id)
    job, rival = job_of(visit, run), shelf.in_force(run.month)
    grids = attention(run, visit.lang) if run.plan.summary.replan else []
    if run.plan.case.pins.height:
        grids.append(Grid("pins", pins_of(visit, run).filter(pl.col("standing") != "awaiting"), PIN_COLUMNS))
    context: dict[str, Any] = {
        "job": job,
        "rival": rival,
        "row": shelf.history("runs").filter(run_id=run_id).row(0, named=True),
        "may_decide": may_decide(visit, run, job),
        "has_unseen_grave": has_unseen_grave(visit, run, job),
        "is_stale": is_stale(visit, run, job),
        "notices": notices_for(visit, run, job),
    }
    if visit.may("rates"):
        what_if = job if job and job.kind == "what_if" else None
        context |= {"verdict": run.kept(lead), "varied": what_if and varied_by(what_if, shelf)}
        other = shelf.get(what_if.terms["base"]) if what_if else rival
        context["comparison"] = compare(other, run) if other and other.run_id != run_id else None
    return show(visit, "run", grids, run=run, **context)


@router.post("/runs/{run_id}/force")
def put_in_force(visit: Visiting, run_id: str, expected: Annotated[str, Form()] = "") -> Response:
    decide(visit, visit.desk.shelf.get(run_id), expected)
    return go_to(visit, f"/runs/{run_id}", "in_force")


@router.post("/runs/{run_id}/what-if", dependencies=[needs("plan")])
def try_what_if(visit: Visiting, run_id: str, what_if: Annotated[WhatIf, Form()]) -> Response:
    return go_to(visit, f"/jobs/{ask_for_what_if(visit, visit.desk.shelf.get(run_id), what_if).job_id}")


@router.get("/runs/{run_id}/{name}", dependencies=[needs("rates")])
def download(visit: Visiting, run_id: str, name: Literal["report.html", "plan.xlsx"]) -> Response:
    """As it was published, or written now for a run that has none."""
    run = visit.desk.shelf.get(run_id)
    if (run.run.folder / name).exists():
        content = (run.run.folder / name).read_bytes()
    else:
        with tempfile.TemporaryDirectory(prefix="railplan-") as folder:
            write_reports(run.whole_plan(), Path(folder), visit.lang)
            content = (Path(folder) / name).read_bytes()
    if name == REPORT:
        return Response(content, media_type="text/html", headers={"content-security-policy": _REPORT_POLICY})
    return Response(
        content, media_type=EXCEL, headers={"content-disposition": f"attachment; filename=plan-{run_id}.xlsx"}
    )


@router.get("/compare", dependencies=[needs("rates")])
def compare_page(visit: Visiting, a: str, b: str) -> Response:
    first, second = visit.desk.shelf.get(a), visit.desk.shelf.get(b)
    comparison = compare(first, second)
    columns = ("request_id", "client", "origin", "destination", "wagons_before", "wagons_after", "wagons_more")
    grid = Grid("differences", comparison.requests(), columns, ["client"])
    return show(visit, "compare", [grid], comparison=comparison)
