"""Each example of docs/rules.md, planned, against the profit that the page gives."""

import re
from pathlib import Path

import pytest

from railplan import plan_case
from tests.cases import ban, day, quota, request, route, service, small_case, station, used, wagons

PAGE = (Path(__file__).parents[2] / "docs" / "rules.md").read_text(encoding="utf-8")
SECTIONS = dict(section.split("\n", 1) for section in PAGE.split("\n## ")[1:])
PROFITS = {title: int(found[1]) for title, text in SECTIONS.items() if (found := re.search(r"\*\*(\d+)\*\*", text))}
TO_PORT = route("mine", "port", loaded_days=3, empty_days=3, empty_tariff=99.0)
COAL = request("coal", "mine", "port", 6, 100.0, cargo="coal")
AT_PORT = {"fleet": [wagons("port", 6)], "routes": [TO_PORT, route("port", "mine", empty_tariff=20.0)]}
QUOTA = AT_PORT | {"quotas": [quota("Q", 4, 0, 2, destination="mine")]}
BY_JUNCTION = [route("port", "junction", empty_tariff=8.0), route("junction", "mine", empty_tariff=8.0)]

EXAMPLES = {
    "The example": {},
    "Pace": {"max_pace": 1.0},
    "Weekdays": {"requests": [COAL | {"weekdays": "6"}]},
    "Least groups and whole trains": {"requests": [COAL | {"min_group": 4, "max_per_day": 4}]},
    "Unloading": {"stations": [station("port", max_unloadings_per_day=3)]},
    "Storage": {
        "requests": [COAL | {"weekdays": "6"}],
        "stations": [station("mine", max_standing=4)],
        "overflow_cost_per_day": 25.0,
        "routes": [TO_PORT, route("mine", "yard", empty_tariff=15.0), route("yard", "mine", empty_tariff=15.0)],
    },
    "Quotas on empty runs": QUOTA,
    "A fee for each empty run": AT_PORT | {"routes": AT_PORT["routes"] + BY_JUNCTION, "empty_run_fee": 5.0},
    "Washing": {
        "fleet": [wagons("mine", 6, condition="dirty")],
        "requests": [COAL | {"needs_clean": True}],
        "services": [service("mine", "wash", 1, 30.0, max_per_day=2)],
    },
    "Repairs": {"fleet": [wagons("mine", 6, condition="due")], "services": [service("mine", "repair", 2, 50.0)]},
    "Repair dates": {
        "fleet": [wagons("mine", wagon_number=str(n), repair_date=day(2 if n < 2 else 99)) for n in range(6)]
    },
    "Pools": {
        "fleet": [wagons("mine", 4), wagons("mine", 2, pool="north")],
        "pools": [{"pool": "north", "client": "another"}],
    },
    "Shared volumes": {
        "requests": [COAL | {"volume_ids": "V"}, request("far", "mine", "bay", 2, 120.0, volume_ids="V")],
        "routes": [TO_PORT, TO_PORT | {"destination": "bay"}],
        "volumes": [{"volume_id": "V", "wagons": 5}],
    },
    "Leases": {
        "fleet": [wagons("mine", 4), wagons("mine", 2, lease_end=day(2), return_station="yard")],
        "routes": [TO_PORT, route("mine", "yard", empty_tariff=15.0)],
    },
    "Redirection": {
        "fleet": [wagons("mine", 5), wagons("port", on=3, wagon_number="1", passing="junction", passing_date=day(0))],
        "routes": [TO_PORT, route("junction", "mine", empty_tariff=20.0)],
        "redirect_fee": 5.0,
    },
    "Narrowed bans": {
        "requests": [COAL, request("sand", "mine", "port", 2, 95.0, cargo="sand")],
        "bans": [ban("loaded", 0, 1, cargo="coal")],
    },
    "What the month has used": QUOTA | {"used": [used("quota", 1, quota_id="Q")]},
}


def planned(changes):
    tables = {"routes": [TO_PORT], "requests": [COAL], "fleet": [wagons("mine", 6)]}
    return plan_case(small_case(days=3, idle_cost_per_day=10.0, **tables | changes))


@pytest.mark.parametrize("title", sorted({*PROFITS, *EXAMPLES}))
def test_the_example_earns_what_the_page_says(title):
    assert planned(EXAMPLES[title]).summary.profit == pytest.approx(PROFITS[title])


def test_the_quota_has_the_price_that_the_page_says():
    assert planned(QUOTA).limits.filter(quota_id="Q")["shadow_price"].item() == pytest.approx(110)


def test_without_a_fee_the_empty_trip_is_split():
    moves = planned(EXAMPLES["A fee for each empty run"] | {"empty_run_fee": 0.0}).moves
    assert moves["destination"].to_list() == ["junction", "mine", "port"]
