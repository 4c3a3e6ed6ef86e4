"""Drafts and plans: the list, the job that makes one, what it would change, comparing two, and putting one in force."""

from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Annotated, Any, Literal

import polars as pl
from fastapi import APIRouter, Form
from fastapi.responses import PlainTextResponse, RedirectResponse, Response

from railplan.analysis.diff import diff_plans
from railplan.desk.asks import ask_again, ask_for_what_if, cancel, finish_early, may_steer, visible_job
from railplan.desk.bands import band_of
from railplan.desk.downloads import report_file
from railplan.desk.drafts import (
    decide,
    discard,
    has_unseen_grave,
    job_of,
    may_decide,
    may_discard,
    notices_for,
    rival_of,
    why_a_draft,
    why_stale,
)
from railplan.desk.grid import DataGrid
from railplan.desk.history import ShownRun
from railplan.desk.months import case_of
from railplan.desk.pages.dispatch import attention
from railplan.desk.pins import PIN_COLUMNS, pins_of
from railplan.desk.rendering import EXCEL, go_to, show
from railplan.desk.viewer import CurrentViewer, Viewer, address, needs
from railplan.desk.what_if import WhatIf, varied_by
from railplan.model.earnings import PROFIT_NAMES, Earnings, ProfitChange, earnings_of, profit_change
from railplan.model.messages import Message
from railplan.model.observer import COMPILING
from railplan.model.problems import InputError, digest
from railplan.reading.inbox.month import Month
from railplan.record.plan_folder import REPORT
from railplan.report.headline import change_verdict, lead, profit_card
from railplan.report.labels import named
from railplan.report.month import month_totals

router = APIRouter()

_RUNS = (
    "title",
    "standing",
    "kind",
    "first_date",
    "horizon_profit",
    "profit",
    "profit_basis",
    "wagons_loaded",
    "expected_gap",
    "who",
    "decided_by",
    "decided_at",
)
_JOBS_LISTED = 10
# The report runs scripts of its own, so it gets no share in the desk's origin.
_REPORT_POLICY = "sandbox allow-scripts allow-downloads allow-modals; frame-ancestors 'none'"

_COSTS = ("empty_tariffs", "service_cost", "idle_cost", "penalties")

_STAGES = ("ingest", "validate", "build", "solve", "round", "check", "publish")


@router.get("/runs")
def runs_page(viewer: CurrentViewer) -> Response:
    listing, launcher = viewer.desk.history.listing(), viewer.desk.launcher
    titles = {run_id: viewer.title(run) for run_id, run in listing.runs.items()}
    runs = listing.rows.rename({"gap": "expected_gap"})  # that heading is true with delays and without
    runs = runs.with_columns(title=pl.col("run_id").replace(titles), title_link=pl.format("/runs/{}", "run_id"))
    recent = [
        job
        for job in islice(launcher.jobs.newest_first(), _JOBS_LISTED)
        if job.kind == "morning" or viewer.may("rates")
    ]
    stopped = [job for job in recent if launcher.state(job).status in ("failed", "cancelled")]
    grid = DataGrid("runs", runs, _RUNS, ("standing", "kind"), size=20)
    offered = runs.filter(pl.col("standing") != "discarded").select("run_id", "title").head(100).rows()
    faults = digest([*listing.other_damage, *launcher.jobs.damage()], viewer.lang)
    return show(viewer, "runs", [grid], titles=offered, stopped=stopped, faults=faults)


@router.get("/in-force")
def in_force(viewer: CurrentViewer) -> Response:
    """An open page asks this now and then, to learn that it is out of date."""
    return PlainTextResponse(viewer.desk.history.version())


