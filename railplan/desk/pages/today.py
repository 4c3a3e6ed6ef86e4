"""The dispatcher's morning: the export goes in, and today's orders and what needs attention come out."""

from datetime import timedelta
from typing import Annotated

import polars as pl
from fastapi import APIRouter, Form, Query, UploadFile
from fastapi.responses import Response

from railplan.desk.attention import attention
from railplan.desk.drafts import notices_for, waiting_replan
from railplan.desk.forms import Day
from railplan.desk.jobs.asks import ask_for_morning, visible_job
from railplan.desk.view.grid import DataGrid
from railplan.desk.view.page import go_to, show
from railplan.desk.viewer import CurrentViewer, needs
from railplan.record.desk.uploads import Upload
from railplan.report.wagons import SIGHTING, by_station, coming, month_orders

router = APIRouter()

_RUN = ("depart_date", "origin", "kind", "wagons", "destination", "wagon_type", "request_id", "client", "cargo")
_COMING = ("wagon_number", "depart_date", "origin", "kind", "destination", "request_id", "state", *SIGHTING)


@router.get("/today")
def today_page(viewer: CurrentViewer, date: Annotated[Day | None, Query()] = None) -> Response:
    run = viewer.desk.history.governing(date) if date and not viewer.asked("run") else viewer.run()
    day = date or run.today()
    month = run.cached(month_orders)
    orders = by_station(month, day)
    grids = [DataGrid("by_station", orders, (*_RUN, "wagon_numbers", *SIGHTING), ("origin", "kind"))]
    if month["ready"].count():
        grids.append(DataGrid("coming", coming(month, day), _COMING, ("depart_date", "origin", "state")))
    grids += attention(run, viewer.lang)
    counts = dict(orders.group_by("kind").agg(pl.sum("wagons")).rows()) | {"stations": orders["origin"].n_unique()}
    days = {"day": day, "before": day - timedelta(1), "after": day + timedelta(1)}
    news = {"waiting": waiting_replan(viewer, run), "notices": notices_for(viewer, run)}
    return show(viewer, "today", grids, run=run, counts=counts, **news, **days)


@router.post("/replan", dependencies=[needs("dispatch")])
def replan(
    viewer: CurrentViewer,
    export: UploadFile | None = None,
    export_of: Annotated[str | None, Form()] = None,
    as_of: Annotated[Day | None, Form()] = None,
) -> Response:
    """From a new export, from that of a replan which is still waiting, or only with the pins."""
    if export and export.filename:
        job = ask_for_morning(viewer, Upload(export.filename, export.file), as_of)
    else:
        job = ask_for_morning(viewer, visible_job(viewer, export_of) if export_of else None, as_of)
    return go_to(viewer, f"/jobs/{job.job_id}")
