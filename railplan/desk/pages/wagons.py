"""One wagon: where it is, why it has no order, its chain of orders, its pins, and what else it could do."""

import polars as pl
from fastapi import APIRouter
from fastapi.responses import RedirectResponse, Response

from railplan.analysis.pins import next_jobs
from railplan.desk.drafts import waiting_replan
from railplan.desk.history import ShownRun
from railplan.desk.pins import PIN_COLUMNS, pins_of, unplanned
from railplan.desk.view.grid import DataGrid
from railplan.desk.view.page import show
from railplan.desk.viewer import CurrentViewer, Viewer
from railplan.report.names import named
from railplan.report.wagons import SIGHTING, all_wagons, month_orders, needing_a_person

router = APIRouter()

_CHAIN = ("depart_date", "kind", "origin", "destination", "arrive_date", "request_id", "client", "cargo", "firmness")
_FLEET = (
    *("wagon_number", "wagon_type", "state", "no_order", *SIGHTING, "free_station", "free_date"),
    *("condition", "repair_date"),
)
_JOBS = ("request_id", "origin", "destination", "cargo", "client", "load_date", "service", "loss", "in_plan")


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
