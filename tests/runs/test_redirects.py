"""A wagon leaves the port empty for the mine. The next morning it is at the yard, where it can be turned to the plant.

The first run costs 1,000, the fee 300, and the run from the yard to the plant 700.
"""

import shutil

import pytest

from railplan import read_plan
from railplan.analysis.diff import diff_plans
from railplan.analysis.learn.past_runs import from_trips
from railplan.report.month import month_totals
from tests.exports import HALT, MINE, PLANT, PORT, ROUTES, export, number
from tests.operators import HEADER, HURRY, Operator, at, free, loaded, on, ore

YARD = "768300"
STATIONS = f"station,name\n{MINE},Mine\n{PORT},Port\n{PLANT},Plant\n{YARD},Yard\n"
RAILWAY = {
    "stations": STATIONS,
    "routes": ROUTES + f"{YARD},{MINE},8,4,800,800\n{YARD},{PLANT},7,3,700,600\n",
    "toml": f"start = {on(0)}\ndays = 21\nlookahead_days = 0\n",
    "settings": HURRY + "redirect_fee = 300\n",
}
STEEL = f"{HEADER},last_date\nR2,{PLANT},{PORT},1,90000,{on(6)}\n"  # too soon to go by way of the mine
AT_THE_YARD = {"at": YARD, "origin": PORT, "to": MINE, "km": 800, "left": at(0, 10)}
FIRST_RUN, TURN = (on(0), "empty", PORT, MINE, -1000, "export"), (on(1), "redirect", YARD, PLANT, -1000, "export")
RUN = "date, kind, origin, destination, amount, basis"

OLD_PAPERS = {"at": HALT, "origin": PORT, "to": PLANT, "km": 400, "left": at(0, 10)}
NEW_PAPERS = OLD_PAPERS | {"origin": YARD, "left": at(1, 14), "Номер накладной": "ЭА2"}
NO_PAPERS = {"at": HALT, "to": PLANT, "km": 400}


@pytest.fixture
def we(tmp_path):
    we = Operator(tmp_path)
    we.plan(free(PORT), requests=ore(1), **RAILWAY)
    return we


@pytest.mark.parametrize("turned", [OLD_PAPERS, NEW_PAPERS])
def test_a_wagon_that_was_turned_with_no_order_is_booked_from_where_it_was_last_seen(we, turned):
    we.morning(1, AT_THE_YARD)
    we.morning(2, turned)
    assert we.done(RUN) == [FIRST_RUN, TURN]
    assert we.issued("kind, status") == [("empty", "done")]
    assert we.sql("SELECT DISTINCT redirect_fee FROM runs") == [(300,)]


def test_a_turn_at_a_station_with_no_routes_is_booked_at_its_fee(we):
    we.morning(1, AT_THE_YARD | {"at": HALT})
    we.morning(2, OLD_PAPERS)
    assert we.done("kind, amount, days") == [("empty", -1000, 5), ("redirect", -300, None)]


def test_a_wagon_too_far_away_to_have_arrived_was_turned(we):
    we.morning(1, {"at": YARD, "to": MINE, "km": 1100})
    we.morning(2, NO_PAPERS)
    assert we.done(RUN) == [FIRST_RUN, TURN]


def test_a_turned_wagon_stands_only_where_it_ends_up(we):
    we.morning(1, AT_THE_YARD, requests=ore(0), flags=["--force"], **RAILWAY)
    we.command("actuals", we.file(export(OLD_PAPERS, now=at(2))))
    standing = we.sql(f"SELECT date, wagons FROM ledger WHERE kind = 'standing' AND date < '{on(7)}' ORDER BY date")
    assert standing == [(on(4), 1), (on(5), 1), (on(6), 1)]


def test_a_turn_teaches_nothing_of_either_lane(we):
    we.morning(1, AT_THE_YARD)
    we.morning(2, free(PLANT, 2) | {"origin": PORT, "left": at(0, 10)})
    runs = from_trips(we.workspace.book("trips"), 0.0).runs
    assert runs["origin", "destination", "days", "ended"].rows() == [(PORT, MINE, 1, False)]


def order_the_turn(we, day=1, hour=6):
    """The ore is cancelled, and the plant has a load."""
    plan = we.morning(day, AT_THE_YARD, hour=hour, as_of=day + (hour > 20), requests=STEEL, **RAILWAY)
    assert plan.orders.filter(step=1)["kind", "origin", "destination"].rows() == [("redirect", YARD, PLANT)]
    return plan


