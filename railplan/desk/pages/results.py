"""For the director: the month against its first plan, past months, the map, and a station's balance by day."""

from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

import polars as pl
from fastapi import APIRouter
from fastapi.responses import Response

from railplan.desk.grid import DataGrid
from railplan.desk.history import ShownRun, code_in
from railplan.desk.listing import Listing
from railplan.desk.rendering import show
from railplan.desk.viewer import CurrentViewer, Viewer, needs
from railplan.model.earnings import earnings_of
from railplan.model.messages import Message, say
from railplan.model.plan import Plan
from railplan.model.problems import InputError, Problem, digest
from railplan.model.tables.frames_in_sql import frames_in_sql
from railplan.reading.directory import Directory
from railplan.reading.words import did_you_mean, fold
from railplan.record.desk.folder import NotFound
from railplan.record.plan_folder import read_plan
from railplan.report import charts
from railplan.report.flow_map import flow_map
from railplan.report.headline import lead, own_cards, sentences, warnings, whole_month
from railplan.report.month import costs_from, expected_revenue, month_totals, profit_by_client
from railplan.report.overview import of_type, station_figures
from railplan.report.tables import bottlenecks

router = APIRouter()

_CLIENTS = (
    *("client", "ordered", "loaded", "assumed", "only_ordered", "planned"),
    *("revenue", "shared_cost", "penalties", "profit"),
)
_MONTHS = (
    *("month", "first_wagons", "whole_wagons", "unseen_wagons", "first_revenue", "whole_revenue"),
    *("first_profit", "profit_basis", "whole_profit", "difference", "replans"),
)
_MONTHS_KEPT = 60
_MOST_OFFERED = 30  # of the stations that fit a search
_FOR_TOTALS = ("month", "date", "kind", "basis", "request_id", "client", "wagons", "days", "amount")
_BOTTLENECKS = ("limit", "place", "limit_worth", "priced_days")
_STATIONS = ("station", "railway", "leave_loaded", "unloaded", "wagon_worth")
_BALANCE = ("date", "come_free", "unloaded", "arrive_empty", "leave_loaded", "leave_empty", "left_standing")


@router.get("/month", dependencies=[needs("rates")])
def month_page(viewer: CurrentViewer) -> Response:
    run, lang, listing = viewer.run(), viewer.lang, viewer.desk.history.listing()
    first, ledger = _first_plan(listing, run), listing.ledger(run.run)
    clients = listing.cached(_clients, run, lang)
    grids = [
        DataGrid("clients", with_unseen_if_any(clients), _CLIENTS, size=10),
        DataGrid("bottlenecks", run.cached(bottlenecks, lang), _BOTTLENECKS, ["limit"], size=10),
    ]
    drawn = {
        "loadings": charts.loadings_chart(run.plan, lang, ledger, first),
        "fleet": run.cached(charts.fleet_chart, lang),
        "clients": charts.clients_chart(clients, lang) if run.plan.case.requests["client"].count() else None,
        "bottlenecks": run.cached(charts.bottlenecks_chart, lang),
    }
    context = {
        "cards": run.cached(own_cards, lang),
        "first_revenue": expected_revenue(first) if first else None,
        "first_earnings": earnings_of(first.summary) if first else None,
        "basis": earnings_of(run.plan.summary).basis,
        "totals": month_totals(run.plan, ledger),
        "costs_from": costs_from(run.plan) if ledger is None else run.month,
        "verdict": run.cached(_verdict),
        "notices": run.cached(warnings, lang),
    }
    return show(viewer, "month", grids, run=run, charts=drawn, **context)


def _verdict(plan: Plan) -> list[Message]:
    """Without the report's words on the whole month, which this page gives as figures."""
    return [line for line in lead(plan) if line != sentences(whole_month(plan))]


def _first_plan(listing: Listing, run: ShownRun) -> Plan | None:
    """The plan that the month began with, unless that is this very run or cannot be read."""
    first = listing.first_plan(run.month)
    with suppress(InputError):
        if first and first.kind == "plan" and first.run_id != run.run_id:
            return read_plan(first.folder, only=["moves", "requests", "likely"])
    return None


def _clients(listing: Listing, run: ShownRun, lang: str) -> pl.DataFrame:
    return profit_by_client(run.plan, lang, listing.ledger(run.run))


def with_unseen_if_any(volumes: pl.DataFrame) -> pl.DataFrame:
    """Blanks the columns of loads that were not seen where there are none, so that a grid leaves them out."""
    return volumes.with_columns(pl.when(pl.col(name).sum() > 0).then(name) for name in ("assumed", "only_ordered"))


@router.get("/months", dependencies=[needs("rates")])
def months_page(viewer: CurrentViewer) -> Response:
    viewer.desk.history.current()  # says so, where there is no plan yet
    months, faults = viewer.desk.history.listing().cached(past_months)
    return show(viewer, "months", [DataGrid("months", months, _MONTHS)], faults=digest(faults, viewer.lang))


