"""One small plan whose every figure can be worked out on paper.

Two wagons stand at Ashford. Both run empty to Brook on day 0 (tariff 1,000 each) and carry COAL back on day 1 (rate
9,000 each). A third wagon comes free too late to work. SAND has no route, and misses its minimum of one.
"""

from dataclasses import replace

import polars as pl
import pytest

from railplan import plan_case
from railplan.model.tables.outputs import LIKELY, WAGON_CHANGES
from tests.cases import day, request, route, small_case, wagons

A, B, C = "010407", "864207", "768207"
HOSTILE = "=1+1</script><img src=x onerror=alert(1)><b>&amp;%{x}{{7*7}}"


def planned(names=("Ashford", "Brook", "Cliff"), text="coal", coordinates=True, lookahead_days=0):
    places = [{"lat": 55.0 + i, "lon": 40.0 + 5 * i} if coordinates else {} for i in range(3)]
    coal = request("COAL", B, A, 2, 9000.0, cargo=text, client=text, first_date=day(1), last_date=day(1))
    return plan_case(
        small_case(
            days=4,
            lookahead_days=lookahead_days,
            stations=[{"station": s, "name": n, **p} for s, n, p in zip((A, B, C), names, places, strict=True)],
            routes=[route(A, B, 2, 1, 1000.0, distance_km=300.0), route(B, A, 2, 1, 1000.0, distance_km=300.0)],
            requests=[coal, request("SAND", C, A, 5, 700.0, cargo="sand", min_wagons=1, shortfall_penalty=50.0)],
            fleet=[wagons(A, on=on, wagon_number=number) for number, on in [("01", 0), ("02", 0), ("03", 2)]],
        )
    )


@pytest.fixture(scope="package")
def make_plan():
    return planned


@pytest.fixture(scope="package")
def hostile_text():
    return HOSTILE


@pytest.fixture(scope="package")
def plan():
    return planned()


@pytest.fixture(scope="package")
def replan(plan):
    """As of day 1, with three more wagons of COAL loaded before, and wagon 01 taken off a run because it is late."""
    change = {"wagon_number": "01", "old_depart_date": day(1), "old_kind": "loaded", "old_origin": B}
    change |= {"old_destination": A, "old_request_id": "COAL", "firm": True, "cause": "wagon_late"}
    facts = {"as_of": "2027-04-02", "loaded": {"COAL": 3}, "firm_days": 1}
    more = {**plan.more, "wagon_changes": WAGON_CHANGES.conform(pl.DataFrame([change]))}
    return replace(plan, summary=replace(plan.summary, replan=facts), more=more)


@pytest.fixture(scope="package")
def late_plan(plan):
    """Under delays, each wagon misses its load of COAL one time in four."""
    likely = LIKELY.conform(pl.DataFrame([{"request_id": "COAL", "period": 0, "likely": 1.5, "at_risk": True}]))
    expected = {"profit": 11450.0, "horizon_profit": 11450.0, "wagons_loaded": 1.5, "allowance": 500.0}
    summary = replace(plan.summary, expected=expected, expected_bound=12000.0)
    return replace(plan, summary=summary, more={**plan.more, "likely": likely})
