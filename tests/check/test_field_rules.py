"""The checker on plans written by hand, so that no mistake of the solver's can hide one of its own."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from railplan.check.bound import PricedCase
from railplan.check.claim import Claim, well_formed
from railplan.check.faults import Faults
from railplan.check.rulebook import Rulebook
from railplan.check.verdict import check_claim
from railplan.model.messages import render
from railplan.model.tables.inputs import conform
from tests.cases import ban, day, delays, quota, request, route, service, small_case, station, used, wagons
from tests.check.plain_bound import limit_sizes, periods, plain_bound
from tests.planning.samples import ruled_case

SUMMARY = {"status": "feasible", "profit": 0, "bound": 0, "gap": 0}


def move(kind, origin, destination, on, days, amount, condition, request_id=None):
    run = {"kind": kind, "origin": origin, "destination": destination, "depart_date": day(on)}
    load = {"request_id": request_id, "period": 0, "wagon_type": "box", "condition": condition}
    return run | load | {"arrive_date": day(on + days), "wagons": 2, "amount": 2.0 * amount}


# Two dirty wagons are washed at B on Thursday, run to A on Friday, and load there on Saturday. A third stands at B.
MOVES = [
    move("wash", "B", "B", 0, 1, -5, "dirty"),
    move("empty", "B", "A", 1, 1, -13, None),
    move("loaded", "A", "C", 2, 4, 100, "clean", "R"),
]


def case_with(terms=None, **changes):
    tables = {
        "days": 4,
        "empty_run_fee": 3.0,
        "stations": [station("A", railway="north"), station("B", railway="south")],
        "routes": [route("B", "A", empty_tariff=10.0, distance_km=300), route("A", "C", 4, distance_km=900)],
        "requests": [request("R", "A", "C", 5, 100.0, needs_clean=True, cargo="grain", client="Mill") | (terms or {})],
        "fleet": [wagons("B", 3, wagon_type="box", condition="dirty")],
        "services": [service("B", "wash", cost=5.0)],
    }
    return small_case(**tables | changes)


def verdict(case, moves=MOVES, limits=(), **summary):
    served = sum(row["wagons"] for row in moves if row["kind"] == "loaded")
    requests = pl.DataFrame([{"request_id": "R", "period": 0, "wagons": 5, "served": served, "shadow_price": 0.0}])
    tables = {"moves": pl.DataFrame(moves), "requests": requests, "limits": pl.DataFrame(limits)}
    return check_claim(case, Claim(tables, SUMMARY | summary))


def faults(*args, **kwargs):
    found = verdict(*args, **kwargs).faults
    return [fault.values["cause"].code.removeprefix("check.") for fault in found if fault.values["table"] != "summary"]


def test_services_fees_and_standing_are_paid_for():
    stations = [station("B", idle_cost_per_day=2.0, max_standing=0)]
    case = case_with(stations=stations, idle_cost_per_day=50.0, overflow_cost_per_day=7.0)
    assert (faults(case), verdict(case).profit) == ([], 2 * (100 - 13 - 5) - 4 * (2 + 7))


@pytest.mark.parametrize(
    ("terms", "changes", "fault"),
    [
        ({"weekdays": "1|2|3|4|5"}, {}, "other_weekday"),
        ({"weekdays": "6"}, {}, None),
        ({}, {"max_pace": 0.8}, "over_request_day"),
        ({"weekdays": "4|5|6"}, {"max_pace": 0.8}, None),
        ({"min_group": 2}, {"max_pace": 0.1}, None),
        ({"min_group": 3}, {}, "below_group"),
        ({}, {"stations": [station("C", max_unloadings_per_day=1)]}, "over_unloading"),
        ({}, {"services": [service("B", "wash", 1, 5.0, 1)]}, "over_wash"),
        ({}, {"services": [service("B", "wash", 2, 5.0)]}, "wrong_arrival"),
        ({}, {"empty_run_fee": 0.0}, "wrong_amount"),
        ({}, {"quotas": [quota("Q", 1, 1, 1, "south", "A")]}, "over_quota"),
        ({}, {"quotas": [quota("Q", 2, 0, 3), quota("Z", 0, 2, 3), quota("Y", 0, 0, 3, "north")]}, None),
        ({}, {"quotas": [quota("Q", 1, 1, 1, "north|south", "A|B")]}, "over_quota"),
        ({}, {"quotas": [quota("Q", 2, 1, 1, "B|south", "A|north")]}, None),
        ({}, {"quotas": [quota("Q", 2, 0, 3)], "used": [used("quota", 1, quota_id="Q")]}, "over_quota"),
        ({"max_per_day": 2}, {"used": [used("request_day", 1, 2, request_id="R")]}, "over_request_day"),
        ({"max_per_day": 2}, {"used": [used("request_day", 1, 1, request_id="R")]}, None),
        ({}, {"bans": [ban("all", 0, 3, cargo="grain")]}, "banned_loaded"),
        ({}, {"bans": [ban("loaded", 2, 2, "north", client="Mill", request_id="R")]}, "banned_loaded"),
        ({}, {"bans": [ban("empty", 0, 3, wagon_type="box", beyond_km=299)]}, "banned_empty"),
        ({}, {"bans": [ban("empty", 0, 3, beyond_km=300), ban("all", 0, 3, wagon_type="tank")]}, None),
        ({}, {"bans": [ban("all", 0, 3, cargo="grain", client="Farm")]}, None),
    ],
)
def test_a_rule_is_a_fault_only_where_it_is_broken(terms, changes, fault):
    assert faults(case_with(terms, **changes)) == ([fault] if fault else [])


def test_conditions_follow_the_wagons():
    wash, empty, load = MOVES
    unwashed = [empty | {"condition": "dirty"}, load | {"condition": "dirty"}]
    assert faults(case_with(), [empty, load]) == ["type_not_there"]
    assert faults(case_with(), unwashed) == ["unfit_to_load"]
    assert faults(case_with({"needs_clean": False}), unwashed) == []
    assert faults(case_with(), [wash | {"kind": "repair"}]) == ["no_service"]
    assert faults(case_with(services=[service("B", "repair", cost=5.0)]), [wash | {"kind": "repair"}]) == [
        "needless_service"
    ]


@pytest.mark.parametrize(
    ("limit", "fault"),
    [
        ({"kind": "standing", "station": "B", "shadow_price": 7.5}, "standing_price"),
        ({"kind": "standing", "station": "A"}, "no_limit"),
        ({"kind": "quota", "quota_id": "none"}, "no_limit"),
        ({"kind": "quota", "station": "B"}, "limit_owner"),
        ({"kind": "standing", "station": "B", "date": None}, "limit_undated"),
        ({"kind": "volume", "request_id": "R"}, "unknown_limit_kind"),
    ],
)
def test_a_price_that_proves_nothing_is_a_fault(limit, fault):
    case = case_with(stations=[station("B", max_standing=1)], overflow_cost_per_day=7.0)
    blank = {"request_id": None, "station": None, "date": day(0), "shadow_price": 1.0}
    assert faults(case, limits=[blank | limit]) == [fault]


def test_a_fault_can_be_told_in_russian():
    fault = verdict(case_with({"min_group": 3})).faults[0]
    assert render(fault, "ru") == "moves: 03.04.2027 по заявке «R» грузится 2 ваг., а наименьшая группа — 3"


@pytest.mark.parametrize(("as_of", "chance"), [(None, 0.75), ("2027-04-02", 0.5)])
def test_a_wagon_under_way_comes_as_the_delays_say_given_that_it_has_not_yet(as_of, chance):
    """It left a day before the start. It can load if it has come by day 2, after a run of at most 3 days."""
    under_way = wagons("A", on=2, wagon_type="box", run_kind="empty", run_days=2, left_date=day(-1))
    case = case_with(
        {"last_date": day(2)}, fleet=[under_way], delays=delays("empty", 2, {1: 0.2, 2: 0.4, 3: 0.2, 4: 0.2})
    )
    found = verdict(case, MOVES[2:], expected_bound=0.0, replan=as_of and {"as_of": as_of})
    assert (found.bound, found.expected_bound) == pytest.approx((100, 100 * chance))
    assert "expected_bound is given as 0.0" in "".join(found.faults)


def field_case(seed):
    """A case of `ruled_case` with every field rule, narrowed bans and delays drawn on top."""
    case, random = ruled_case(seed, days=6, lookahead_days=seed % 8), np.random.default_rng(seed)

    def drawn(table, **choices):
        picks = {
            name: [values[k] for k in random.integers(len(values), size=table.height)]
            for name, values in choices.items()
        }
        return table.with_columns(pl.Series(name, values, table.schema[name]) for name, values in picks.items())

    places, flags = [None, "north", "A", "B"], [True, False, None]
    bans = drawn(
        pl.concat([case.bans] * 3),
        origin=places,
        wagon_type=[None, "box"],
        cargo=[None, None, "ore"],
        request_id=[None, None, "R1"],
        beyond_km=[None, 2.0],
    )
    tables = {
        "quotas": [
            quota("Q1", 2, 0, 4, None, "north"),
            quota("Q2", 1, 2, 9, "A|B|north"),
            quota("Q3", 3, 1, 3, None, "north"),
        ],
        "services": [service("A", "wash", 1, 2.0, 1), service("B", "repair", 2, 1.0, 1), service("C", "wash", 20)],
        "delays": [
            *delays("empty", 1, {1: 0.5, 3: 0.5}),
            *delays("loaded", 2, {1: 0.25, 30: 0.75}),
            *delays("empty", 40, {2: 0.5, 50: 0.5}),
        ],
    }
    return replace(
        case,
        settings=replace(case.settings, max_pace=2.0, empty_run_fee=1.5, overflow_cost_per_day=9.0),
        stations=drawn(
            case.stations,
            max_unloadings_per_day=[None, 1],
            max_standing=[None, 0, 2],
            idle_cost_per_day=[None, 0.0, 12.0],
        ),
        routes=drawn(case.routes, distance_km=[1.0, 2.0, 3.0]),
        requests=drawn(
            case.requests,
            weekdays=[None, "1|5|6"],
            min_group=[None, 2, 4],
            needs_clean=flags,
            leaves_dirty=flags,
            cargo=["ore", None],
        ),
        fleet=drawn(case.fleet, condition=[None, "dirty", "due"]),
        bans=bans,
        **{name: conform(name, pl.DataFrame(rows)) for name, rows in tables.items()},
    )


@pytest.mark.parametrize("seed", range(12))
def test_both_bounds_equal_those_of_a_pass_over_every_arc_at_any_prices(seed):
    case, random = field_case(seed), np.random.default_rng(seed)
    volumes = {
        (name, period): random.uniform(-5, 15)
        for name in case.requests["request_id"]
        for period in periods(case.settings)
    }
    limits = {limit: random.uniform(0, 9) for limit in limit_sizes(case) if random.random() < 0.5}
    owner = {"request_day": "request_id", "quota": "quota_id"}
    blank = dict.fromkeys(["request_id", "station", "quota_id"])
    tables = {
        "moves": pl.DataFrame(),
        "requests": pl.DataFrame(
            {"request_id": name, "period": period, "wagons": 0, "served": 0, "shadow_price": price}
            for (name, period), price in volumes.items()
        ),
        "limits": pl.DataFrame(
            [
                blank | {"kind": kind, owner.get(kind, "station"): name, "date": day(on or 0), "shadow_price": price}
                for (kind, name, on), price in limits.items()
            ],
            infer_schema_length=None,
        ),
    }
    found = Faults()
    typed = well_formed(Claim(tables, SUMMARY), found)
    proof = PricedCase(Rulebook(case), typed["requests"], typed["limits"], case.settings.start, found)
    assert found.found == []
    assert proof.bound(leases_exact=False) == pytest.approx(plain_bound(case, volumes, limits))
    assert proof.expected_bound() == pytest.approx(plain_bound(case, volumes, limits, case.delays.to_dicts()))
