import math
import pickle
from dataclasses import replace
from datetime import timedelta

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from railplan.check import CheckFailed, check_plan, ensure_checked
from tests.cases import ban, day, request, route, small_case, wagons
from tests.planning.samples import best_plan

LOADED, EMPTY = pl.col("kind") == "loaded", pl.col("kind") == "empty"


def case_with(request_terms=None, **changes):
    """Two of three tank wagons run B to A on day 0 at 15 each, and load on day 1 at 100. A limit holds the third."""
    terms = {"first_date": day(1), "last_date": day(1), "max_per_day": 2, "min_wagons": 3, "shortfall_penalty": 7.0}
    tables = {
        "days": 4,
        "idle_cost_per_day": 1.0,
        "stations": [{"station": "A", "railway": "north"}, {"station": "C"}],
        "routes": [route("B", "A", empty_tariff=10.0), route("A", "B", loaded_days=2, empty_tariff=10.0)],
        "requests": [request("R", "A", "B", 5, 100.0) | terms | (request_terms or {})],
        "fleet": [wagons("B", wagon_type="tank", wagon_number=f"W{n}") for n in range(3)],
        "wagon_types": [{"wagon_type": "tank", "tariff_factor": 1.5}],
    }
    return small_case(**tables | changes)


@pytest.fixture(scope="module")
def plan():
    return best_plan(case_with())


def faults(plan, case=None, **changes):
    return "\n".join(check_plan(case or plan.case, replace(plan, **changes)).faults)


def edited(frame, where=True, **values):
    return frame.with_columns(
        pl.when(where).then(value if isinstance(value, pl.Expr) else pl.lit(value)).otherwise(name).alias(name)
        for name, value in values.items()
    )


def test_sound_plan_gets_its_profit_and_bound(plan):
    verdict = check_plan(plan.case, plan)
    assert verdict.faults == ()
    assert [verdict.profit, verdict.bound] == pytest.approx([200 - 30 - (4 + 2) - 7] * 2)


@pytest.mark.parametrize(
    ("where", "values", "fault"),
    [
        (LOADED, {"wagons": 0}, "wagons must be above 0"),
        (LOADED, {"wagons": -2}, "wagons must be above 0"),
        (LOADED, {"wagons": 1.5}, "row 2: wagons is not a whole number"),
        (LOADED, {"wagons": 3, "amount": 300.0}, "1 more wagons leave A than are there"),
        (LOADED, {"kind": "full"}, "kind must be loaded, empty, redirect, wash or repair"),
        (LOADED, {"origin": "Z"}, "no station 'Z'"),
        (LOADED, {"destination": "{Z}"}, "no station '{Z}'"),
        (LOADED, {"destination": "C"}, "no route from A to C"),
        (LOADED, {"origin": "B", "destination": "A"}, "is not B to A"),
        (LOADED, {"depart_date": day(4)}, "outside the horizon"),
        (EMPTY, {"depart_date": day(-1), "arrive_date": day(0)}, "outside the horizon"),
        (LOADED, {"depart_date": day(2), "arrive_date": day(4)}, "has no loading window"),
        (EMPTY, {"depart_date": day(1), "arrive_date": day(2)}, "2 more wagons leave A than are there"),
        (LOADED, {"arrive_date": day(2)}, "the run takes 2 days"),
        (LOADED, {"request_id": "other"}, "no request 'other'"),
        (LOADED, {"request_id": None}, "no request None"),
        (LOADED, {"period": 1}, "in period 1"),
        (EMPTY, {"request_id": "R"}, "only a loaded run may name a request"),
        (LOADED, {"wagon_type": None}, "no wagon of type None"),
        (LOADED, {"amount": 201.0}, "the case gives 200.0"),
        (EMPTY, {"amount": -20.0}, "the case gives -30.0"),
        (LOADED, {"amount": math.nan}, "amount is not a number"),
        (LOADED, {"depart_date": None}, "depart_date is not a date"),
    ],
)
def test_broken_move_is_caught(plan, where, values, fault):
    assert fault in faults(plan, moves=edited(plan.moves, where, **values))


@pytest.mark.parametrize(
    ("case", "fault"),
    [
        (case_with({"wagons": 1, "min_wagons": 1}), "gets 2 wagons of 1"),
        (case_with({"max_per_day": 1}), "above its daily limit of 1"),
        (case_with({"wagon_types": "box|tan"}), "does not allow wagons of type 'tank'"),
        (case_with({"shortfall_penalty": 8.0}), "the moves earn 156.0"),
        (case_with(idle_cost_per_day=2.0), "the moves earn 151.0"),
        (case_with(stations=[{"station": "A", "max_loadings_per_day": 1}]), "above its max_loadings_per_day of 1"),
        (case_with(bans=[ban("loaded", 1, 1, origin="north")]), "loaded runs A to B are banned"),
        (case_with(bans=[ban("empty", 0, 0, destination="A")]), "empty runs B to A are banned"),
        (case_with(bans=[ban("all", -5, 0)]), "empty runs B to A are banned"),
        (case_with(fleet=[wagons("B", 3, on=1, wagon_type="tank")]), "more wagons leave B"),
        (case_with(fleet=[wagons("B", wagon_type="tank"), wagons("B", 2, wagon_type="box")]), "more wagons leave B"),
    ],
)
def test_plan_that_ignores_a_rule_is_caught(plan, case, fault):
    assert fault in faults(plan, case, orders=None)


