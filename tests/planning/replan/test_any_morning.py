"""No morning without orders: every rule, delays, pins and a replan day are drawn together.

Planning raises `CheckFailed` rather than return a plan with a fault, so each example is also held to the checker.
"""

from dataclasses import replace

import polars as pl
from hypothesis import given, settings
from hypothesis import strategies as st

from railplan import check_plan
from railplan.model.spread import delays_for
from railplan.model.tables.inputs import conform
from tests.cases import day, delays, quota, request, route, small_case, used, wagons
from tests.planning.replan.months import replan
from tests.solver.strategies import FIELD_RULES, RULES, cases, one_of
from tests.solver.ways import plan_by, runs


def rows(name, drawn):
    return conform(name, pl.DataFrame(drawn, infer_schema_length=None))


@st.composite
def fleets(draw, case, today):
    """The case's wagons by number, each free or under way at some station, and some with a repair date or a lease."""
    stations, later = one_of(*case.stations["station"]), one_of(None, None, day(today + 1), day(today + 3))
    drawn = []
    for row in case.fleet.iter_rows(named=True):
        for _ in range(row["wagons"]):
            kind, days = draw(one_of(None, None, "loaded", "empty")), draw(one_of(1, 2, 3))
            run = {"run_kind": kind, "run_days": days, "left_date": day(today), "date": day(today + days)}
            wagon = {"wagon_number": str(len(drawn)), "wagons": 1, "station": draw(stations), "date": day(today)}
            drawn.append(row | wagon | (run if kind else {}) | {"repair_date": draw(later), "lease_end": draw(later)})
    return rows("fleet", drawn)


@st.composite
def pins(draw, case):
    """Most make sense, and some do not."""
    stations, drawn = one_of(*case.stations["station"]), []
    for number in range(draw(st.integers(0, 3))):
        action = draw(one_of("send", "forbid", "hold"))
        whose = draw(one_of("wagon_number", "wagons", "origin"))
        goal = "until" if action == "hold" else draw(one_of("request_id", "station"))
        values = {
            "wagon_number": one_of(*case.fleet["wagon_number"]),
            "wagons": one_of(1, 2),
            "origin": stations,
            "station": stations,
            "request_id": one_of(*case.requests["request_id"]),
            "until": one_of(day(1), day(3)),
        }
        drawn.append({"pin_id": f"P{number}", "action": action} | {name: draw(values[name]) for name in (whose, goal)})
    return rows("pins", drawn)


@st.composite
def mornings(draw):
    """A month's case, a day of it, and the case as it stands on that morning."""
    case = draw(cases((*RULES, *FIELD_RULES, "groups")))
    case = replace(case, fleet=draw(fleets(case, 0)))
    case = replace(case, pins=draw(pins(case)), delays=delays_for(case, draw(one_of(0.3, 0.6, 0))))
    today = draw(st.integers(0, case.settings.days - 1))
    fresh = replace(case, fleet=draw(fleets(case, today)), pins=draw(one_of(case.pins) | pins(case)))
    return case, today, fresh


@settings(max_examples=40)
@given(mornings(), one_of("as_small", "as_large"), one_of(0, 0, 1))
def test_any_morning_gets_a_checked_plan(morning, way, freeze_days):
    case, today, fresh = morning
    new = replan(way, plan_by(way, case, gap=0.01), fresh, today, gap=0.01, freeze_days=freeze_days)
    verdict = check_plan(new.case, new)
    assert verdict.faults == () and verdict.profit <= verdict.bound + 1e-6
    assert new.moves.filter(pl.col("depart_date") < day(today)).is_empty()
    assert set(new.more["wagon_states"]["wagon_number"]) == set(fresh.fleet["wagon_number"])


def test_under_delays_nothing_is_expected_of_a_quota_that_is_used_up():
    case = small_case(
        days=6,
        routes=[route("A", "B"), route("B", "C"), route("A", "C", loaded_days=9)],
        requests=[request("far", "B", "C", 4, 100.0), request("near", "A", "C", 4, 30.0)],
        fleet=[wagons("A", 4)],
        quotas=[quota("Q", 2, 0, 5, destination="B")],
        delays=delays("empty", 1, {1: 0.5, 2: 0.5}),
    )
    new = replan(
        "as_small", plan_by("as_small", case), replace(case, used=rows("used", [used("quota", 2, quota_id="Q")]))
    )
    assert runs(new, "empty") == [] and new.summary.profit == 120
    assert round(new.summary.expected_bound) == 120
    assert new.more["likely"].filter(request_id="far")["likely"].item() == 0