@router.get("/runs/{run_id}")
def run_page(viewer: CurrentViewer, run_id: str) -> Response:
    history = viewer.desk.history
    run = history.get(run_id)
    job, present = job_of(viewer, run), rival_of(viewer, run)
    rival = history.get(present.run_id) if present else None
    grids = attention(run, viewer.lang) if run.plan.summary.replan else []
    if run.plan.case.pins.height:
        grids.append(DataGrid("pins", pins_of(viewer, run).filter(pl.col("standing") != "awaiting"), PIN_COLUMNS))
    context: dict[str, Any] = {
        "job": job,
        "earnings": earnings_of(run.plan.summary),
        "rival": rival,
        "row": history.listing().row(run.run),
        "reasons": why_a_draft(viewer, run),
        "would_govern": history.listing().timeline.would_govern(run.run),
        "may_discard": may_discard(viewer, run, job),
        "may_decide": may_decide(viewer, run, job),
        "has_unseen_grave": has_unseen_grave(viewer, run, job),
        "stale": why_stale(viewer, run),
        "notices": notices_for(viewer, run, job),
        "pins_band": band_of(run, pins["cost"]) if (pins := run.plan.summary.pins) else None,
    }
    if viewer.may("rates"):
        what_if = job if job and job.kind == "what_if" else None
        context |= {"verdict": run.cached(lead), "profit": run.cached(profit_card, viewer.lang)}
        context |= {"varied": None, "comparison": None}
        context["months_case"] = case_of(viewer, Month.of(run.month)) if run.plan.case.tariffs.height else None
        with suppress(InputError):  # the other run may be damaged
            context["varied"] = what_if and varied_by(what_if, history)
            other = history.get(what_if.terms["base"]) if what_if else rival
            context["comparison"] = compare(viewer, other, run) if other and other.run_id != run_id else None
    return show(viewer, "run", grids, run=run, **context)


@router.post("/runs/{run_id}/force")
def put_in_force(
    viewer: CurrentViewer, run_id: str, expected: Annotated[str, Form()] = "", anyway: Annotated[bool, Form()] = False
) -> Response:
    """The desk's first plan leads on to its orders."""
    is_first = not viewer.desk.history.version()
    decide(viewer, viewer.desk.history.get(run_id), expected, anyway)
    return go_to(viewer, "/today" if is_first else f"/runs/{run_id}", "in_force")


@router.post("/runs/{run_id}/discard", dependencies=[needs("dispatch")])
def discard_draft(viewer: CurrentViewer, run_id: str) -> Response:
    discard(viewer, viewer.desk.history.get(run_id))
    return go_to(viewer, f"/runs/{run_id}", "discarded")


@router.post("/runs/{run_id}/what-if", dependencies=[needs("plan")])
def try_what_if(viewer: CurrentViewer, run_id: str, what_if: Annotated[WhatIf, Form()]) -> Response:
    return go_to(viewer, f"/jobs/{ask_for_what_if(viewer, viewer.desk.history.get(run_id), what_if).job_id}")


@router.get("/runs/{run_id}/{name}", dependencies=[needs("rates")])
def download(viewer: CurrentViewer, run_id: str, name: Literal["report.html", "plan.xlsx"]) -> Response:
    history = viewer.desk.history
    content = report_file(run := history.get(run_id), name, run_id not in history.listing().chosen, viewer.lang)
    if name == REPORT:
        return Response(content, media_type="text/html", headers={"content-security-policy": _REPORT_POLICY})
    file = f"plan-{run.first_day}-{run.run.published_at.astimezone():%H%M}.xlsx"
    return Response(content, media_type=EXCEL, headers={"content-disposition": f"attachment; filename={file}"})


@router.get("/compare", dependencies=[needs("rates")])
def compare_page(viewer: CurrentViewer, a: str, b: str) -> Response:
    first, second = viewer.desk.history.get(a), viewer.desk.history.get(b)
    comparison = compare(viewer, first, second)
    columns = ("request_id", "client", "origin", "destination", "wagons_before", "wagons_after", "wagons_more")
    grid = DataGrid("differences", comparison.requests(), columns, ["client"])
    return show(viewer, "compare", [grid], comparison=comparison)


@dataclass(frozen=True)
class ComparedFigure:
    name: str
    kind: str
    before: float
    after: float


@dataclass(frozen=True, eq=False)
class RunComparison:
    """Runs that start on different days have only the whole month's figures in common.

    Otherwise the first line is the profit with the look-ahead. Its `change` alone says which plan is the better.
    """

    first: ShownRun
    second: ShownRun
    lines: list[ComparedFigure]
    change: ProfitChange | None

    @property
    def is_like_for_like(self) -> bool:
        return _days_left(self.first) == _days_left(self.second)

    @property
    def verdict(self) -> Message | None:
        lookaheads = {run.run.settings.lookahead_days for run in (self.first, self.second)}
        return change_verdict(self.change, any(lookaheads)) if self.is_like_for_like and len(lookaheads) == 1 else None

    def requests(self) -> pl.DataFrame:
        """Those whose loadings differ, the largest difference first."""
        plans = self.first.plan, self.second.plan
        clients = pl.concat(plan.case.requests.select("request_id", "client") for plan in plans).unique(
            "request_id", keep="last"
        )
        loadings = diff_plans(*plans).loadings.rename(
            {"a": "wagons_before", "b": "wagons_after", "change": "wagons_more"}
        )
        return named(
            plans[1], loadings.join(clients, "request_id", "left", maintain_order="left"), "origin", "destination"
        )


