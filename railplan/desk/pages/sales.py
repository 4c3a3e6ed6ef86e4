"""For sales: each client's requests and why one gets no more, and the lowest rates worth accepting."""

from datetime import date, timedelta
from typing import Annotated, Any

import polars as pl
from fastapi import APIRouter, Form, Query
from fastapi.responses import Response

from railplan.analysis.explain import explain_request
from railplan.analysis.quotes import (
    Quote,
    enquiry_notes,
    load_message,
    pools_for_clients,
    quote,
    quote_message,
    type_message,
)
from railplan.desk.asks import ask_for_quote, visible_job
from railplan.desk.forms import Day, EnquiryForm, VolumeForm
from railplan.desk.grid import DataGrid
from railplan.desk.history import ShownRun
from railplan.desk.listing import Listing
from railplan.desk.orders import orders_of
from railplan.desk.pages.results import with_unseen_if_any
from railplan.desk.quotes import days_from, enquiry_of, first_day_to_quote, run_to_quote, sheet_of
from railplan.desk.rendering import go_to, show
from railplan.desk.viewer import CurrentViewer, Viewer, needs
from railplan.model.messages import render, say
from railplan.model.plan import last_lookahead_day
from railplan.model.problems import InputError, digest
from railplan.planning.reasons.messages import price_caveat, reason_message, sentences
from railplan.report.labels import station_name
from railplan.report.month import is_ahead, month_ledger, month_requests
from railplan.report.orders import wagon_numbers

router = APIRouter(dependencies=[needs("rates")])

_VOLUMES = ("ordered", "loaded", "assumed", "only_ordered", "planned", "likely")


@router.get("/requests")
def requests_page(viewer: CurrentViewer) -> Response:
    run = viewer.run()
    columns = ("request_id", "client", "origin", "destination", "rate", *_VOLUMES, "standing", "reason_text")
    grid = DataGrid(
        "requests", viewer.desk.history.listing().cached(_requests, run, viewer.lang), columns, ("client", "standing")
    )
    return show(viewer, "requests", [grid], run=run, volumes=_VOLUMES, caveat=price_caveat(run.plan.summary))


def _requests(listing: Listing, run: ShownRun, lang: str) -> pl.DataFrame:
    """The reason comes with the rate that would change it, and with that rate's condition."""
    requests = with_unseen_if_any(month_requests(run.plan, lang, listing.ledger(run.run)))
    requests = requests.sort("client", "request_id", nulls_last=True)
    reasons = [(message := reason_message(row)) and render(message, lang) for row in requests.iter_rows(named=True)]
    standing = (
        pl.when("at_risk")
        .then(pl.lit("at_risk"))
        .when(pl.col("declined") == 0)
        .then(pl.lit("served"))
        .when(pl.col("loaded") + pl.col("planned") > 0)
        .then(pl.lit("partly"))
        .otherwise(pl.lit("declined"))
    )
    return requests.with_columns(
        standing=standing, reason_text=pl.when(pl.col("declined") > 0).then(pl.Series(reasons, dtype=pl.String))
    )


@router.get("/request")
def request_page(viewer: CurrentViewer, id: str) -> Response:
    run, listing = viewer.run(), viewer.desk.history.listing()
    plan = run.plan  # reading it finds any damage
    explanations = [] if run.damage else explain_request(plan, id)
    lanes = list({one.row["request_id"] for one in explanations}) or [id]
    request_id, ledger = lanes[0] if len(lanes) == 1 else id, listing.ledger(run.run)
    is_own = pl.col("request_id").is_in(lanes)
    row = next(listing.cached(_requests, run, viewer.lang).filter(request_id=request_id).iter_rows(named=True), None)
    loads = orders_of(viewer, run).filter(pl.col("firmness").is_not_null(), is_own)
    alike = ("depart_date", "wagon_type", "arrive_date", "firmness")
    days = loads.group_by(alike, maintain_order=True).agg(pl.sum("wagons"), wagon_numbers())
    grids = [DataGrid("loadings", days, (alike[0], "wagons", *alike[1:], "wagon_numbers"))]
    made = (month_ledger(run.plan) if ledger is None else ledger).filter(~is_ahead(run.plan), is_own, kind="loaded")
    made = made.group_by("date", "basis").agg(pl.sum("wagons"), revenue=pl.sum("amount")).sort("date", "basis")
    grids.append(DataGrid("made", made, ("date", "wagons", "basis", "revenue")))
    context = {"request_id": request_id, "row": row, "explanations": explanations}
    return show(viewer, "request", grids, run=run, caveat=price_caveat(run.plan.summary), **context)


