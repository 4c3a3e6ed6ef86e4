import pytest

from railplan.model.plan import last_firm_day
from railplan.report.summary_text import changes_text
from tests.cases import ban, day, pin, request, route, wagons
from tests.planning.replan.months import changes, month, replan
from tests.solver.ways import plan_by, runs

FETCHING = {"routes": [route("A", "B"), route("C", "A", empty_days=2, empty_tariff=7.0)], "fleet": [wagons("C", 2)]}


def ordered_on(on, **more):
    return request("R", "A", "B", 1, 100.0, first_date=day(on), last_date=day(on), **more)


def numbered(*places):
    return [wagons(station, on=on, wagon_number=str(number)) for number, (station, on) in enumerate(places, 1)]


def causes(plan):
    return dict(plan.more["wagon_changes"]["wagon_number", "cause"].rows())


@pytest.mark.parametrize(("on", "changed"), [(2, False), (3, True)])
def test_a_small_gain_changes_the_outlook_but_no_commitment(on, changed):
    now = month(ordered_on(on), request("new", "A", "C", 1, 101.5))
    new = replan("as_small", plan_by("as_small", month(ordered_on(on))), now)
    assert (new.summary.replan["change_cost"], last_firm_day(new)) == (2.0, day(2))
    assert changes(new) == [("R", 1, 0), ("new", 0, 1)] * changed
    assert new.summary.stopped == ("gap" if changed else "orders")


@pytest.mark.parametrize(("firm_days", "withdrawn"), [(None, 1), (5, 0), (4, 1)])
def test_a_change_cost_holds_for_the_firm_days_alone(firm_days, withdrawn):
    now = month(ordered_on(4), request("new", "A", "C", 1, 120.0))
    new = replan("as_small", plan_by("as_small", month(ordered_on(4))), now, change_cost=50.0, firm_days=firm_days)
    assert (new.summary.replan["orders_withdrawn"], new.summary.replan["firm_withdrawn"]) == (withdrawn, 0)


def test_looser_terms_take_up_the_gain_that_frozen_days_left():
    now = month(ordered_on(1), request("new", "A", "C", 1, 500.0))
    frozen = replan("as_small", plan_by("as_small", month(ordered_on(1))), now, freeze_days=2)
    assert (frozen.summary.profit, replan("as_small", frozen, now).summary.profit) == (100, 500)


@pytest.mark.parametrize(("terms", "leaves"), [({}, 0), ({"change_cost": 2.0}, 0), ({"freeze_days": 3}, 2)])
def test_an_early_wagon_leaves_early_unless_its_order_is_frozen(terms, leaves):
    asked = request("R", "A", "B", 1, 100.0), request("other", "A", "C", 1, 50.0, first_date=day(5))
    old = plan_by("as_small", month(*asked, fleet=[wagons("A", on=2), wagons("A", on=5)]))
    new = replan("as_small", old, month(*asked, fleet=[wagons("A")]), **terms)
    assert runs(new, "loaded") == [(leaves, "R", 1)]


def test_an_empty_run_whose_load_has_gone_is_dropped():
    old = plan_by("as_small", month(request("R", "A", "B", 2, 100.0), **FETCHING))
    assert runs(replan("as_small", old, month(request("other", "B", "A", 1, 1.0), **FETCHING)), "empty") == []


def test_a_frozen_empty_run_whose_load_has_gone_says_what_it_wastes():
    old = plan_by("as_small", month(request("R", "A", "B", 2, 100.0), **FETCHING))
    new = replan("as_small", old, month(request("other", "B", "A", 1, 1.0), **FETCHING), freeze_days=1)
    assert new.more["wasted_runs"]["origin", "destination", "wagons", "waste"].rows() == [("C", "A", 2, 14)]
    assert (new.case.warnings[-1].code, new.summary.replan["wasted"]) == ("replan.wasted_runs", 14)


def test_a_frozen_empty_run_to_its_load_wastes_nothing():
    case = month(request("R", "A", "B", 2, 100.0), **FETCHING)
    assert "wasted_runs" not in replan("as_small", plan_by("as_small", case), case, freeze_days=1).more


def test_a_change_names_the_wagon_its_old_order_its_new_one_and_the_cause():
    asked, fleet = request("R", "A", "B", 1, 100.0), numbered(("A", 0))
    new = replan("as_small", plan_by("as_small", month(asked, fleet=fleet)), month(asked, fleet=numbered(("A", 2))))
    old_order, new_order = ((day(on), "loaded", "A", "B", "R") for on in (0, 2))
    assert new.more["wagon_changes"].rows() == [("1", *old_order, *new_order, True, "wagon_late")]
    assert new.more["late_wagons"].rows() == [("1", "A", day(0), day(2), 2)]
    assert new.changes["wagons_after", "cause"].rows() == [(0, "wagons_missing"), (1, "better_use")]
    assert "01 Apr: loaded, A → B, R  03 Apr: loaded, A → B, R  the wagon is late" in changes_text(new)
    assert "вагон опаздывает" in changes_text(new, "ru")


@pytest.mark.parametrize(
    ("news", "expected"),
    [
        ({"requests": [request("other", "B", "A", 1, 1.0)]}, {"1": "request_gone"}),
        ({"requests": [request("R", "A", "B", 0, 100.0)]}, {"1": "request_cut"}),
        ({"bans": [ban("loaded", 0, 5)]}, {"1": "not_allowed"}),
        ({"fleet": numbered(("B", 0))}, {"1": "wagon_elsewhere"}),
        ({"fleet": [wagons("C", wagon_number="2")]}, {"1": "wagon_gone", "2": "wagon_new"}),
        ({"fleet": [wagons("C", wagon_number="1", condition="due")]}, {"1": "wagon_unfit"}),
        ({"requests": [request("R", "A", "B", 1, 100.0), request("new", "C", "A", 1, 50.0)]}, {"1": "request_new"}),
        ({"pins": [pin("P", "hold", until=1, wagon_number="1")]}, {"1": "pinned"}),
    ],
)
def test_each_kind_of_news_is_named_as_the_cause(news, expected):
    tables = FETCHING | {"fleet": numbered(("C", 0)), "requests": [request("R", "A", "B", 1, 100.0)]}

    def case(requests, **more):
        return month(*requests, **more)

    assert causes(replan("as_small", plan_by("as_small", case(**tables)), case(**tables | news))) == expected


def test_a_wagon_that_takes_a_late_ones_load_stands_in():
    old = plan_by("as_small", month(ordered_on(1), fleet=numbered(("A", 0), ("A", 1))))
    new = replan("as_small", old, month(ordered_on(1), fleet=numbered(("A", 3), ("A", 1))))
    assert causes(new) == {"1": "wagon_late", "2": "stands_in"}
