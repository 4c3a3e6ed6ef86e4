"""Requests with no id keep their loadings and orders from one replan to the next."""

from datetime import date

import pytest

from railplan import InputError, Options, plan_case
from railplan.planning.terms import Terms
from tests.files import A, B, read, warnings_of
from tests.replans import make_replan

LANE = f"{A}-{B}"
OAK, PINE = "Oak,10,90000,2027-04-01,2027-04-01,", "Pine,10,80000,2027-04-15,2027-04-20,"
ASH = "Ash,10,99000,2027-04-10,2027-04-12,"


@pytest.fixture
def sheet(tmp_path):
    def case(*rows):
        header = "origin,destination,client,wagons,rate,first_date,last_date,request_id"
        requests = "\n".join([header, *(f"{A},{B},{row}" for row in rows)])
        fleet = f"station,date,wagons\n{A},2027-04-01,40\n"
        return read(tmp_path, "lookahead_days = 0", requests=requests, fleet=fleet)

    return case


def replan(old, case):
    return make_replan(old, case, Terms(date(2027, 4, 5)), Options())


def left(plan):
    return sorted(plan.requests["request_id", "rate", "served"].rows())


def test_a_request_added_on_the_lane_takes_no_id_of_another(sheet):
    new = replan(plan_case(sheet(OAK, PINE)), sheet(ASH, OAK, PINE))
    assert left(new) == [(LANE, 90000, 0), (f"{LANE}/2", 80000, 10), (f"{LANE}/3", 99000, 10)]
    assert new.summary.replan["orders_withdrawn"] == 0
    assert left(replan(new, sheet(PINE, ASH, OAK))) == left(new)


def test_the_id_of_a_dropped_request_is_not_used_again(sheet):
    dropped = replan(plan_case(sheet(OAK, PINE)), sheet(PINE))
    assert left(dropped) == [(LANE, 90000, 0), (f"{LANE}/2", 80000, 10)]
    again = replan(dropped, sheet(ASH.replace("Ash", "Oak"), PINE))
    assert left(again) == [*left(dropped), (f"{LANE}/3", 99000, 10)]


def test_another_clients_request_in_its_place_is_new(sheet):
    new = replan(plan_case(sheet(OAK)), sheet(ASH))
    assert left(new) == [(LANE, 90000, 0), (f"{LANE}/2", 99000, 10)]
    assert any("counts as new" in warning for warning in warnings_of(new.case))


@pytest.mark.parametrize(
    ("changed", "served", "news"),
    [("Oak,14,90000,2027-04-01,2027-04-09,", 4, "last_date"), (OAK.replace("Oak", "Yew"), 0, "client")],
)
def test_a_changed_request_keeps_its_loadings(sheet, changed, served, news):
    new = replan(plan_case(sheet(OAK, PINE)), sheet(ASH, changed, PINE))
    assert left(new)[0] == (LANE, 90000, served)
    assert any(f"taken for {LANE}, with a new {news}" in warning for warning in warnings_of(new.case))


def test_rows_that_cannot_be_told_apart_are_refused_until_they_have_ids(sheet):
    old, first, second = plan_case(sheet(OAK)), "Oak,12,70000,,,", "Oak,15,60000,,,"
    with pytest.raises(InputError, match=f"not clear which is {LANE}"):
        replan(old, sheet(first, second))
    assert left(replan(old, sheet(first, second + LANE))) == [(LANE, 60000, 5), (f"{LANE}/2", 70000, 12)]
