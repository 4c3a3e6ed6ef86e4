"""Small months to replan."""

from dataclasses import replace

import polars as pl

from railplan import Options
from railplan.model.tables.inputs import conform
from railplan.planning.terms import Terms
from tests.cases import day, request, route, small_case, wagons
from tests.replans import make_replan
from tests.solver.ways import solving

ORDERED = request("R", "A", "B", 1, 10.0, first_date=day(3))


def replan(way, old, case, as_of=0, gap=0, **terms):
    on = case.settings.start + (day(as_of) - day(0))
    with solving(way):
        return make_replan(old, case, Terms(on, **terms), Options(gap=gap))


def month(*asked, fleet=None, **tables):
    """Six days in which each wagon can take one load."""
    routes = tables.pop("routes", [route("A", "B"), route("A", "C")])
    return small_case(days=6, routes=routes, requests=asked, fleet=fleet or [wagons("A")], **tables)


def actual(request_id, on, count):
    return {"request_id": request_id, "date": day(on), "wagons": count}


def changes(plan):
    return sorted(plan.changes["request_id", "wagons_before", "wagons_after"].rows(), key=str)


def followed(plan, days):
    """The case with the fleet where `days` days of the plan have left it."""
    case = plan.case
    as_of, start = case.settings.start + (day(days) - day(0)), pl.col("date")
    gone = plan.moves.filter(pl.col("depart_date") < as_of)
    parts = [
        case.fleet.select("wagon_type", "station", "date", "wagons"),
        gone.select("wagon_type", station="origin", date="depart_date", wagons=-pl.col("wagons")),
        gone.select("wagon_type", station="destination", date="arrive_date", wagons="wagons"),
    ]
    fleet = pl.concat(parts).group_by("wagon_type", "station", start.clip(lower_bound=as_of)).sum()
    return replace(case, fleet=conform("fleet", fleet.filter(pl.col("wagons") > 0).sort(pl.all())))
