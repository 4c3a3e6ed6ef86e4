"""One wagon: where it is, its chain of orders, its pins, and what else it could do."""

import polars as pl
from fastapi import APIRouter
from fastapi.responses import RedirectResponse, Response

from railplan.actions.pins import next_jobs
from railplan.desk.drafts import waiting_replan
from railplan.desk.orders import month_orders
from railplan.desk.pins import PIN_COLUMNS, pins_of, unplanned
from railplan.desk.shelf import ShownRun, named
from railplan.desk.view.grid import Grid
from railplan.desk.view.page import show
from railplan.desk.visit import Visit, Visiting

router = APIRouter()

_CHAIN = ("depart_date", "kind", "origin", "destination", "arrive_date", "request_id", "client", "cargo", "firmness")
_JOBS = ("request_id", "origin", "destination", "cargo", "client", "load_date", "service", "loss", "in_plan")


@router.get("/wagon")
def wagon_page(visit: Visiting) -> Response:
    """Part of a number lists the wagons that have it."""
    run, typed = visit.run(), "".join(visit.asked("number").split()).upper()
    number = pl.col("wagon_number").str.replace_all(r"\s", "").str.to_uppercase()
    fleet = run.plan.case.fleet.drop_nulls("wagon_number")
    if (exact := fleet.filter(number == typed)).height:
        return _one_wagon(visit, run, named(run.plan, exact, "station").row(0, named=True))
    found = named(run.plan, fleet.filter(number.str.contains(typed, literal=True)), "station").sort("wagon_number")
    if typed and found.height == 1:
        return RedirectResponse(visit.link("/wagon", number=found["wagon_number"].item()), 303)
    columns = ("wagon_number", "wagon_type", "station", "date", "condition", "repair_date")
    return show(
        visit, "wagons", [Grid("fleet", found, columns, ("wagon_type", "condition"))], run=run, any=fleet.height
    )


def _one_wagon(visit: Visit, run: ShownRun, wagon: dict[str, object]) -> Response:
    number = str(wagon["wagon_number"])
    jobs = named(run.plan, next_jobs(run.whole_plan(), number), "origin", "destination").rename({"planned": "in_plan"})
    jobs = jobs.with_columns(loss=pl.when(~pl.col("in_plan")).then("loss"))  # keeping to the plan loses nothing
    own_pins = pins_of(visit, run).filter(wagon_number=number)
    grids = [
        Grid("chain", run.kept(month_orders).filter(wagon_number=number).sort("step"), _CHAIN),
        Grid("next_jobs", jobs, _JOBS),
        Grid("pins", own_pins, PIN_COLUMNS[1:]),
    ]
    news = {"unplanned": unplanned(own_pins), "waiting": waiting_replan(visit, run)}
    return show(visit, "wagon", grids, run=run, wagon=wagon, **news)