def test_bans_on_other_days_kinds_and_directions_are_no_fault(plan):
    bans = [ban("loaded", 2, 3), ban("empty", 1, 1), ban("loaded", 0, 3, origin="B"), ban("all", 0, 3, "A", "C")]
    assert faults(plan, case_with(bans=bans)) == ""


def test_limit_counts_over_split_rows(plan):
    halves = edited(plan.moves, wagons=1, amount=pl.col("amount") / 2)
    assert faults(plan, moves=pl.concat([halves, halves])) == ""
    assert "loads 3 wagons" in faults(plan, moves=pl.concat([halves, halves, halves]))


@pytest.mark.parametrize(
    ("table", "change", "fault"),
    [
        ("requests", lambda frame: edited(frame, served=3), "served = 3, but the moves carry 2"),
        ("requests", lambda frame: edited(frame, wagons=4), "asks for 5, not 4"),
        ("requests", lambda frame: frame.clear(), "is missing"),
        ("requests", lambda frame: pl.concat([frame, frame]), "listed twice"),
        ("requests", lambda frame: pl.concat([frame, edited(frame, period=1)]), "not in the case"),
        ("requests", lambda frame: edited(frame, shadow_price=50.0), "the prices prove"),
        ("requests", lambda frame: edited(frame, shadow_price=math.inf), "shadow_price is not a number"),
        ("requests", lambda frame: frame.drop("served"), "column served is missing"),
        ("limits", lambda frame: frame.clear(), "the prices prove"),
        ("limits", lambda frame: edited(frame, shadow_price=-1.0), "below 0"),
        ("limits", lambda frame: pl.concat([frame, frame]), "priced twice"),
        ("limits", lambda frame: edited(frame, station="A"), "name one request, station"),
        ("limits", lambda frame: frame.with_columns(station=pl.lit("A"), request_id=None, kind=None), "no such limit"),
        ("moves", lambda frame: frame.with_columns(origin=1), "origin is not a text"),
        ("moves", lambda frame: frame.clear(), "the moves carry 0"),
        ("orders", lambda frame: frame.slice(1), "1 wagons have the empty run B to A on 2027-04-01, but 2 make it"),
        ("orders", lambda frame: edited(frame, wagon_number="W0"), "wagon W0 is at A, not B"),
        ("orders", lambda frame: edited(frame, wagon_number=pl.col("wagon_number") + "x"), "has no wagon 'W0x'"),
        ("orders", lambda frame: edited(frame, LOADED, wagon_number=None), "2 more wagons leave A"),
        ("orders", lambda frame: edited(frame.head(2), wagons=2), "cannot be for 2 wagons"),
        ("orders", lambda frame: edited(frame, EMPTY, arrive_date=day(2)), "is not free until 2027-04-03"),
        ("orders", lambda frame: edited(frame, wagon_type="box"), "is of type 'tank', not 'box'"),
    ],
)
def test_broken_table_is_caught(plan, table, change, fault):
    assert fault in faults(plan, **{table: change(getattr(plan, table))})


@pytest.mark.parametrize(
    ("claims", "fault"),
    [
        ({"profit": 157.01}, "the moves earn 157.0"),
        ({"profit": math.nan}, "profit must be a number"),
        ({"bound": 156.0}, "the prices prove 157"),
        ({"bound": 160.0}, "the prices prove 157"),
        ({"gap": 0.01}, "the gap is given as 0.01"),
        ({"status": "best"}, "status must be optimal or feasible"),
    ],
)
def test_false_summary_is_caught(plan, claims, fault):
    assert fault in faults(plan, summary=replace(plan.summary, **claims))


def test_optimal_needs_the_gap_that_was_asked_for(plan):
    unpriced = replace(plan, limits=plan.limits.clear())
    verdict = check_plan(plan.case, unpriced)
    summary = replace(plan.summary, bound=verdict.bound, gap=verdict.gap)
    assert "status optimal does not fit" in faults(unpriced, summary=summary)
    assert faults(unpriced, summary=replace(summary, status="feasible")) == ""


def test_many_faults_of_one_kind_are_counted(plan):
    assert "and 995 more like the last" in faults(plan, moves=pl.concat([edited(plan.moves, kind="x")] * 500))


def test_passing_once_does_not_excuse_a_later_change(plan):
    copy = replace(plan, moves=plan.moves.clone())
    ensure_checked(copy)
    copy.moves[0, "wagons"] = 3
    with pytest.raises(CheckFailed, match="the case gives -45") as failure:
        ensure_checked(copy)
    assert str(pickle.loads(pickle.dumps(failure.value))) == str(failure.value)


JUNK = [
    None,
    -1,
    0,
    2**62,
    1e308,
    -1e308,
    math.nan,
    0.5,
    "",
    "A",
    "2027-04-02",
    True,
    [1],
    b"x",
    timedelta(1),
    day(-99),
]


@settings(max_examples=120, derandomize=True, deadline=None)
@given(st.sampled_from(["moves", "requests", "limits", "orders"]), st.sampled_from(JUNK), st.data())
def test_no_content_ends_in_a_traceback(plan, table, junk, data):
    frame = getattr(plan, table)
    column = data.draw(st.sampled_from(frame.columns))
    verdict = check_plan(
        plan.case, replace(plan, **{table: frame.with_columns(pl.Series(column, [junk] * len(frame)))})
    )
    assert verdict.faults or (verdict.profit, verdict.bound) == pytest.approx((157, 157))
