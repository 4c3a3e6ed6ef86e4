"""One small plan whose every figure can be worked out on paper.

Two wagons stand at Ashford. Both run empty to Brook on day 0 (tariff 1,000 each) and carry COAL back on day 1 (rate
9,000 each). A third wagon comes free too late to work. SAND has no route, and misses its minimum of one.
"""

import pytest

from railplan import plan_case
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
