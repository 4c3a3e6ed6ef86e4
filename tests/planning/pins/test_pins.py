from dataclasses import replace

import polars as pl
import pytest

from railplan import InputError, Options, check_plan, plan_case, read_plan, write_plan
from railplan.analysis.check_folder import check_folder
from railplan.planning.pins import graphs
from railplan.planning.prices.wagons import estimate_pin, next_jobs
from railplan.solver import solver
from railplan.solver.monitor import Monitor
from tests.cases import ban, day, pin, request, route, service, small_case, wagons
from tests.planning.pins.cases import FLEET, loads, planned, two_loads
from tests.solver.ways import plan_by

COUNTED = [wagons("A"), wagons("B")]
THIRD = [*two_loads().requests.to_dicts(), request("THIN", "B", "Z", 2, 25.0)]


@pytest.fixture(params=["all lanes", "some lanes"])
def searched_over(request, monkeypatch):
    """A large network is searched over some of its lanes, which must find the same here."""
    if request.param == "some lanes":
        monkeypatch.setattr(graphs, "_MOST_EMPTIES", 20)


def outcome(plan):
    return plan.more["pin_costs"].select("status", "wagons_pinned").row(0)


@pytest.mark.usefixtures("searched_over")
@pytest.mark.parametrize(
    ("given", "loaded", "cost"),
    [
        (pin("P", "send", wagon_number="W1", request_id="GOOD"), {"W1": "GOOD", "W2": "POOR"}, 0),
        (pin("P", "send", wagon_number="W2", request_id="GOOD"), {"W1": "POOR", "W2": "GOOD"}, 20),
        (pin("P", "forbid", wagon_number="W1", request_id="GOOD"), {"W1": "POOR", "W2": "GOOD"}, 20),
        (pin("P", "forbid", wagon_number="W1", station="Z"), {"W2": "GOOD"}, 70),
        (pin("P", "forbid", origin="A", request_id="GOOD"), {"W1": "POOR", "W2": "GOOD"}, 20),
        (pin("P", "hold", 2, wagon_number="W1"), {"W1": "GOOD", "W2": "POOR"}, 0),
        (pin("P", "hold", 4, wagon_number="W2"), {"W1": "GOOD"}, 60),
        (pin("P", "send", wagon_number="W2", station="Y"), {"W1": "GOOD", "W2": "POOR"}, 20),
        (pin("P", "send", 4, wagon_number="W2", station="Y"), {"W1": "GOOD"}, 70),
        (pin("P", "send", wagons=1, origin="B", request_id="GOOD"), {"W1": "POOR", "W2": "GOOD"}, 20),
    ],
)
def test_the_rest_is_planned_around_a_pin(given, loaded, cost):
    plan = planned(given)
    assert (loads(plan), plan.summary.profit, outcome(plan)) == (loaded, 160 - cost, ("kept", 1))
    assert plan.summary.pins == {"count": 1, "cost": cost} == {"count": 1, "cost": plan.more["pin_costs"]["cost"].sum()}
    assert (plan.summary.bound, plan.summary.stopped) == (pytest.approx(160), "pins" if cost else "gap")


@pytest.mark.parametrize(
    ("given", "profit"),
    [
        (pin("P", "send", wagons=1, request_id="THIN"), 125),
        (pin("P", "send", wagons=2, request_id="THIN"), 40),
        (pin("P", "forbid", request_id="POOR"), 125),
        (pin("P", "forbid", 3, request_id="GOOD"), 75),
        (pin("P", "forbid", wagons=1, request_id="POOR"), 125),
        (pin("P", "forbid", origin="B", station="Z"), 100),
        (pin("P", "hold", 4, wagons=1), 100),
        (pin("P", "hold", 4, station="A"), 90),
        (pin("P", "send", wagons=2, station="Y"), 120),
        (pin("P", "send", 4, wagons=1, origin="A", station="Y"), 80),
    ],
)
def test_pins_by_count_need_no_wagon_numbers_and_are_checked(given, profit):
    plan = planned(given, fleet=COUNTED, requests=THIRD)
    assert (plan.summary.profit, outcome(plan)[0]) == (profit, "kept")
    assert (
        "pin P is missed by" in "".join(check_plan(plan.case, planned(fleet=COUNTED, requests=THIRD)).faults)
        or given["action"] == "hold"
    )


