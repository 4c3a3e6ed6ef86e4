"""For the director: the whole month against its first plan, profit by client, bottlenecks, and past months."""

import polars as pl
from fastapi import APIRouter
from fastapi.responses import Response

from railplan.desk.history import ShownRun
from railplan.desk.view.charts import month_chart
from railplan.desk.view.grid import DataGrid
from railplan.desk.view.page import show
from railplan.desk.viewer import CurrentViewer, Viewer, needs
from railplan.model.messages import Message
from railplan.model.plan import Plan
from railplan.record.plan_folder import read_plan
from railplan.report.advice import bottlenecks
from railplan.report.clients import profit_by_client
from railplan.report.headline import lead, sentences, warnings, whole_month
from railplan.report.month import month_totals

router = APIRouter()

_CLIENTS = ("client", "ordered", "loaded", "planned", "revenue", "shared_cost", "penalties", "profit", "whole_profit")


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
