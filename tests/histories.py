"""Small plans and workspaces, for the tests of storage and history."""

import tarfile
from dataclasses import replace
from datetime import timedelta
from functools import cache
from pathlib import Path

import polars as pl

from railplan.model.options import Options
from railplan.model.tables.inputs import conform
from railplan.planning.plan import plan_case
from railplan.record.entries import Entry
from railplan.record.query import connect, query, view_names
from railplan.runs.evidence import Evidence
from tests.cases import day, request, route, small_case, wagons

EXACT = Options(method="full", gap=0)


def shuttle_case(fleet=2, rate=10.0, start=0, **more):
    """Four days and one of look-ahead. A wagon loads at A, comes back empty, and loads again.

    Each of two wagons earns 10 - 1 + 10 - 1 in the month. Birch's request pays too little to get a wagon.
    """
    tables = {
        "stations": [{"station": "A", "name": "Alder", "railway": "North"}, {"station": "B", "railway": "South"}],
        "routes": [route("A", "B", distance_km=100), route("B", "A", distance_km=50)],
        "requests": [
            request("R1", "A", "B", 20, rate, client="Oak"),
            request("R2", "A", "B", 3, 2.0, client="Birch"),
        ],
        "fleet": [wagons("A", fleet, on=start)],
    }
    case = small_case(**{"days": 4, "lookahead_days": 1, **tables, **more})
    return replace(case, settings=replace(case.settings, start=day(start)))


@cache
def shuttle_plan(fleet=2, rate=10.0, start=0):
    return plan_case(shuttle_case(fleet, rate, start), EXACT)


def as_replan(plan, on):
    terms = {"as_of": plan.case.settings.start + timedelta(on)}
    return replace(plan, summary=replace(plan.summary, replan=terms))


def as_draft(plan):
    return replace(plan, summary=replace(plan.summary, draft=["asked"]))


def actuals(*rows):
    return pl.DataFrame([{"request_id": name, "date": day(on), "wagons": count} for name, on, count in rows])


def rows_of(workspace, text):
    with query(workspace.path, text) as result:
        return result.fetchall()


def filled_views(workspace):
    """Reads every view."""
    with connect(workspace.path) as connection:
        return {name for name in view_names() if connection.sql(f"FROM {name}").fetchall()}


def unpacked(sample, folder):
    """A frozen sample of `tests/record`."""
    with tarfile.open(Path(__file__).parent / "record" / f"{sample}.tar.gz") as archive:
        archive.extractall(folder, filter="data")
    return folder


def files_in(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def record_in(workspace):
    """The files that never change, which the books are not."""
    return {name: content for name, content in files_in(workspace).items() if not name.startswith("books/")}


def add_actuals(workspace, rows):
    evidence = Evidence(workspace.path, Entry(kind=""))
    evidence.add_actuals(conform("actuals", rows))
    workspace.enter(evidence.entries)


def assert_same_plan(one, other):
    assert one.summary.profit == other.summary.profit
    assert one.case.settings == other.case.settings
    for name in ("moves", "requests", "limits", "shortfalls", "values"):
        assert getattr(one, name).equals(getattr(other, name)), name
    assert one.case.tables().keys() == other.case.tables().keys()
    for name, table in one.case.tables().items():
        assert table.sort(pl.all()).equals(getattr(other.case, name).sort(pl.all())), name