@pytest.mark.parametrize(
    "given",
    [
        pin("P", "send", wagon_number="W2", request_id="GOOD"),
        pin("P", "send", wagon_number="W2", station="Y"),
        pin("P", "send", 4, wagon_number="W2", station="B"),
        pin("P", "forbid", wagon_number="W1", request_id="GOOD"),
        pin("P", "forbid", wagon_number="W1", station="Z"),
        pin("P", "forbid", origin="A", request_id="GOOD"),
        pin("P", "hold", 4, wagon_number="W2"),
    ],
)
def test_the_checker_names_a_wagon_that_ignores_its_pin(given):
    (fault,) = check_plan(two_loads(given), planned()).faults
    assert fault.endswith("does not obey pin P")


def test_a_plan_cannot_excuse_itself_by_calling_a_pin_done_or_leaving_it_out():
    plan = planned(pin("P", "hold", 4, wagon_number="W2"))
    costs = plan.more["pin_costs"]
    for changed, fault in [
        (costs.with_columns(status=pl.lit("done")), "said to be carried out"),
        (costs.clear(), "P is missing"),
    ]:
        assert fault in "".join(check_plan(plan.case, replace(plan, more={"pin_costs": changed})).faults)


SEND = pin("P", "send", wagon_number="W2", request_id="GOOD")
W1, W2 = FLEET


@pytest.mark.parametrize(
    ("pins", "changes", "cause"),
    [
        ([SEND | {"wagon_number": "W9"}], {}, "the fleet has no wagon W9"),
        ([SEND | {"request_id": "GONE"}], {}, "no request GONE"),
        ([SEND | {"station": "Y"}], {}, "either a request or a station"),
        ([pin("P", "hold", wagon_number="W1")], {}, "needs an `until` date"),
        ([pin("P", "hold", 2, wagons=1, origin="Y")], {}, "no more wagons that fit"),
        ([pin("P", "forbid", origin="A", request_id="GOOD")], {"fleet": COUNTED}, "cannot be followed"),
        ([SEND], {"good": {"last_date": day(0)}}, "free at B on 2027-04-01 cannot reach A by 2027-04-01"),
        ([SEND, pin("H", "hold", 2, wagon_number="W2")], {}, "free at B on 2027-04-03 cannot reach A by 2027-04-03"),
        ([SEND, pin("F", "forbid", wagon_number="W2", station="A")], {}, "kept from there by F"),
        ([SEND, pin("A", "send", wagon_number="W2", request_id="POOR")], {}, "pin A already sends wagon W2"),
        ([SEND, pin("A", "send", wagon_number="W1", request_id="GOOD")], {}, "filled by other pins"),
        ([SEND], {"good": {"wagon_types": "tank"}}, "takes only wagons of type tank"),
        ([SEND], {"bans": [ban("loaded", 0, 3, "A")]}, "no day on which it can load"),
        ([SEND], {"fleet": [W1, W2 | {"repair_date": day(5)}]}, "after the repair date of wagon W2"),
        ([SEND], {"fleet": [W1, W2 | {"condition": "due"}]}, "cannot be repaired and loaded by 2027-04-03"),
        ([SEND], {"good": {"wagons": 3, "min_group": 3}}, "least group that no other wagons can fill"),
        ([pin("P", "send", wagon_number="W1", station="Y")], {"bans": [ban("all", 0, 3, None, "Y")]}, "no open route"),
    ],
)
def test_an_impossible_pin_is_named_with_its_cause_and_the_plan_is_made_without_it(pins, changes, cause):
    plan = planned(*pins, **changes)
    (warning,) = (warning for warning in plan.case.warnings if warning.code == "pins.impossible")
    assert str(warning).startswith("pins: pin P is impossible") and cause in str(warning)
    assert "закрепление P невыполнимо" in warning.text("ru")
    assert plan.more["pin_costs"].filter(pin_id="P").select("status", "cost").row(0) == ("impossible", 0)


def test_a_count_that_cannot_be_met_holds_for_as_many_as_it_can():
    plan = planned(pin("P", "send", wagons=3, request_id="POOR"), poor={"wagons": 5})
    assert (outcome(plan), loads(plan)) == (("partly", 2), {"W1": "POOR", "W2": "POOR"})
    assert "pin P holds for only 2 wagons: no more wagons can reach" in str(plan.case.warnings[0])


