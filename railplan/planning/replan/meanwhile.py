"""Bringing a fleet and a plan up to the day of a new plan, by the runs that lie between."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date, timedelta
from typing import Any

import polars as pl

from railplan.model.case import Case
from railplan.model.plan import Plan
from railplan.model.tables.inputs import conform
from railplan.model.tables.outputs import MOVES, SERVICE_KINDS
from railplan.network.rules.pools import with_pools

_WAGON, _RUN = "wagon_number", ["kind", "origin", "destination", "request_id"]


def with_wagons_moved(case: Case, runs: pl.DataFrame, day: date) -> Case:
    """Each numbered wagon makes those of its LEDGER `runs` that follow on from its place, for a plan from `day`.

    A run that is only planned waits for a wagon that is late.
    """
    runs = runs.drop_nulls([_WAGON, "days"]).sort("date", maintain_order=True)
    # A busy wagon's date has been put off until after the first day, but it may be free well before.
    is_put_off = pl.col("date") == day + timedelta(1)
    forecast = (pl.col("left_date") + pl.duration(days="run_days")).fill_null(date.min)
    fleet = case.fleet.with_columns(free=pl.when(is_put_off).then(forecast).otherwise("date"))
    wagons = {row[_WAGON]: row for row in fleet.join(runs, _WAGON, "semi").iter_rows(named=True)}
    for run in runs.iter_rows(named=True):
        if (wagon := wagons.get(run[_WAGON])) and wagon["station"] == run["origin"]:
            wagon |= _after(wagon, run, max(run["date"], wagon["free"]) if run["basis"] == "planned" else run["date"])
            wagon["free"] = wagon["date"]
    moved = pl.DataFrame(list(wagons.values()), fleet.schema).drop("free")
    return replace(case, fleet=case.fleet.update(moved, _WAGON, include_nulls=True)) if wagons else case


def _after(wagon: Mapping[str, Any], run: Mapping[str, Any], left: date) -> dict[str, Any]:
    place = {"station": run["destination"], "date": left + timedelta(run["days"])}
    if run["kind"] in SERVICE_KINDS:
        repair_date = None if run["kind"] == "repair" else wagon["repair_date"]
        return place | dict.fromkeys(["condition", "run_kind", "run_days", "left_date"]) | {"repair_date": repair_date}
    condition = "dirty" if run["leaves_dirty"] and wagon["condition"] != "due" else wagon["condition"]
    return place | {"condition": condition, "run_kind": run["kind"], "run_days": run["days"], "left_date": left}


def unnumbered_on(plan: Plan, day: date) -> pl.DataFrame:
    """The plan's fleet, with the wagons that have no numbers where its moves before `day` leave them.

    The moves do not tell apart pools that may load the same requests, so their wagons all go by the first.
    """
    moves = plan.moves if plan.orders is None else plan.orders.filter(pl.col(_WAGON).is_null())
    if (moves := MOVES.conform(moves).filter(pl.col("depart_date") < day)).is_empty():
        return plan.case.fleet
    soiling = plan.case.requests.filter("leaves_dirty")["request_id"].implode()
    after = (
        pl.when(pl.col("request_id").is_in(soiling)).then(pl.lit("dirty")).when(~pl.col("kind").is_in(SERVICE_KINDS))
    )
    place, fleet = ["wagon_type", "pools", "condition", "station"], plan.case.fleet
    events = [
        with_pools(plan.case).filter(pl.col(_WAGON).is_null()).select(*place, "date", "wagons"),
        moves.select(
            "wagon_type", "pools", "condition", station="origin", date="depart_date", wagons=-pl.col("wagons")
        ),
        moves.select(
            "wagon_type",
            "pools",
            condition=after.then("condition"),
            station="destination",
            date="arrive_date",
            wagons="wagons",
        ),
    ]
    rows = pl.concat(events).with_columns(pl.col("condition").replace("clean", None), pl.col("date").clip(day))
    rows = rows.group_by(*place, "date").sum().filter(pl.col("wagons") > 0).sort(pl.all())
    rows = rows.with_columns(pool=pl.col("pools").str.split("|").list.first())
    return pl.concat([fleet.drop_nulls(_WAGON), conform("fleet", rows)])


def as_it_stands(plan: Plan, day: date, done: pl.DataFrame, issued: pl.DataFrame) -> Plan:
    """The plan with the orders that are `done` moved before `day`, and those that are still `issued` moved on to it.

    Neither kind is then a change in a replan. Both are known by `wagon_number`, `date` and the run.
    """
    if plan.orders is None or (done.is_empty() and issued.is_empty()):
        return plan
    key, leaves = [_WAGON, "depart_date", *_RUN], pl.col("depart_date")
    days = [
        rows.select(_WAGON, *_RUN, depart_date="date", moved=pl.lit(to))
        for rows, to in ((done, day - timedelta(1)), (issued, day))
    ]
    orders = plan.orders.join(pl.concat(days).unique(key), key, "left", nulls_equal=True, maintain_order="left")
    later = (pl.col("moved") - leaves).fill_null(timedelta()).clip(timedelta())
    orders = orders.with_columns(pl.col("arrive_date") + later, pl.coalesce("moved", leaves).alias("depart_date")).drop(
        "moved"
    )
    each_move = [name for name in MOVES.schema if name not in ("wagons", "amount")]
    moves = orders.group_by(each_move, maintain_order=True).agg(pl.sum("wagons", "amount"))
    return replace(plan, orders=orders, moves=MOVES.conform(moves))