def compare(viewer: Viewer, first: ShownRun, second: ShownRun) -> RunComparison:
    runs, change = (first, second), None
    if _days_left(first) == _days_left(second):
        before, after = _earnings(viewer, first, second), _earnings(viewer, second, first)
        with_lookahead = first.run.settings.lookahead_days == second.run.settings.lookahead_days
        change = profit_change(before, after) if with_lookahead else None
        a, b = _money(first, before, with_lookahead), _money(second, after, with_lookahead)
    else:
        a, b = ({"whole_revenue": run.cached(month_totals).earned_revenue} for run in runs)
    lines = [ComparedFigure(name, "money", a[name], b[name]) for name in a if name in b]
    lines.append(ComparedFigure("whole_wagons", "count", *(run.cached(month_totals).earned_wagons for run in runs)))
    return RunComparison(first, second, lines[:1] + [line for line in lines[1:] if line.before or line.after], change)


def _earnings(viewer: Viewer, run: ShownRun, other: ShownRun) -> Earnings:
    """With the rent, where the run is a what-if on the other."""
    earnings, job = earnings_of(run.plan.summary), job_of(viewer, run)
    if job and job.kind == "what_if" and job.terms["base"] == other.run_id:
        varied = varied_by(job, viewer.desk.history)
        return earnings.with_rent(varied.rent, varied.horizon_rent)
    return earnings


def _days_left(run: ShownRun) -> tuple[int, int]:
    """So that two whole months compare, whatever their lengths."""
    return (0, 0) if run.first_day == run.month else (run.first_day.toordinal(), run.last_day.toordinal())


def _money(run: ShownRun, earnings: Earnings, with_lookahead: bool) -> dict[str, float]:
    horizon, month = PROFIT_NAMES[earnings.basis]
    figures = {horizon: earnings.horizon} if with_lookahead and run.run.settings.lookahead_days else {}
    figures |= {month: earnings.month, "rent": earnings.month - earnings_of(run.plan.summary).month}
    return figures | {name: getattr(run.plan.summary.month, name) for name in ("revenue", *_COSTS)}


@router.get("/jobs/{job_id}")
def job_page(viewer: CurrentViewer, job_id: str) -> Response:
    job = visible_job(viewer, job_id)
    state = viewer.desk.launcher.state(job)
    if state.status == "done":
        if state.run_id:
            return RedirectResponse(f"/runs/{state.run_id}", 303)
        if job.kind == "size":
            return RedirectResponse(address("/size", job=job_id), 303)
        return RedirectResponse(address("/quote", run=job.terms["base"], job=job_id, **job.terms["enquiry"]), 303)
    reached = -1 if state.stage is None else _STAGES.index(state.stage if state.stage in _STAGES else "solve")
    progress = {"stages": _STAGES, "reached": reached, "is_compiling": state.stage == COMPILING}
    return show(viewer, "job", job=job, state=state, may_steer=may_steer(viewer, job), **progress)


@router.post("/jobs/{job_id}/cancel")
def cancel_job(viewer: CurrentViewer, job_id: str) -> Response:
    cancel(viewer, visible_job(viewer, job_id))
    return go_to(viewer, f"/jobs/{job_id}")


@router.post("/jobs/{job_id}/finish")
def finish_job(viewer: CurrentViewer, job_id: str) -> Response:
    finish_early(viewer, visible_job(viewer, job_id))
    return go_to(viewer, f"/jobs/{job_id}")


@router.post("/jobs/{job_id}/again")
def run_again(viewer: CurrentViewer, job_id: str) -> Response:
    return go_to(viewer, f"/jobs/{ask_again(viewer, visible_job(viewer, job_id)).job_id}")
