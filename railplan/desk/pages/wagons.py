"""One wagon: where it is, why it has no order, its chain of orders, its pins, and what else it could do."""

import polars as pl
from fastapi import APIRouter
from fastapi.responses import RedirectResponse, Response

from railplan.analysis.pins import next_jobs
from railplan.desk.drafts import waiting_replan
from railplan.desk.pins import PIN_COLUMNS, pins_of, unplanned
from railplan.desk.shelf import ShownRun
from railplan.desk.view.grid import Grid
from railplan.desk.view.page import show
from railplan.desk.visit import Visit, Visiting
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
def wagon_page(visit: Visiting) -> Response:
    """Part of a number lists the wagons that have it."""
    run, typed = visit.run(), "".join(visit.asked("number").split()).upper()
    number = pl.col("wagon_number").str.replace_all(r"\s", "").str.to_uppercase()
    wagons = run.kept(all_wagons)
    if typed and (exact := wagons.filter(number == typed)).height:
        return _one_wagon(visit, run, exact.row(0, named=True))
    found = wagons.filter(number.str.contains(typed, literal=True))
    if typed and found.height == 1:
        return RedirectResponse(visit.link("/wagon", number=found["wagon_number"].item()), 303)
    grid = Grid("fleet", found, _FLEET, ("state", "no_order", "wagon_type", "condition"))
    return show(visit, "wagons", [grid], run=run, any=wagons.height)


def _one_wagon(visit: Visit, run: ShownRun, wagon: dict[str, object]) -> Response:
    number = str(wagon["wagon_number"])
    alerts = run.kept(needing_a_person).filter(wagon_number=number)["alert"]
    own_pins = pins_of(visit, run).filter(wagon_number=number)
    grids = [
        Grid("chain", run.kept(month_orders).filter(wagon_number=number).sort("step"), _CHAIN),
        Grid("pins", own_pins, PIN_COLUMNS[1:]),
    ]
    if wagon["free_station"] is not None:
        jobs = named(run.plan, next_jobs(run.whole_plan(), number), "origin", "destination")
        # The plan's own job loses nothing.
        jobs = jobs.with_columns(in_plan="planned", loss=pl.when(~pl.col("planned")).then("loss"))
        grids.append(Grid("next_jobs", jobs, _JOBS))
    news = {"unplanned": unplanned(own_pins), "waiting": waiting_replan(visit, run)}
    return show(visit, "wagon", grids, run=run, wagon=wagon, alerts=alerts, **news)
