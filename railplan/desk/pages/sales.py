"""For sales: each client's requests and why one gets no more, and the lowest rates worth accepting."""

from typing import Annotated, Any

import polars as pl
from fastapi import APIRouter, Form
from fastapi.responses import Response

from railplan.analysis.explain import explain_request
from railplan.analysis.quotes import VolumeQuote, quote, quote_message, volume_message
from railplan.desk.asks import ask_for_quote, visible_job
from railplan.desk.forms import EnquiryForm, VolumeForm
from railplan.desk.grid import DataGrid
from railplan.desk.history import ShownRun
from railplan.desk.quotes import enquiry_of, sheet_of
from railplan.desk.rendering import go_to, show
from railplan.desk.viewer import CurrentViewer, Viewer, needs
from railplan.model.messages import render
from railplan.model.plan import Plan
from railplan.model.problems import InputError, digest
from railplan.planning.reasons.messages import price_caveat, reason_message
from railplan.report.labels import station_name
from railplan.report.month import month_requests
from railplan.report.orders import month_orders, wagon_numbers

router = APIRouter(dependencies=[needs("rates")])

_VOLUMES = ("ordered", "loaded", "planned", "likely")


@router.get("/requests")
def requests_page(viewer: CurrentViewer) -> Response:
    run = viewer.run()
    columns = ("request_id", "client", "origin", "destination", "rate", *_VOLUMES, "standing", "reason_text")
    grid = DataGrid("requests", run.cached(_requests, viewer.lang), columns, ("client", "standing"))
    return show(viewer, "requests", [grid], run=run, volumes=_VOLUMES, caveat=price_caveat(run.plan.summary))


def _requests(plan: Plan, lang: str) -> pl.DataFrame:
    """The reason comes with the rate that would change it, and with that rate's condition."""
    requests = month_requests(plan, lang).sort("client", "request_id", nulls_last=True)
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
    return requests.with_columns(standing=standing, reason_text=pl.Series(reasons, dtype=pl.String))


@router.get("/request")
def request_page(viewer: CurrentViewer, id: str) -> Response:
    run = viewer.run()
    explanations = explain_request(run.plan, id)
    request_id = explanations[0].row["request_id"]
    row = next(run.cached(month_requests, viewer.lang).filter(request_id=request_id).iter_rows(named=True), None)
    loads = run.cached(month_orders).filter(request_id=request_id)
    days = loads.group_by("depart_date", "arrive_date", "wagon_type", "firmness", maintain_order=True).agg(
        pl.sum("wagons"), wagon_numbers()
    )
    grid = DataGrid(
        "loadings", days, ("depart_date", "wagons", "wagon_type", "arrive_date", "firmness", "wagon_numbers")
    )
    context = {"request_id": request_id, "row": row, "explanations": explanations}
    return show(viewer, "request", [grid], run=run, caveat=price_caveat(run.plan.summary), **context)


@router.get("/quote")
def quote_page(viewer: CurrentViewer) -> Response:
    run = viewer.run()
    asked = {name: value for name in EnquiryForm.model_fields if (value := viewer.asked(name))}
    answer: dict[str, Any] = {"quotes": [], "refusal": []}
    if {"origin", "destination"} <= asked.keys():
        try:
            answer |= _marginal(run, EnquiryForm.model_validate(asked))
        except InputError as error:
            answer["refusal"] = digest(error.problems, viewer.lang)
    context = {"asked": asked, "types": run.wagon_types(), "volumes": _volumes(viewer), **answer}
    return show(viewer, "quote", run=run, caveat=price_caveat(run.plan.summary), **context)


def _marginal(run: ShownRun, asked: EnquiryForm) -> dict[str, Any]:
    """The answer names the stations, so that a wrong guess at what was typed shows."""
    enquiry = enquiry_of(run.plan, asked)
    ends = pl.DataFrame({"origin": [enquiry.origin], "destination": [enquiry.destination]})
    lane = ends.select(station_name(run.plan, end) for end in ends.columns).row(0, named=True)
    return {"lane": lane, "quotes": [(one, quote_message(one)) for one in quote(run.whole_plan(), enquiry)]}


def _volumes(viewer: Viewer) -> list[tuple[VolumeQuote, str]]:
    """The answer of the job that the address names."""
    answer = visible_job(viewer, viewer.asked("job")).state().answer if viewer.asked("job") else None
    return [(one := VolumeQuote(**stored), volume_message(one)) for stored in answer or ()]


@router.post("/quote")
def quote_a_volume(viewer: CurrentViewer, asked: Annotated[VolumeForm, Form()]) -> Response:
    return go_to(viewer, f"/jobs/{ask_for_quote(viewer, viewer.run(), asked).job_id}")


@router.get("/prices")
def prices_page(viewer: CurrentViewer) -> Response:
    run = viewer.run()
    columns = ("origin", "destination", "wagon_type", "lowest_rate", "best_date", "remark")
    grid = DataGrid("prices", sheet_of(run, viewer.lang), columns, ("origin", "wagon_type"))
    return show(viewer, "prices", [grid], run=run, caveat=price_caveat(run.plan.summary))
