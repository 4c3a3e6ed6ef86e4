"""What a dispatcher should look at in a plan: wagons in trouble or late, changed orders, volumes at risk and waste."""

import polars as pl

from railplan.desk.history import ShownRun
from railplan.desk.view.grid import DataGrid
from railplan.model.plan import Plan
from railplan.report.month import month_requests
from railplan.report.names import named
from railplan.report.orders import wagon_changes
from railplan.report.wagons import SIGHTING, needing_a_person

_LANE = ("depart_date", "kind", "origin", "destination")
_ALERT = ("wagon_number", "alert", "alert_date", "state", *SIGHTING, "cargo", "destination", "free_date")


def attention(run: ShownRun, lang: str) -> list[DataGrid]:
    late = named(run.plan, run.table("late_wagons"), "station").sort("days_late", descending=True, maintain_order=True)
    at_risk = run.cached(month_requests, lang).filter("at_risk")
    wasted = named(run.plan, run.table("wasted_runs"), "origin", "destination")
    volumes = ("ordered", "loaded", "planned", "likely", "min_wagons")
    alerts = DataGrid("alerts", run.cached(needing_a_person), _ALERT, ("alert", "state"))
    return [
        _changes(run, lang),
        *([alerts] if "wagon_alerts" in run.plan.more else []),
        DataGrid("late", late, ("wagon_number", "station", "planned_date", "date", "days_late")),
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
