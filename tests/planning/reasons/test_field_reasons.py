"""Each field rule as the reason why a request gets less than it asks, and as a bottleneck."""

from dataclasses import replace

import polars as pl
import pytest

from railplan import Options
from railplan.analysis.bunching import bunching
from railplan.analysis.explain import explain_request
from railplan.model.tables.inputs import conform
from railplan.planning.reasons.messages import condition_message
from railplan.planning.terms import Terms
from tests.cases import ban, day, pin, quota, request, route, service, small_case, station, used, wagons
from tests.planning.samples import best_plan
from tests.replans import make_replan

LANES = [route("A", "B"), route("A", "C"), route("D", "A", empty_tariff=3.0, distance_km=500.0)]
THURSDAY, SUNDAY = "4", "7"  # day 0 is a Thursday


def planned(*requests, fleet=None, **more):
    return best_plan(small_case(routes=LANES, requests=requests, fleet=fleet or [wagons("A", 9)], **more))


def explained(plan):
    """Of request R: wagons served, the reason, the break-even rate, and all that is said."""
    (one,) = explain_request(plan, "R")
    return (one.row["served"], one.row["reason"], one.row["break_even_rate"]), " ".join(one.details)


def best_limit(plan):
    return plan.more["bottlenecks"].select("kind", "station", "quota_id", "worth").row(0)


def test_no_weekday_of_the_request_falls_in_its_window():
    verdict, text = explained(planned(request("R", "A", "B", 1, 10.0, weekdays=SUNDAY)))
    assert verdict == (0, "weekdays", None)
    assert "It loads only on Sunday." in text


def test_the_only_wagon_comes_after_the_last_working_day():
    plan = planned(request("R", "A", "B", 1, 10.0, weekdays=THURSDAY), fleet=[wagons("D")])
    assert explained(plan)[0] == (0, "weekdays", None)


def test_a_request_would_pay_on_its_day_off():
    """The wagon free on Thursday has a better load that day. The one free on Friday has none."""
    requests = [
        request("R", "A", "B", 1, 10.0, weekdays=THURSDAY),
        request("rich", "A", "C", 2, 25.0, last_date=day(0)),
    ]
    verdict, text = explained(planned(*requests, fleet=[wagons("A"), wagons("A", on=1)]))
    assert verdict == (0, "weekdays", pytest.approx(25))
    assert "It would pay on a day of the week on which it does not load." in text


def test_the_pace_names_its_setting():
    verdict, text = explained(planned(request("R", "A", "B", 6, 10.0), fleet=[wagons("A", 9, on=2)], max_pace=1.0))
    assert verdict == (2, "pace", None)
    assert "even pace of 2 a day, which max_pace sets" in text


def test_what_is_left_of_a_request_is_less_than_a_group():
    verdict, text = explained(planned(request("R", "A", "B", 6, 10.0, min_group=4, max_per_day=4)))
    assert verdict == (4, "group", None)
    assert "only in groups of 4" in text


def test_the_break_even_rate_of_a_group_says_whether_it_is_for_all_of_it():
    plan = planned(request("R", "A", "B", 4, 10.0, min_group=4), request("rich", "A", "C", 20, 25.0))
    row = plan.requests.row(0, named=True)
    assert condition_message(row) == "if 4 loads are added"
    assert condition_message(row | {"break_even_loads": 1}).endswith("a group of 4 may need more")


def test_unloading_slots_go_to_the_better_rate():
    stations = [station("B", max_unloadings_per_day=1)]
    plan = planned(request("R", "A", "B", 1, 10.0), request("rich", "A", "B", 9, 25.0), stations=stations)
    verdict, text = explained(plan)
    assert verdict == (0, "unloading_limit", pytest.approx(25))
    assert "The limit of 1 a day is reached on 2027-04-02 to 2027-04-04." in text
    assert best_limit(plan) == ("unloading", "B", None, pytest.approx(2 * 25))