@pytest.mark.parametrize(
    "turned",
    [
        OLD_PAPERS,
        NEW_PAPERS,
        NO_PAPERS,
        OLD_PAPERS | {"left": at(1, 14)},
        NEW_PAPERS | {"origin": HALT},
        free(PLANT, 2),
    ],
    ids=["old papers", "new papers", "no papers", "stamped anew", "turned further on", "arrived"],
)
def test_an_order_to_turn_is_booked_once_when_an_export_bears_it_out(we, turned):
    order_the_turn(we)
    assert (we.done(RUN), we.issued()) == ([FIRST_RUN], ["under_way", "issued"])
    we.morning(2, turned)
    assert we.issued()[:2] == ["done", "under_way" if "to" in turned else "done"]
    plan = we.morning(4, free(PLANT, 2 if "to" not in turned else 4))
    assert we.done(RUN) == [FIRST_RUN, TURN]
    assert plan.more["past"].filter(kind="redirect")["wagons", "amount"].rows() == [(1, -1000)]
    assert month_totals(plan).empty_tariffs == 2000
    assert we.sql("SELECT sum(empty_tariffs), sum(empty_km) FROM empty_share_by_railway") == [(2000, 1600)]
    assert we.sql("SELECT sum(profit) FROM profit_by_client") == [(month_totals(plan).whole_profit,)]
    assert we.sql("SELECT kind, origin, destination, ended IS NULL FROM trips") == [
        ("empty", PORT, MINE, True),
        ("redirect", *we.sql("SELECT origin FROM trips WHERE kind = 'redirect'")[0], PLANT, False),
    ]
    shutil.rmtree(we.workspace.path / "books")
    assert we.done(RUN) == [FIRST_RUN, TURN]


def test_an_order_from_an_evening_export_is_booked_on_its_own_day(we):
    order_the_turn(we, day=0, hour=22)
    we.morning(1, OLD_PAPERS, hour=22, as_of=2)
    assert we.done(RUN) == [FIRST_RUN, TURN] and we.issued() == ["done", "under_way"]


def test_a_turn_that_no_export_caught_is_told_by_the_next_load(we):
    order_the_turn(we)
    we.morning(4, loaded(4, hour=3, origin=PLANT))
    assert [run[:5] for run in we.done(RUN)] == [FIRST_RUN[:5], TURN[:5], (on(4), "loaded", PLANT, PORT, 90_000)]


def test_an_order_to_turn_stands_while_the_wagon_waits_and_is_booked_on_the_day_it_is_turned(we):
    order_the_turn(we)
    we.morning(2, AT_THE_YARD | {"seen": at(1)})
    assert we.issued("date, due_date, status")[1:] == [(on(1), on(2), "overdue")]
    we.morning(3, OLD_PAPERS)
    assert we.done(RUN) == [FIRST_RUN, (on(2), *TURN[1:])] and we.issued() == ["done", "under_way"]


@pytest.mark.parametrize(
    ("day", "seen", "turns"),
    [
        (2, AT_THE_YARD | {"at": HALT, "km": 600}, []),
        (5, free(MINE, 5), []),
        (2, NEW_PAPERS | {"to": PORT}, [(YARD, PORT)]),
    ],
    ids=["gone on", "arrived", "turned elsewhere"],
)
def test_an_order_to_turn_lapses_and_costs_nothing(we, day, seen, turns):
    order_the_turn(we)
    plan = we.morning(day, seen)
    assert we.done("origin, destination") == [(PORT, MINE), *turns]
    assert we.issued("kind, status, recalled_by")[1] == ("redirect", "recalled", None)
    assert "redirect" not in plan.moves["kind"]


def test_an_order_to_turn_stands_against_second_thoughts_until_a_person_recalls_it(we):
    order_the_turn(we)
    back = {"requests": ore(1), "flags": ["--force"], **RAILWAY}
    assert "redirect" in we.morning(1, AT_THE_YARD, hour=9, **back).moves["kind"]
    we.command("recall", number(0))
    assert "redirect" not in we.morning(1, AT_THE_YARD, hour=12, **back).moves["kind"]
    assert we.issued("status, recalled_by IS NOT NULL")[1:] == [("recalled", True)] and we.done(RUN) == [FIRST_RUN]


def test_a_replan_for_a_later_day_starts_the_wagon_where_its_turn_will_leave_it(we):
    order_the_turn(we)
    plan = we.morning(1, AT_THE_YARD, as_of=2)
    assert plan.case.fleet["station", "date"].rows() == [(PLANT, on(4))]
    assert month_totals(plan).empty_tariffs == 2000


def test_a_turn_counts_against_a_quota_on_later_mornings(we):
    quotas = f"quota_id,destination,first_date,last_date,wagons\nQ,{PLANT},{on(0)},{on(9)},3\n"
    we.morning(1, AT_THE_YARD, requests=STEEL, quotas=quotas, **RAILWAY)
    assert we.morning(2, OLD_PAPERS).case.quotas["wagons"].to_list() == [2]


def test_two_plans_differ_by_a_turn_and_its_cost(we):
    first = read_plan(we.folder)
    difference = diff_plans(first, order_the_turn(we))
    assert difference.orders.filter(kind="redirect")["a", "b"].rows() == [(0, 1)]
    assert difference.money["shared_empty_tariffs"] == (0, 1000)