def past_months(listing: Listing) -> tuple[pl.DataFrame, list[Problem]]:
    """Each month as it was first planned, and as it stands or ended. One whose requests are damaged has no outcome."""
    ledger, rows, faults = listing.book("ledger", pl.lit(True), _FOR_TOTALS), [], list[Problem]()
    ledgers = ledger.partition_by("month", as_dict=True)
    for month, turn in reversed(listing.months.items()):
        first = listing.row(first_run := listing.first_plan(month) or turn.run)
        runs = [choice.run for choice in listing.chosen.values() if choice.run.settings.start == month]
        row = {"month": month, "month_link": f"/month?run={turn.run.run_id}", "first_wagons": first["wagons_loaded"]}
        row |= {"first_profit": first["profit"], "profit_basis": first["profit_basis"]}
        with suppress(InputError):
            row["first_revenue"] = expected_revenue(_with_requests_only(first_run.folder))
        row |= {"replans": sum(run.kind == "replan" for run in runs), "whole_profit": None}
        try:
            totals = month_totals(_with_requests_only(turn.run.folder), ledgers.get((month,), ledger.clear()))
            row |= {"whole_wagons": totals.earned_wagons, "whole_revenue": totals.earned_revenue}
            row["whole_profit"] = totals.earned_profit
            row["unseen_wagons"] = totals.assumed + totals.only_ordered or None
        except InputError as error:
            faults += error.problems
        rows.append(row)
    profits = dict.fromkeys(["first_profit", "whole_profit"], pl.Float64)
    months = pl.DataFrame(rows, schema_overrides=profits | {"profit_basis": pl.String}, infer_schema_length=None)
    return months.with_columns(difference=pl.col("whole_profit") - pl.col("first_profit")), faults


@lru_cache(_MONTHS_KEPT)
def _with_requests_only(folder: Path) -> Plan:
    return read_plan(folder, only=["requests", "likely"])


@router.get("/map", dependencies=[needs("rates")])
def map_page(viewer: CurrentViewer) -> Response:
    run = viewer.run()
    wagon_type = _wagon_type(viewer, run)
    stations, chart, caption = run.cached(_map, run, wagon_type, viewer.lang)
    grid = DataGrid("stations", stations, _STATIONS, ["railway"], size=10)
    context: dict[str, Any] = {"station": None, "fitting": [], "refusal": []}
    if typed := viewer.asked("station"):
        if len(codes := _stations_like(run, typed)) == 1:
            context |= _station(viewer, run, codes[0])
        elif codes:
            context["fitting"] = [(code, run.station_label(code)) for code in codes[:_MOST_OFFERED]]
        else:
            context["refusal"] = [_no_station(run, typed)]
    return show(viewer, "map", [grid], run=run, figure=chart, caption=caption, wagon_type=wagon_type, **context)


def _map(plan: Plan, run: ShownRun, wagon_type: str | None, lang: str) -> tuple[pl.DataFrame, charts.Chart | None, str]:
    """The routes are read only where they have stations to place."""
    if plan.case.stations["lat"].has_nulls() or plan.case.stations["lon"].has_nulls():
        with suppress(InputError):  # the page names the damaged file
            plan = run.whole_plan()
    plan = of_type(plan, wagon_type)
    return station_figures(plan), *flow_map(plan, lang)


def _stations_like(run: ShownRun, typed: str) -> list[str]:
    """The stations that a cell of a file could mean by this text, or else those whose name holds it."""
    directory, part = run.cached(_directory), fold(typed)
    found = directory.candidates(code_in(typed))
    return sorted(found or (code for code, name in directory.names.items() if part and part in fold(name or code)))


def _directory(plan: Plan) -> Directory:
    return Directory(plan.case.stations)


def _no_station(run: ShownRun, typed: str) -> Message:
    hint = did_you_mean(run.cached(_directory).like(typed[:100]))
    return say("pages.no_station", station=typed[:100], hint=hint)


@router.get("/station")
def station_page(viewer: CurrentViewer, code: str) -> Response:
    run = viewer.run()
    if len(codes := run.cached(_directory).candidates(code_in(code))) != 1:
        raise NotFound([*run.damage, Problem(say("desk_faults.no_station", station=code[:100]))])
    chosen = _station(viewer, run, min(codes))
    return show(viewer, "station", [DataGrid("balance", chosen["days"], _BALANCE, size=62)], run=run, **chosen)


def _wagon_type(viewer: Viewer, run: ShownRun) -> str | None:
    return viewer.asked("wagon_type") if viewer.asked("wagon_type") in run.wagon_types() else None


def _station(viewer: Viewer, run: ShownRun, code: str) -> dict[str, Any]:
    plan, wagon_type = run.plan, _wagon_type(viewer, run)
    station = plan.case.stations.filter(station=code).row(0, named=True)
    fleet = plan.case.fleet.filter(
        pl.col("wagon_type") == wagon_type if wagon_type else True, station=station["station"]
    )
    asked = pl.DataFrame({"station": station["station"], "first_date": run.first_day, "last_date": run.last_day})
    with frames_in_sql() as ask:
        days = ask("desk/station_balance", asked=asked, fleet=fleet, moves=of_type(plan, wagon_type).moves)
    return {"station": station, "days": days, "balance": charts.balance_chart(days, viewer.lang)}
