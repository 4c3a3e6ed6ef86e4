"""For sales: each client's requests over the whole month, and why one gets no more."""

import polars as pl
from fastapi import APIRouter
from fastapi.responses import Response

from railplan.analysis.explain import explain_request
from railplan.desk.view.grid import DataGrid
from railplan.desk.view.page import show
from railplan.desk.viewer import CurrentViewer, needs
from railplan.model.messages import render
from railplan.model.plan import Plan
from railplan.planning.reasons.messages import price_caveat, reason_message
from railplan.report.month import month_requests
from railplan.report.wagons import month_orders, wagon_numbers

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
