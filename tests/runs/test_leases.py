"""Leases from one morning to the next: wagons that are handed back, and fleets without numbers."""

import pytest

from railplan import read_plan
from railplan.runs.proposal import Base, from_base
from tests.exports import HALT, MINE, PLANT, PORT, number, write_month
from tests.operators import free, on, ore
from tests.outbox.sender import MONTH_ALONE, Sender, table

FLEET = "station,date,wagons,pool,lease_end,return_station\n"
LEASED = f"{FLEET}{MINE},{on(0)},2,Hired,{on(13)},{PLANT}\n{MINE},{on(0)},1,Own,,\n"


@pytest.fixture
def we(tmp_path):
    return Sender(tmp_path)


def told(plan, *codes):
    return [(one.code, one.values["count"], one.grave) for one in plan.case.warnings if one.code in codes]


def replanned(we, fleet, day):
    case = write_month(we.path("case"), requests=ore(9), fleet=fleet)
    (case / "case.toml").write_text(MONTH_ALONE)
    we.command("replan", we.folder, case, "--as-of", on(day), "--out", out := we.path("next"))
    return read_plan(out)


@pytest.mark.parametrize(
    ("wagon", "end", "is_back"),
    [
        (free(PLANT), 0, True),
        (free(PORT), -3, True),
        (free(PLANT), 15, True),
        ({"at": HALT, "origin": MINE, "to": PLANT, "km": 100}, 5, True),
        (free(PLANT), 16, False),
        (free(PORT), 5, False),
    ],
)
def test_a_wagon_that_leaves_the_exports_at_the_end_of_its_lease_is_handed_back(we, wagon, end, is_back):
    we.plan(free(PORT), wagon | {"Дата окончания аренды": on(end), "Станция возврата": PLANT}, requests=ore(1))
    plan = we.morning(1, free(PORT))
    expected = ("export.handed_back", 1, False) if is_back else ("export.lost", 1, True)
    assert told(plan, "export.handed_back", "export.lost") == [expected]
    assert (number(1) in plan.more["wagon_alerts"]["wagon_number"]) != is_back


def test_wagons_without_numbers_keep_the_lease_of_their_pool(we):
    we.plan(fleet=LEASED, requests=ore(9), toml=MONTH_ALONE)
    plan = replanned(we, f"station,date,wagons,pool\n{PORT},{on(9)},2,Hired\n{PORT},{on(9)},1,Own\n", 9)
    assert told(plan, "record.carried_leases", "pools.leases_lost") == [("record.carried_leases", 2, False)]
    assert plan.moves.filter(destination=PLANT)["wagons", "arrive_date"].rows() == [(2, on(12))]


@pytest.mark.parametrize(
    ("rows", "day", "is_lost"),
    [
        (["3,"], 9, True),
        (["3,Hired"], 9, True),
        (["2,Renamed", "1,Own"], 9, True),
        (["1,Own"], 9, False),
        (["1,"], 14, False),
    ],
)
def test_a_lease_that_cannot_be_carried_over_is_grave_unless_its_wagons_have_gone(we, rows, day, is_lost):
    we.plan(fleet=LEASED, requests=ore(9), toml=MONTH_ALONE)
    plan = replanned(we, "station,date,wagons,pool\n" + "".join(f"{PORT},{on(day)},{row}\n" for row in rows), day)
    assert told(plan, "pools.leases_lost") == [("pools.leases_lost", 2, True)] * is_lost


def test_with_no_new_fleet_wagons_without_numbers_keep_their_pools_and_lost_leases_are_grave(we):
    we.plan(fleet=LEASED, requests=ore(9), toml=MONTH_ALONE, pools=f"pool,origin\nHired,{MINE}\n")
    base = Base(we.workspace.runs()[-1], read_plan(we.folder))
    proposal = from_base(base, on(2), we.workspace.timeline())
    assert told(proposal, "pools.leases_unfollowed") == [("pools.leases_unfollowed", 2, True)]
    assert proposal.case.fleet.filter(pool="Hired")["wagons"].sum() == 2


def test_wagons_without_numbers_go_back_to_the_lessor_of_their_pool(we):
    fleet = f"{FLEET}{MINE},{on(0)},3,A,{on(13)},{PLANT}\n{MINE},{on(0)},2,B,{on(4)},{PLANT}\n"
    we.plan(fleet=fleet, requests=ore(9), toml=MONTH_ALONE)
    we.set_template(
        Consignees=[["purpose", "pool", "consignee"], *(["return to the lessor", it, f"Lessor {it}"] for it in "AB")]
    )
    rows = table(we.send("--date", on(0))["waybills"])[1:]
    assert [row[-3:] for row in rows] == [("Lessor B", None, "return to the lessor")] * 2
