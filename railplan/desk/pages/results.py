"""For the director: the month against its first plan, past months, the map, and a station's balance by day."""

from typing import Any

import polars as pl
from fastapi import APIRouter
from fastapi.responses import Response

from railplan.desk.grid import DataGrid
from railplan.desk.history import ShownRun, code_in
from railplan.desk.rendering import show
from railplan.desk.viewer import CurrentViewer, Viewer, needs
from railplan.model.messages import Message, say
from railplan.model.plan import Plan
from railplan.model.tables.frames_in_sql import frames_in_sql
from railplan.record.desk.folder import NotFound
from railplan.record.plan_folder import read_plan
from railplan.report import charts
from railplan.report.flow_map import flow_map
from railplan.report.headline import cards, lead, sentences, warnings, whole_month
from railplan.report.month import month_totals, profit_by_client
from railplan.report.overview import of_type, station_figures
from railplan.report.tables import bottlenecks

router = APIRouter()

_CLIENTS = ("client", "ordered", "loaded", "planned", "revenue", "shared_cost", "penalties", "profit", "whole_profit")
_BOTTLENECKS = ("limit", "place", "limit_worth", "priced_days")
_STATIONS = ("station", "railway", "leave_loaded", "unloaded", "wagon_worth")
_BALANCE = ("date", "come_free", "unloaded", "arrive_empty", "leave_loaded", "leave_empty", "left_standing")


@router.get("/month", dependencies=[needs("rates")])
def month_page(viewer: CurrentViewer) -> Response:
    run, lang = viewer.run(), viewer.lang
    first = _first_plan(viewer, run)
    grids = [
        DataGrid("clients", _clients(viewer, run), _CLIENTS, size=10),
        DataGrid("bottlenecks", run.cached(bottlenecks, lang), _BOTTLENECKS, ["limit"], size=10),
    ]
    has_clients = run.plan.case.requests["client"].count()
    drawn = {
        "loadings": charts.loadings_chart(run.plan, lang, None, first),
        "fleet": run.cached(charts.fleet_chart, lang),
        "clients": charts.clients_chart(run.cached(profit_by_client, lang), lang) if has_clients else None,
        "bottlenecks": run.cached(charts.bottlenecks_chart, lang),
    }
    context = {
        "cards": run.cached(cards, lang),
        "first": first.summary.month if first else None,
        "totals": run.cached(month_totals),
        "whole_profit": _whole_profit(viewer, run),
        "verdict": run.cached(_verdict),
        "notices": run.cached(warnings, lang),
    }
    return show(viewer, "month", grids, run=run, charts=drawn, **context)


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
    stations, chart, caption = run.cached(_map, wagon_type, viewer.lang)
    grid = DataGrid("stations", stations, _STATIONS, ["railway"], size=10)
    chosen = _station(viewer, run, viewer.asked("station")) if viewer.asked("station") else {"station": None}
    return show(viewer, "map", [grid], run=run, figure=chart, caption=caption, wagon_type=wagon_type, **chosen)


def _map(plan: Plan, wagon_type: str | None, lang: str) -> tuple[pl.DataFrame, charts.Chart | None, str]:
    plan = of_type(plan, wagon_type)
    return station_figures(plan), *flow_map(plan, lang)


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
    fleet = plan.case.fleet.filter(
        pl.col("wagon_type") == wagon_type if wagon_type else True, station=station["station"]
    )
    asked = pl.DataFrame({"station": station["station"], "first_date": run.first_day, "last_date": run.last_day})
    with frames_in_sql() as ask:
        days = ask("desk/station_balance", asked=asked, fleet=fleet, moves=of_type(plan, wagon_type).moves)
    return {"station": station, "days": days, "balance": charts.balance_chart(days, viewer.lang)}
