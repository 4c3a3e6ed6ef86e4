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
from railplan.desk.view.grid import Grid
from railplan.desk.view.page import go_to, show
from railplan.desk.visit import Visiting, needs
from railplan.record.desk.uploads import Upload
from railplan.report.wagons import SIGHTING, by_station, coming, month_orders

router = APIRouter()

_RUN = ("depart_date", "origin", "kind", "wagons", "destination", "wagon_type", "request_id", "client", "cargo")
_COMING = ("wagon_number", "depart_date", "origin", "kind", "destination", "request_id", "state", *SIGHTING)


@router.get("/today")
def today_page(visit: Visiting, date: Annotated[Day | None, Query()] = None) -> Response:
    run = visit.desk.shelf.governing(date) if date and not visit.asked("run") else visit.run()
    day = date or run.today()
    month = run.kept(month_orders)
    orders = by_station(month, day)
    grids = [Grid("by_station", orders, (*_RUN, "wagon_numbers", *SIGHTING), ("origin", "kind"))]
    if month["ready"].count():
        grids.append(Grid("coming", coming(month, day), _COMING, ("depart_date", "origin", "state")))
    grids += attention(run, visit.lang)
    counts = dict(orders.group_by("kind").agg(pl.sum("wagons")).rows()) | {"stations": orders["origin"].n_unique()}
    days = {"day": day, "before": day - timedelta(1), "after": day + timedelta(1)}
    news = {"waiting": waiting_replan(visit, run), "notices": notices_for(visit, run)}
    return show(visit, "today", grids, run=run, counts=counts, **news, **days)


@router.post("/replan", dependencies=[needs("dispatch")])
def replan(
    visit: Visiting,
    export: UploadFile | None = None,
    export_of: Annotated[str | None, Form()] = None,
    as_of: Annotated[Day | None, Form()] = None,
) -> Response:
    """From a new export, from that of a replan which is still waiting, or only with the pins."""
    if export and export.filename:
        job = ask_for_morning(visit, Upload(export.filename, export.file), as_of)
    else:
        job = ask_for_morning(visit, visible_job(visit, export_of) if export_of else None, as_of)
    return go_to(visit, f"/jobs/{job.job_id}")
