"""For dispatchers: the morning's export, today's orders and what needs attention, all orders, wagons and pins."""

from datetime import timedelta
from typing import Annotated

import polars as pl
from fastapi import APIRouter, Form, Query, UploadFile
from fastapi.responses import RedirectResponse, Response

from railplan.desk.asks import ask_for_morning, visible_job
from railplan.desk.drafts import notices_for, waiting_replan
from railplan.desk.forms import Day, PinForm
from railplan.desk.grid import DataGrid
from railplan.desk.history import ShownRun
from railplan.desk.pins import PIN_COLUMNS, pins_of, place_pin, unplanned
from railplan.desk.rendering import go_to, show
from railplan.desk.viewer import CurrentViewer, Viewer, needs
from railplan.model.plan import Plan
from railplan.planning.pins.estimates import next_jobs
from railplan.record.desk.cases import Upload
from railplan.record.desk.pin_log import PinLog
from railplan.report.labels import named
from railplan.report.month import month_requests
from railplan.report.orders import (
    SIGHTING,
    all_wagons,
    by_station,
    coming,
    late_wagons,
    month_orders,
    needing_a_person,
    wagon_changes,
    wasted_runs,
)

router = APIRouter()

_RUN = ("depart_date", "origin", "kind", "wagons", "destination", "wagon_type", "request_id", "client", "cargo")
_COMING = ("wagon_number", "depart_date", "origin", "kind", "destination", "request_id", "state", *SIGHTING)

_ORDERS = (
    *("wagon_number", "depart_date", "kind", "origin", "destination", "arrive_date", "wagons", "wagon_type"),
    *("request_id", "client", "cargo", "firmness", "changed"),
)

_CHAIN = ("depart_date", "kind", "origin", "destination", "arrive_date", "request_id", "client", "cargo", "firmness")
_FLEET = (
    *("wagon_number", "wagon_type", "state", "no_order", *SIGHTING, "free_station", "free_date"),
    *("condition", "repair_date"),
)
_JOBS = ("request_id", "origin", "destination", "cargo", "client", "load_date", "service", "loss", "in_plan")

_LANE = ("depart_date", "kind", "origin", "destination")
_ALERT = ("wagon_number", "alert", "alert_date", "state", *SIGHTING, "cargo", "destination", "free_date")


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


@router.get("/orders")
def orders_page(viewer: CurrentViewer) -> Response:
    run = viewer.run()
    choices = ("depart_date", "kind", "firmness", "wagon_type", "client")
    orders = run.cached(month_orders)
    columns = [name for name in _ORDERS if name != "wagons" or orders["wagon_number"].has_nulls()]
    return show(viewer, "orders", [DataGrid("orders", orders, columns, choices)], run=run)


@router.get("/wagon")
def wagon_page(viewer: CurrentViewer) -> Response:
    """Part of a number lists the wagons that have it."""
    run, typed = viewer.run(), "".join(viewer.asked("number").split()).upper()
    number = pl.col("wagon_number").str.replace_all(r"\s", "").str.to_uppercase()
    wagons = run.cached(all_wagons)
    if typed and (exact := wagons.filter(number == typed)).height:
        return _one_wagon(viewer, run, exact.row(0, named=True))
    found = wagons.filter(number.str.contains(typed, literal=True))
    if typed and found.height == 1:
        return RedirectResponse(viewer.link("/wagon", number=found["wagon_number"].item()), 303)
    grid = DataGrid("fleet", found, _FLEET, ("state", "no_order", "wagon_type", "condition"))
    return show(viewer, "wagons", [grid], run=run, any=wagons.height)


def _one_wagon(viewer: Viewer, run: ShownRun, wagon: dict[str, object]) -> Response:
    number = str(wagon["wagon_number"])
    alerts = run.cached(needing_a_person).filter(wagon_number=number)["alert"]
    own_pins = pins_of(viewer, run).filter(wagon_number=number)
    grids = [
        DataGrid("chain", run.cached(month_orders).filter(wagon_number=number).sort("step"), _CHAIN),
        DataGrid("pins", own_pins, PIN_COLUMNS[1:]),
    ]
    if wagon["free_station"] is not None:
        jobs = named(run.plan, next_jobs(run.whole_plan(), number), "origin", "destination")
        # The plan's own job loses nothing.
        jobs = jobs.with_columns(in_plan="planned", loss=pl.when(~pl.col("planned")).then("loss"))
        grids.append(DataGrid("next_jobs", jobs, _JOBS))
    news = {"unplanned": unplanned(own_pins), "waiting": waiting_replan(viewer, run)}
    return show(viewer, "wagon", grids, run=run, wagon=wagon, alerts=alerts, **news)


@router.get("/pins")
def pins_page(viewer: CurrentViewer) -> Response:
    run = viewer.run()
    pins = pins_of(viewer, run)
    grid = DataGrid("pins", pins, PIN_COLUMNS, ("action", "standing", "who"))
    return show(viewer, "pins", [grid], run=run, unplanned=unplanned(pins), waiting=waiting_replan(viewer, run))


@router.post("/pins", dependencies=[needs("dispatch")])
def place(viewer: CurrentViewer, pin: Annotated[PinForm, Form()]) -> Response:
    _, estimate = place_pin(viewer, viewer.run(), pin)
    return go_to(viewer, _back(viewer), "pinned", estimate=round(estimate))


@router.post("/pins/{pin_id}/lift", dependencies=[needs("dispatch")])
def lift(viewer: CurrentViewer, pin_id: str) -> Response:
    PinLog(viewer.workspace).lift(pin_id, viewer.user.name)
    return go_to(viewer, _back(viewer), "lifted")


def _back(viewer: Viewer) -> str:
    """The page that the form was on."""
    return viewer.link("/wagon", number=viewer.asked("number")) if viewer.asked("number") else viewer.link("/pins")


def attention(run: ShownRun, lang: str) -> list[DataGrid]:
    late, wasted = run.cached(late_wagons), run.cached(wasted_runs)
    at_risk = run.cached(month_requests, lang).filter("at_risk")
    volumes = ("ordered", "loaded", "planned", "likely", "min_wagons")
    alerts = DataGrid("alerts", run.cached(needing_a_person), _ALERT, ("alert", "state"))
    return [
        _changes(run, lang),
        *([alerts] if "wagon_alerts" in run.plan.more else []),
        DataGrid("late", late, ("wagon_number", "station", "planned_date", "expected_date", "days_late")),
        DataGrid("at_risk", at_risk, ("request_id", "client", "origin", "destination", *volumes), ["client"]),
        *([DataGrid("wasted", wasted, (*_LANE, "wagon_type", "wagons", "waste"))] if wasted.height else []),
    ]


def _changes(run: ShownRun, lang: str) -> DataGrid:
    """Only commitments: the outlook changes every morning. By wagon where the fleet has numbers."""
    if run.table("wagon_changes").height:
        by_wagon = ("wagon_number", "old_order", "new_order", "change_cause")
        return DataGrid("changes", run.cached(_wagon_changes, lang), by_wagon, ["change_cause"])
    changes = run.table("changes").filter(pl.col("firm").fill_null(True)).rename({"cause": "change_cause"})
    columns = (*_LANE, "request_id", "wagon_type", "wagons_before", "wagons_after", "change_cause")
    return DataGrid("changes", named(run.plan, changes, "origin", "destination"), columns, ["change_cause"])


def _wagon_changes(plan: Plan, lang: str) -> pl.DataFrame:
    return wagon_changes(plan, plan.more["wagon_changes"].filter("firm"), lang)
