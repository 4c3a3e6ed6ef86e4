"""Pools, shared volumes and leases, over several mornings."""

import pytest

from railplan.analysis.diff import diff_plans
from tests.exports import MINE, PLANT, PORT
from tests.operators import HEADER, Operator, free, loaded, loads, on, ore, returning

SHARED = {
    "requests": f"{HEADER},volume_ids\nR1,{MINE},{PORT},1,50000,V\nR2,{MINE},{PLANT},4,40000,V\n",
    "volumes": "volume_id,wagons\nV,3\n",
}


@pytest.fixture
def we(tmp_path):
    return Operator(tmp_path)


def test_a_shared_volume_is_used_up_by_what_was_loaded_and_not_by_what_was_ordered(we):
    assert loads(we.plan(*[free()] * 4, **SHARED)) == {"R1": 1, "R2": 2}
    assert loads(we.morning(1, loaded(0), *[free()] * 3)) == {"R2": 2}
    for day in (2, 3):
        assert loads(we.morning(day, loaded(0), loaded(1, to=PLANT), free(), free())) == {"R2": 1}
    raised = SHARED | {"volumes": "volume_id,wagons\nV,4\n"}
    assert loads(we.morning(4, loaded(0), loaded(1, to=PLANT), free(), free(), **raised)) == {"R2": 2}


def test_the_look_ahead_takes_next_months_requests_with_next_months_volumes(we):
    we.plan(*[free()] * 4, **SHARED)
    april = we.folder
    may = {
        "requests": f"{HEADER},volume_ids\nM1,{MINE},{PORT},4,50000,V\nM2,{MINE},{PLANT},4,40000,W\n",
        "volumes": "volume_id,wagons\nV,1\nW,2\n",
    }
    we.plan(*[free()] * 4, toml="start = 2027-05-01\ndays = 21\nlookahead_days = 0\n", **may)
    plan = we.morning(1, *[free()] * 4, base=april)
    assert plan.requests.filter(period=1)["request_id", "served"].rows() == [("M1", 1), ("M2", 2)]
    assert loads(plan) == {"R1": 1, "R2": 2}


def test_a_lease_is_handed_back_over_several_mornings_though_later_exports_do_not_tell_of_it(we):
    lease = {"Дата окончания аренды": on(5), "Станция возврата": PLANT}
    plan = we.plan(free() | lease, free(), requests=ore(2))
    assert plan.orders.filter(kind="empty", period=0)["destination"][0] == PLANT
    plan = we.morning(1, free(), loaded(0))
    assert plan.orders.filter(depart_date=on(1))["kind", "destination"].rows() == [("empty", PLANT)]
    we.morning(2, returning(1, origin=MINE, to=PLANT), loaded(0))
    for day in (4, 6):
        plan = we.morning(day, free(PLANT, 4), loaded(0))
        assert plan.case.fleet["wagon_number"][0] not in plan.orders["wagon_number"]
    assert we.done("date, kind, destination, amount") == [
        (on(0), "loaded", PORT, 50_000),
        (on(1), "empty", PLANT, -1000),
    ]


def test_a_pool_keeps_to_its_requests_though_later_exports_do_not_name_it(we):
    pooled = {"requests": ore(2) + f"R2,{MINE},{PLANT},1,10000\n", "pools": "pool,request_id\nOwn,R2\n"}
    first = we.plan(free() | {"Группа": "Own"}, **pooled)
    assert set(loads(first)) == set(loads(we.morning(1, free()))) == {"R2"}
    freed = we.morning(2, free() | {"Группа": "Own"}, **pooled | {"pools": "pool,request_id\nOwn,R1\nOwn,R2\n"})
    assert "R1" in loads(freed)
    assert diff_plans(first, freed).inputs["pools"]["request_id", "change"].rows() == [("R1", "added")]
