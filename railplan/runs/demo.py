"""A made-up railway to try Railplan on: a month's case, the month before it, and one morning's export."""

import tempfile
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import polars as pl

from railplan.analysis.generate.case import generate_case
from railplan.model.case import Case
from railplan.model.messages import say
from railplan.model.observer import Observer
from railplan.model.options import Options
from railplan.model.plan import Plan
from railplan.model.problems import InputError, Problem
from railplan.model.tables.inputs import conform
from railplan.record.case_folder import write_case
from railplan.record.plan_folder import read_plan
from railplan.runs.publish import Destination
from railplan.runs.request import RunRequest
from railplan.runs.run import run

STATIONS, REQUESTS = 40, 60
MONTH, MONTH_BEFORE, MORNING = date(2027, 6, 1), date(2027, 5, 1), date(2027, 6, 8)

# Whole wagons cost a small fleet more of its profit than they cost a national one.
OPTIONS = Options(gap=1e-3)

_EVERY_LATE, _DAYS_LATE = 25, 2  # of the wagons that are running


def demo_case(start: date = MONTH, fleet: float = 0.7) -> Case:
    days = ((start + timedelta(31)).replace(day=1) - start).days
    return generate_case(STATIONS, REQUESTS, days, fleet=fleet, rules=True, numbered=True, field=True, start=start)


def write_demo_case(folder: Path) -> None:
    """People try things out in the demo's case, so one that differs from ours is not written over."""
    with tempfile.TemporaryDirectory() as fresh:
        write_case(demo_case(), fresh, format="csv")
        ours = {file.name: file.read_bytes() for file in Path(fresh).iterdir()}
    for file in folder.glob("[!.]*"):
        if file.is_dir() or ours.get(file.name) != file.read_bytes():
            raise InputError([Problem(say("terminal.not_the_demos"), str(file))])
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in ours.items():
        (folder / name).write_bytes(content)


def plan_month_before(destination: Destination, observer: Observer) -> None:
    """The fleet was smaller then."""
    _run_on(demo_case(MONTH_BEFORE, fleet=0.6), RunRequest(destination=destination, options=OPTIONS), observer)


def replan_a_morning(plan: Path, export: Path, destination: Destination, observer: Observer) -> None:
    """Writes the morning's `export`, and mends the plan from it. Every loading so far was made as planned."""
    old = read_plan(plan)
    (fleet := morning_fleet(old, MORNING)).write_csv(export)
    made = old.moves.filter(pl.col("depart_date") < MORNING, kind="loaded")
    actuals = made.group_by("request_id", date="depart_date", maintain_order=True).agg(pl.sum("wagons"))
    case = replace(old.case, fleet=conform("fleet", fleet.with_columns(wagons=1)), actuals=conform("actuals", actuals))
    _run_on(case, RunRequest(destination=destination, previous=plan, as_of=MORNING, options=OPTIONS), observer)


def _run_on(case: Case, request: RunRequest, observer: Observer) -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_case(case, folder)
        run(replace(request, case=Path(folder)), observer)


def morning_fleet(plan: Plan, day: date) -> pl.DataFrame:
    """Where each numbered wagon is next free if it has kept to its orders, but for a few that run late."""
    assert plan.orders is not None
    orders, gone = plan.orders.sort("step"), pl.col("depart_date") < day
    last = orders.filter(gone).group_by("wagon_number").last().select("wagon_number", "destination", "arrive_date")
    coming = orders.filter(~gone).group_by("wagon_number").first().select("wagon_number", then="condition")
    wagons = plan.case.fleet.join(last, "wagon_number", "left", maintain_order="left")
    wagons = wagons.join(coming, "wagon_number", "left", maintain_order="left")
    running = (pl.col("arrive_date") > day).fill_null(False)
    late = running & (running.cum_sum() % _EVERY_LATE == 0)
    return wagons.select(
        "wagon_number",
        "wagon_type",
        station=pl.coalesce("destination", "station"),
        date=pl.coalesce("arrive_date", "date").clip(day) + pl.duration(days=late * _DAYS_LATE),
        condition=pl.when(pl.col("destination").is_null()).then("condition").otherwise("then"),
    )
