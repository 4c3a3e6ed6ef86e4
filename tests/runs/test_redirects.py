"""A wagon leaves the port empty for the mine. The next morning it is at the yard, where it can be turned to the plant.

The first run costs 1,000, the fee 300, and the run from the yard to the plant 700.
"""

import pytest

from railplan.analysis.learn.past_runs import from_trips
from tests.exports import HALT, MINE, PLANT, PORT, ROUTES, export
from tests.operators import HEADER, HURRY, Operator, at, free, on, ore

YARD = "768300"
STATIONS = f"station,name\n{MINE},Mine\n{PORT},Port\n{PLANT},Plant\n{YARD},Yard\n"
RAILWAY = {
    "stations": STATIONS,
    "routes": ROUTES + f"{YARD},{MINE},8,4,800,800\n{YARD},{PLANT},7,3,700,600\n",
    "settings": HURRY + "redirect_fee = 300\n",
}
STEEL = f"{HEADER}\nR2,{PLANT},{PORT},1,90000\n"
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
