from collections import Counter

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from railplan.model.tables import outputs
from railplan.planning.orders import LEAVES_AS, MOVE, ORDERS, Tied, wagon_orders
from tests.cases import day, request, small_case, wagons

MOVES = outputs.MOVES.schema
SERVICES = {"dirty": "wash", "due": "repair"}
KEY = ["kind", "origin", "destination", "depart_date", "arrive_date", "request_id", "period", "wagon_type", "condition"]


def move(origin, destination, leaves, arrives, count=1, request_id=None, wagon_type=None, condition=None, kind=None):
    usual, price = ("loaded", 10.0) if request_id else ("empty", -3.0)
    run = (kind or usual, origin, destination, day(leaves), day(arrives))
    return (*run, count, request_id, 0, wagon_type, price * count, 50.0, condition, None)


def case_of(fleet):
    """Loads from A to B leave a wagon dirty."""
    return small_case(fleet=fleet, requests=[request("AB", "A", "B", 9, 10.0, leaves_dirty=True)])


def orders_of(fleet, moves, tied=None):
    return wagon_orders(case_of(fleet), pl.DataFrame(moves, schema=MOVES, orient="row"), tied)


def test_a_fleet_without_numbers_has_no_orders():
    assert orders_of([wagons("A", 2)], [move("A", "B", 0, 1)]) is None


def test_a_plan_without_moves_has_an_empty_table_of_orders():
    orders = orders_of([wagons("A", wagon_number="1")], [])
    assert (orders.height, orders.schema) == (0, ORDERS)


def test_the_wagon_that_has_waited_longest_leaves_first():
    fleet = [wagons("A", on=1, wagon_number="1"), wagons("A", on=0, wagon_number="2")]
    moves = [move("A", "B", 1, 2), move("B", "A", 2, 3, request_id="R"), move("A", "C", 3, 4)]
    assert orders_of(fleet, moves).select("wagon_number", "step", "destination", "amount").rows() == [
        ("1", 1, "C", -3),
        ("2", 1, "B", -3),
        ("2", 2, "A", 10),
    ]


def test_wagons_without_numbers_share_a_row_however_many_they_are():
    fleet = [wagons("A", 10**9), wagons("A", wagon_number="1")]
    orders = orders_of(fleet, [move("A", "B", 0, 1, count=10**9, request_id="R")])
    assert orders.select("wagon_number", "wagons", "amount").rows() == [("1", 1, 10), (None, 10**9 - 1, 10**10 - 10)]


def test_a_wagon_is_washed_after_a_dirty_load_and_only_a_clean_one_takes_a_clean_run():
    fleet = [wagons("A", wagon_number="1"), wagons("B", on=2, wagon_number="2")]
    wash = move("B", "B", 2, 3, condition="dirty", kind="wash")
    moves = [move("A", "B", 0, 1, request_id="AB"), wash, move("B", "C", 2, 3), move("B", "A", 3, 4)]
    assert orders_of(fleet, moves).select("wagon_number", "kind", "destination").rows() == [
        ("1", "loaded", "B"),
        ("1", "wash", "B"),
        ("1", "empty", "A"),
        ("2", "empty", "C"),
    ]


def test_a_tied_wagon_takes_its_own_run_and_then_joins_the_queue():
    moves = [move("A", "B", 0, 1), move("A", "C", 1, 2), move("B", "A", 1, 2)]
    own = pl.DataFrame(moves[:1], MOVES, orient="row").with_columns(LEAVES_AS).select(*MOVE, wagon_number=pl.lit("2"))
    released = pl.DataFrame({"wagon_number": "2", "station": "B", "date": day(1), "condition": "clean"})
    orders = orders_of([wagons("A", wagon_number=number) for number in "12"], moves, Tied(own, released))
    assert orders.select("wagon_number", "step", "destination").rows() == [("1", 1, "C"), ("2", 1, "B"), ("2", 2, "A")]


def condition_after(condition, kind, request_id):
    return None if kind in SERVICES.values() else "dirty" if request_id == "AB" else condition


@st.composite
def fleets_and_moves(draw):
    """Wagons wander at random, and their runs are added up into moves."""
    stations, fleet, runs = st.sampled_from("ABC"), [], Counter()
    for number in range(draw(st.integers(1, 12))):
        at, free, kind = draw(stations), draw(st.integers(-2, 4)), draw(st.sampled_from([None, "open"]))
        numbered = number == 0 or draw(st.booleans())
        condition = draw(st.sampled_from([None, "dirty", "due"]))
        fleet.append(
            wagons(at, 1, free, wagon_type=kind, wagon_number=str(number) if numbered else None, condition=condition)
        )
        for _ in range(draw(st.integers(0, 4))):
            to, leaves = draw(stations), max(free, 0) + draw(st.integers(0, 1))
            service = SERVICES.get(condition) if to == at else None
            request_id = None if service or condition == "due" else draw(st.sampled_from([None, at + to]))
            free = leaves + (2 if request_id else 1)
            runs[at, to, leaves, free, request_id, kind, condition, service] += 1
            at, condition = to, condition_after(condition, service, request_id)
    return fleet, [move(*run[:4], count, *run[4:]) for run, count in runs.items()]


def assert_chains_add_up(orders, fleet, moves):
    totals = orders.group_by(KEY).agg(pl.sum("wagons", "amount"))
    expected = pl.DataFrame(moves, schema=MOVES, orient="row").select(totals.columns)
    assert_frame_equal(totals, expected, check_row_order=False)
    for wagon in (row for row in fleet if row["wagon_number"]):
        at, free, condition = wagon["station"], wagon["date"], wagon["condition"]
        for step, run in enumerate(orders.filter(wagon_number=wagon["wagon_number"]).iter_rows(named=True), 1):
            assert (run["step"], run["origin"], run["wagon_type"], run["wagons"]) == (step, at, wagon["wagon_type"], 1)
            assert run["depart_date"] >= free
            assert run["condition"] == condition
            condition = condition_after(condition, run["kind"], run["request_id"])
            at, free = run["destination"], run["arrive_date"]


@settings(derandomize=True, deadline=None, max_examples=80)
@given(fleets_and_moves(), st.randoms())
def test_orders_are_unbroken_chains_that_add_up_to_the_moves_in_any_row_order(drawn, random):
    fleet, moves = drawn
    orders = orders_of(fleet, moves)
    assert_chains_add_up(orders, fleet, moves)
    assert_frame_equal(orders_of(random.sample(fleet, len(fleet)), random.sample(moves, len(moves))), orders)


@pytest.mark.parametrize("numbers", [["1"], ["1", "2"]])
def test_moves_that_the_fleet_cannot_make_are_left_for_the_check_to_find(numbers):
    orders = orders_of([wagons("A", wagon_number=number) for number in numbers], [move("B", "A", 0, 1, count=3)])
    assert orders.select("wagon_number", "wagons").rows() == [(None, 3)]