@router.get("/quote")
def quote_page(viewer: CurrentViewer) -> Response:
    run = viewer.run()
    asked = {name: value for name in EnquiryForm.model_fields if (value := viewer.asked(name))}
    answer: dict[str, Any] = {"quote": None, "refusal": []}
    if {"origin", "destination"} <= asked.keys():
        try:
            run = run_to_quote(viewer, (enquiry := EnquiryForm.model_validate(asked)).on)
            since = first_day_to_quote(viewer, run)
            answer |= _one_wagon(run, enquiry, since) | _volume(viewer, run, enquiry, since)
        except InputError as error:
            answer["refusal"] = digest(error.problems, viewer.lang)
    context = {"asked": asked, "types": run.wagon_types(), "since": first_day_to_quote(viewer, viewer.run()), **answer}
    return show(viewer, "quote", run=run, caveat=price_caveat(run.plan.summary), **context)


def _one_wagon(run: ShownRun, asked: EnquiryForm, since: date) -> dict[str, Any]:
    """The answer names the stations, so that a wrong guess at what was typed shows."""
    enquiry = enquiry_of(run.plan, asked, since)
    ends = pl.DataFrame({"origin": [enquiry.origin], "destination": [enquiry.destination]})
    lane = ends.select(station_name(run.plan, end) for end in ends.columns).row(0, named=True)
    best, by_type = quote(run.whole_plan(), enquiry)
    told = [
        quote_message(best),
        *([] if best.rate is None else [load_message(best)]),
        *enquiry_notes(run.plan, enquiry),
    ]
    return {"lane": lane, "quote": (best, told, [*map(type_message, by_type)] if len(by_type) > 1 else [])}


def _volume(viewer: Viewer, run: ShownRun, asked: EnquiryForm, since: date) -> dict[str, Any]:
    """The answer of the job that the address names, but only beside the plan, day and enquiry that it is for."""
    job = visible_job(viewer, viewer.asked("job")) if viewer.asked("job") else None
    if job is None or job.kind != "quote" or not (answers := job.state().answer):
        return {"volume": None, "is_outdated": False}
    terms = job.terms["base"], job.terms.get("since"), VolumeForm(**job.terms["enquiry"]).model_dump()
    if len(answers) > 1 or terms != (run.run_id, str(since), asked.model_dump() | {"wagons": answers[0]["wagons"]}):
        return {"volume": None, "is_outdated": True}
    best = Quote(**answers[0])
    return {"volume": (best, [quote_message(best)]), "is_outdated": False}


@router.post("/quote")
def quote_a_volume(viewer: CurrentViewer, asked: Annotated[VolumeForm, Form()]) -> Response:
    return go_to(viewer, f"/jobs/{ask_for_quote(viewer, run_to_quote(viewer, asked.on), asked).job_id}")


@router.get("/prices")
def prices_page(viewer: CurrentViewer, on: Annotated[Day | None, Query()] = None) -> Response:
    """From `on`, or from today, to the end of that day's month."""
    run = run_to_quote(viewer, on)
    since = max(on or date.min, first_day_to_quote(viewer, run))
    context: dict[str, Any] = {"days": None, "following": None, "refusal": []}
    columns, grids = ("origin", "destination", "wagon_type", "lowest_rate", "best_date", "remark"), []
    try:
        days = days_from(run.plan, since)
        grids.append(DataGrid("prices", sheet_of(run, days, viewer.lang), columns, ("origin", "wagon_type")))
        following = days[1] + timedelta(1)
        is_known = following <= last_lookahead_day(run.plan) or (
            not viewer.asked("run") and viewer.desk.history.in_force(following)
        )
        context |= {"days": days, "following": following if is_known else None}
    except InputError as error:
        context["refusal"] = digest(error.problems, viewer.lang)
    bound = pools_for_clients(run.plan.case)
    caveat = sentences([say("quotes.no_client", count=bound) if bound else None, price_caveat(run.plan.summary)])
    return show(viewer, "prices", grids, run=run, caveat=caveat, **context)
