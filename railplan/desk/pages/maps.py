"""The map, and one station's balance by day."""

from typing import Any

import polars as pl
from fastapi import APIRouter
from fastapi.responses import Response

from railplan.desk.history import ShownRun, code_in
from railplan.desk.view.charts import balance_chart
from railplan.desk.view.engine import select
from railplan.desk.view.grid import DataGrid
from railplan.desk.view.page import show
from railplan.desk.view.worth_map import station_figures, worth_map
from railplan.desk.viewer import CurrentViewer, Viewer, needs
from railplan.model.messages import say
from railplan.record.desk.folder import NotFound

router = APIRouter()

_BALANCE = ("day", "come_free", "unloaded", "arrive_empty", "leave_loaded", "leave_empty", "left_standing")


@router.get("/map", dependencies=[needs("rates")])
def map_page(viewer: CurrentViewer) -> Response:
    run = viewer.run()
    wagon_type = _wagon_type(viewer, run)
    columns = ("station", "railway", "leave_loaded", "unloaded", "wagon_worth")
    grid = DataGrid("stations", run.cached(station_figures, wagon_type), columns, ["railway"], size=10)
    chosen = _station(viewer, run, viewer.asked("station")) if viewer.asked("station") else {"station": None}
    figure = run.cached(worth_map, wagon_type, viewer.lang)
    return show(viewer, "map", [grid], run=run, figure=figure, wagon_type=wagon_type, **chosen)


@router.get("/station")
def station_page(viewer: CurrentViewer, code: str) -> Response:
    run = viewer.run()
    chosen = _station(viewer, run, code)
    return show(viewer, "station", [DataGrid("balance", chosen["days"], _BALANCE, size=62)], run=run, **chosen)


def _wagon_type(viewer: Viewer, run: ShownRun) -> str | None:
    return viewer.asked("wagon_type") if viewer.asked("wagon_type") in run.wagon_types() else None


def _station(viewer: Viewer, run: ShownRun, code: str) -> dict[str, Any]:
    plan, wagon_type = run.plan, _wagon_type(viewer, run)
    if (found := plan.case.stations.filter(station=code_in(code))).is_empty():
        raise NotFound(say("desk_faults.no_station", station=code[:100]))
    station = found.row(0, named=True)
    of_type = pl.col("wagon_type") == wagon_type if wagon_type else pl.lit(True)
    fleet = plan.case.fleet.filter(of_type, station=station["station"])
    bounds = {"station": station["station"], "first": run.first_day, "last": run.last_day}
    days = select("station_balance", bounds, fleet=fleet, moves=plan.moves.filter(of_type))
    return {"station": station, "days": days, "balance": balance_chart(days, viewer.lang)}
