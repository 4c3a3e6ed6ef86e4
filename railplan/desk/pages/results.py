"""For the director: the month against its first plan, past months, the map, and a station's balance by day."""

from typing import Any

import polars as pl
from fastapi import APIRouter
from fastapi.responses import Response

from railplan.desk.grid import DataGrid, select
from railplan.desk.history import ShownRun, code_in
from railplan.desk.rendering import show
from railplan.desk.view.charts import balance_chart, month_chart
from railplan.desk.view.worth_map import station_figures, worth_map
from railplan.desk.viewer import CurrentViewer, Viewer, needs
from railplan.model.messages import Message, say
from railplan.model.plan import Plan
from railplan.record.desk.folder import NotFound
from railplan.record.plan_folder import read_plan
from railplan.report.headline import lead, sentences, warnings, whole_month
from railplan.report.month import month_totals, profit_by_client
from railplan.report.tables import bottlenecks

router = APIRouter()

_CLIENTS = ("client", "ordered", "loaded", "planned", "revenue", "shared_cost", "penalties", "profit", "whole_profit")

_BALANCE = ("day", "come_free", "unloaded", "arrive_empty", "leave_loaded", "leave_empty", "left_standing")


@router.get("/month", dependencies=[needs("rates")])
def month_page(viewer: CurrentViewer) -> Response:
    run, lang = viewer.run(), viewer.lang
    first = _first_plan(viewer, run)
    limits = run.cached(bottlenecks, lang).rename({"days": "days_binding"})
    grids = [
        DataGrid("clients", _clients(viewer, run), _CLIENTS, size=10),
        DataGrid("bottlenecks", limits, ("limit", "place", "worth", "days_binding"), ["limit"], size=10),
    ]
    context = {
        "first": first.summary.month if first else None,
        "totals": run.cached(month_totals),
        "whole_profit": _whole_profit(viewer, run),
        "verdict": run.cached(_verdict),
        "notices": run.cached(warnings, lang),
        "figure": month_chart(_loadings_by_day(viewer, run, first), viewer.words),
    }
    return show(viewer, "month", grids, run=run, **context)


def _verdict(plan: Plan) -> list[Message]:
    """Without the report's words on the whole month, which this page gives as figures."""
    return [line for line in lead(plan) if line != sentences(whole_month(plan))]


def _first_plan(viewer: Viewer, run: ShownRun) -> Plan | None:
    """The plan that the month began with, unless that is this very run."""
    first = next((other for other in viewer.desk.history.of_month(run.month) if other.kind == "plan"), None)
    return read_plan(first.folder, only=["moves"]) if first and first.run_id != run.run_id else None


def _whole_profit(viewer: Viewer, run: ShownRun) -> float | None:
    """A replan knows only the days that are left. The others are in the history, where the replan is in force."""
    if run.first_day == run.month:
        return run.plan.summary.month.profit
    return next(iter(viewer.desk.history.query("months").filter(last_run_id=run.run_id)["whole_profit"]), None)


def _clients(viewer: Viewer, run: ShownRun) -> pl.DataFrame:
    clients = run.cached(profit_by_client, viewer.lang)
    if run.first_day == run.month:
        return clients
    whole = viewer.desk.history.query("clients").filter(last_run_id=run.run_id)
    whole = whole.with_columns(pl.col("client").fill_null(viewer.words("report.no_client")))
    both = clients.join(whole, "client", "full", coalesce=True)
    return both.sort("whole_profit", "profit", "client", descending=[True, True, False], nulls_last=True)


def _loadings_by_day(viewer: Viewer, run: ShownRun, first: Plan | None) -> pl.DataFrame:
    def loadings(plan: Plan) -> pl.DataFrame:
        return plan.moves.filter(kind="loaded", period=0).select("wagons", day="depart_date")

    parts = {"loaded": run.plan.case.actuals.select("wagons", day="date"), "planned": loadings(run.plan)}
    parts["first"] = loadings(first) if first else parts["planned"].clear()
    parts["ordered"] = parts["planned"].clear()
    if run.first_day > run.month and parts["loaded"].is_empty():
        parts["ordered"] = viewer.desk.history.query("ordered_loadings").filter(pl.col("day") < run.first_day)
    days = pl.date_range(run.month, run.last_day, eager=True).to_frame("day")
    for name, part in parts.items():
        days = days.join(part.group_by("day").agg(pl.sum("wagons").alias(name)), "day", "left", maintain_order="left")
    return days.fill_null(0)


@router.get("/months", dependencies=[needs("rates")])
def months_page(viewer: CurrentViewer) -> Response:
    viewer.desk.history.current()  # says so, where there is no plan yet
    months = viewer.desk.history.query("months").with_columns(month_link=pl.format("/month?run={}", "last_run_id"))
    figures = [f"{when}_{what}" for what in ("wagons", "revenue", "profit") for when in ("first", "whole")]
    return show(viewer, "months", [DataGrid("months", months, ("month", *figures, "difference", "replans"))])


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