@pytest.mark.parametrize(("allowed", "worth"), [(0, None), (2, 10 - 3)])
def test_a_quota_keeps_wagons_away(allowed, worth):
    quotas = [quota("Q", allowed, 0, 2, destination="A")]
    plan = planned(request("R", "A", "B", 5, 10.0), fleet=[wagons("D", 9)], quotas=quotas)
    verdict, text = explained(plan)
    assert verdict[:2] == (allowed, "quota")
    assert f"Quota Q allows {allowed} empty wagon" in text
    assert worth is None or best_limit(plan) == ("quota", None, "Q", pytest.approx(worth))


def test_a_replan_says_what_is_left_of_a_quota():
    quotas = [quota("Q", 3, 0, 2, destination="A")]
    old = planned(request("R", "A", "B", 5, 10.0), fleet=[wagons("D", 9)], quotas=quotas)
    case = replace(old.case, used=conform("used", pl.DataFrame([used("quota", 2, quota_id="Q")])))
    assert "has 1 empty wagon left." in explained(make_replan(old, case, Terms(day(0)), Options()))[1]


@pytest.mark.parametrize("condition", ["dirty", "due"])
def test_the_only_wagons_are_unfit(condition):
    plan = planned(request("R", "A", "B", 1, 10.0, needs_clean=True), fleet=[wagons("A", condition=condition)])
    assert explained(plan)[0] == (0, "condition", None)


def test_a_wash_costs_more_than_the_rate():
    dirty, wash = [wagons("A", condition="dirty")], [service("A", "wash", cost=14.0)]
    verdict, text = explained(planned(request("R", "A", "B", 1, 10.0, needs_clean=True), fleet=dirty, services=wash))
    assert verdict == (0, "condition", pytest.approx(14))
    assert "A dirty one would pay" in text


def test_one_more_wash_slot_is_worth_a_load_less_its_cost():
    dirty, wash = [wagons("A", 9, condition="dirty")], [service("A", "wash", cost=4.0, max_per_day=1)]
    plan = planned(request("R", "A", "B", 9, 10.0, needs_clean=True), fleet=dirty, services=wash)
    assert best_limit(plan) == ("wash", "A", None, pytest.approx(2 * (10 - 4)))


def test_one_more_storage_place_saves_the_overflow_each_day():
    plan = planned(fleet=[wagons("B", 9)], stations=[station("B", max_standing=2)], overflow_cost_per_day=5.0)
    assert best_limit(plan) == ("standing", "B", None, pytest.approx(3 * 5))


@pytest.mark.parametrize(("cargo", "verdict"), [("coal", (0, "banned")), ("sand", (0, "other_work"))])
def test_a_narrowed_ban_is_blamed_only_where_it_fits(cargo, verdict):
    requests = [request("R", "A", "B", 1, 10.0, cargo=cargo), request("rich", "A", "C", 20, 25.0)]
    found, text = explained(planned(*requests, bans=[ban("loaded", 0, 2, cargo="coal")]))
    assert (found[:2], "only for coal" in text) == (verdict, cargo == "coal")


def test_a_pin_that_bars_a_request_is_its_reason():
    verdict, text = explained(planned(request("R", "A", "B", 1, 10.0), pins=[pin("P1", "forbid", request_id="R")]))
    assert verdict == (0, "pinned", None)
    assert "Pins that name it: P1." in text


def test_loadings_in_a_heap_are_warned_of_with_the_setting_that_spreads_them():
    heap = {"fleet": [wagons("A", 40, on=9)], "days": 10}
    (warning,) = bunching(planned(request("R", "A", "B", 40, 10.0), **heap))
    assert "40 wagons load on 2027-04-10, where an even plan would load 4" in warning.cause
    assert "max_pace = 2" in warning.cause


@pytest.mark.parametrize("terms", [{"first_date": day(9)}, {"min_group": 40}, {"max_per_day": 4}])
def test_a_heap_that_was_asked_for_or_is_small_is_no_cause_for_a_warning(terms):
    assert bunching(planned(request("R", "A", "B", 40, 10.0, **terms), fleet=[wagons("A", 40, on=9)], days=10)) == []