@pytest.mark.usefixtures("searched_over")
def test_a_dirty_wagon_is_washed_on_its_way_to_a_clean_load():
    fleet, clean = [W1, W2 | {"condition": "dirty"}], {"needs_clean": True, "last_date": day(3)}
    plan = planned(SEND, fleet=fleet, good=clean, services=[service("Y", "wash", cost=5.0)])
    assert plan.orders.filter(wagon_number="W2")["kind"].to_list() == ["empty", "wash", "empty", "loaded"]
    assert plan.summary.pins["cost"] == 10 + 5 + 10 + 10


def test_other_wagons_fill_the_least_group_of_a_pinned_wagon():
    plan = planned(SEND, good={"wagons": 2, "min_group": 2, "rate": 20.0})
    assert (loads(plan), plan.summary.profit) == ({"W1": "GOOD", "W2": "GOOD"}, 30)


def test_the_cost_is_shared_by_what_each_pin_loses():
    many = {"wagons": 5, "last_date": day(0)}
    holds = [pin("P1", "hold", 4, wagon_number="W1"), pin("P2", "hold", 4, wagon_number="W2")]
    plan = planned(*holds, pin("P3", "forbid", wagon_number="W1", station="Y"), good=many, poor=many)
    assert plan.more["pin_costs"].select("pin_id", "estimate", "cost").rows() == [
        ("P1", 100, 100),
        ("P2", 60, 60),
        ("P3", 0, 0),
    ]


def test_a_saved_plan_keeps_its_pins_and_passes_the_check_from_its_folder(tmp_path):
    plan = planned(SEND, pin("Q", "hold", 2, wagon_number="W9"))
    write_plan(plan, tmp_path / "plan")
    assert read_plan(tmp_path / "plan").more["pinned_wagons"].select("pin_id", "wagon_number").rows() == [("P", "W2")]
    assert check_folder(plan.case, tmp_path / "plan").faults == ()


@pytest.fixture(scope="module")
def roomy():
    """With volumes to spare all prices are 0, so each loss is a plain difference of margins."""
    return planned(good={"wagons": 5}, poor={"wagons": 5})


def test_next_jobs_come_with_what_each_would_lose(roomy):
    jobs = next_jobs(roomy, "W2").select("request_id", "load_date", "loss", "planned")
    assert jobs.rows() == [("GOOD", day(1), 0, True), ("POOR", day(0), 30, False)]
    with pytest.raises(InputError, match="no wagon W9"):
        next_jobs(roomy, "W9")


def test_a_new_pin_is_estimated_or_refused_from_a_saved_plan(roomy):
    assert estimate_pin(roomy, {"action": "send", "wagon_number": "W1", "request_id": "POOR"}) == 50
    assert estimate_pin(roomy, {"action": "send", "wagons": 1, "request_id": "POOR"}) == 30
    with pytest.raises(InputError, match="has come already"):
        estimate_pin(roomy, {"action": "hold", "wagon_number": "W1", "until": day(0)})
    with pytest.raises(InputError, match="no more than 5"):
        estimate_pin(roomy, {"action": "send", "wagons": 6, "request_id": "POOR"})


def test_under_a_time_limit_the_draft_leaves_time_for_the_plan_that_obeys(monkeypatch):
    limits = []

    def noting(priced, monitor, known, improve=solver.improve):
        limits.append(monitor.options.time_limit)
        return improve(priced, monitor, known)

    monkeypatch.setattr(solver, "improve", noting)
    monkeypatch.setattr(Monitor, "elapsed", 0.0)
    plan_case(two_loads(SEND), Options(time_limit=100))
    assert limits == [40, 100]


def test_a_group_keeps_to_a_pin_that_binds_only_one_of_its_wagon_types():
    case = small_case(
        days=4,
        routes=[route("A", "B", 9)],
        requests=[request("R", "A", "B", 12, 10.0, min_group=10)],
        fleet=[wagons("A", 10, wagon_type="X"), wagons("A", 5, wagon_type="Y")],
        pins=[pin("P", "forbid", request_id="R", wagons=6, wagon_type="X")],
    )
    loads = plan_by("as_large", case, gap=1e-4).moves.filter(kind="loaded")
    assert sorted(loads.select("wagon_type", "wagons").rows()) == [("X", 6), ("Y", 5)]
