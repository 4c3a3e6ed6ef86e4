from dataclasses import replace
from unittest.mock import patch

import numpy as np
import polars as pl
import pytest

from railplan import InputError, check_plan
from railplan.analysis.generate.case import generate_case
from railplan.model.tables.inputs import conform
from railplan.planning.terms import Terms
from tests.cases import ban, day, request, route, wagons
from tests.planning.replan.months import ORDERED, actual, changes, followed, month, replan
from tests.planning.samples import ruled_case
from tests.solver.reference import optimum
from tests.solver.ways import both_sizes, plan_by, runs


@both_sizes
@pytest.mark.parametrize(("seed", "as_of"), [(0, 0), (3, 2), (1, 5)])
def test_unchanged_input_changes_no_order_even_where_changes_are_free(way, seed, as_of):
    old = plan_by(way, ruled_case(seed))
    new = replan(way, old, followed(old, as_of), as_of, freeze_days=0, change_cost=0)
    assert changes(new) == []
    assert not new.moves.filter(pl.col("depart_date") < day(as_of)).height


@pytest.mark.parametrize("seed", range(5))
def test_old_prices_prove_the_rest_of_a_followed_plan(seed):
    old = plan_by("as_small", ruled_case(seed))
    for as_of in (2, 4):
        with patch("railplan.planning.pricing.find_prices") as search:
            replan("as_small", old, followed(old, as_of), as_of)
        search.assert_not_called()


@pytest.mark.parametrize("rules", [False, True])
def test_unchanged_input_changes_no_order_of_a_plan_short_of_the_optimum(rules):
    old = plan_by(
        "as_large", generate_case(stations=20, requests=30, days=20, lookahead_days=10, rules=rules), gap=0.01
    )
    for as_of in (0, 7, 15):
        assert changes(replan("as_large", old, followed(old, as_of), as_of, gap=0.01)) == []


@both_sizes
def test_actuals_count_against_the_volume_but_not_in_the_lookahead(way):
    case = month(request("R", "A", "B", 5, 10.0), fleet=[wagons("A", 20)], lookahead_days=2)
    now = replace(case, actuals=conform("actuals", pl.DataFrame([actual("R", 0, 1), actual("R", 1, 2)])))
    new = replan(way, plan_by(way, case), now, as_of=2)
    assert runs(new, "loaded") == [(2, "R", 2), (6, "R", 5)]
    assert new.summary.replan["loaded"] == {"R": 3}


@both_sizes
@pytest.mark.parametrize(("loaded", "left"), [(1, [(2, "R", 2)]), (3, []), (9, [])])
def test_actuals_count_against_the_minimum(way, loaded, left):
    asked = request("R", "A", "B", 5, 1.0, min_wagons=3, shortfall_penalty=50.0)
    tables = {"routes": [route("A", "B"), route("C", "A", empty_tariff=5.0)], "fleet": [wagons("C", 9)]}
    old = plan_by(way, month(asked, **tables))
    new = replan(way, old, month(asked, actuals=[actual("R", 0, loaded)], **tables), as_of=1, change_cost=0)
    assert [(2, name, count) for _, name, count in runs(new, "loaded")] == left
    assert new.shortfalls.is_empty()


@both_sizes
@pytest.mark.parametrize(("freeze_days", "served"), [(3, "R"), (2, "new")])
def test_frozen_orders_stay_whatever_a_change_would_gain(way, freeze_days, served):
    now = month(ORDERED, request("new", "A", "C", 1, 1000.0))
    new = replan(way, plan_by(way, month(ORDERED)), now, as_of=1, freeze_days=freeze_days)
    assert [name for _, name, _ in runs(new, "loaded")] == [served]
    assert new.summary.bound == pytest.approx(1000, rel=1e-4)
    assert new.summary.status == ("feasible" if served == "R" else "optimal")


@both_sizes
def test_a_frozen_order_keeps_the_wagons_that_came_and_gets_the_late_one_afterwards(way):
    asked = request("R", "A", "B", 3, 10.0)
    old = plan_by(way, month(asked, fleet=[wagons("A", 3)]))
    new = replan(way, old, month(asked, fleet=[wagons("A", 2), wagons("A", on=1)]))
    assert runs(new, "loaded") == [(0, "R", 2), (1, "R", 1)]
    assert (new.summary.replan["orders_withdrawn"], new.summary.replan["orders_added"]) == (1, 1)


@both_sizes
@pytest.mark.parametrize(("change_cost", "expected"), [(4.01, []), (3.99, [("R", 1, 0), ("new", 0, 1)])])
def test_an_order_changes_only_where_the_gain_beats_the_change_cost(way, change_cost, expected):
    now = month(ORDERED, request("new", "A", "C", 1, 14.0))
    assert changes(replan(way, plan_by(way, month(ORDERED)), now, change_cost=change_cost, firm_days=6)) == expected


@both_sizes
def test_a_cancelled_request_frees_its_frozen_wagon(way):
    other = request("other", "A", "C", 1, 4.0)
    new = replan(way, plan_by(way, month(ORDERED, other)), month(other), freeze_days=6)
    assert changes(new) == [("R", 1, 0), ("other", 0, 1)]


@both_sizes
def test_a_new_request_takes_a_spare_wagon_and_leaves_the_orders(way):
    fleet = [wagons("A", 2)]
    now = month(ORDERED, request("new", "A", "C", 1, 1000.0), fleet=fleet)
    assert changes(replan(way, plan_by(way, month(ORDERED, fleet=fleet)), now)) == [("new", 0, 1)]


@both_sizes
@pytest.mark.parametrize(("kind", "loading_day"), [("loaded", 3), ("empty", 4)])
def test_a_new_ban_moves_even_frozen_orders(way, kind, loading_day):
    tables = {"routes": [route("A", "B"), route("C", "A")], "fleet": [wagons("C")]}
    asked = request("R", "A", "B", 1, 10.0)
    new = replan(way, plan_by(way, month(asked, **tables)), month(asked, bans=[ban(kind, 0, 2)], **tables))
    assert runs(new, "loaded") == [(loading_day, "R", 1)]


@both_sizes
def test_a_station_that_is_gone(way):
    asked = request("R", "C", "D", 1, 10.0)
    routes = [route("B", "C", empty_tariff=5.0), route("C", "D")]
    old = plan_by(way, month(asked, routes=[*routes, route("B", "A"), route("A", "C")], fleet=[wagons("B")]))
    new = replan(way, old, month(asked, routes=routes, fleet=[wagons("B")]))
    assert runs(old, "empty") == [(0, "BA", 1), (1, "AC", 1)]
    assert [lane for _, lane, _ in runs(new, "empty")] == ["BC"]


@both_sizes
def test_a_wagon_type_that_is_gone(way):
    asked, tanks = request("R", "A", "B", 2, 10.0), wagons("A", wagon_type="tank")
    old = plan_by(way, month(asked, fleet=[wagons("A", wagon_type="box"), tanks]))
    new = replan(way, old, month(asked, fleet=[tanks]))
    assert new.changes["wagon_type", "wagons_before", "wagons_after"].rows() == [("box", 1, 0)]


@both_sizes
def test_a_replan_of_a_replan_remembers_what_was_loaded(way):
    asked = request("R", "A", "B", 5, 10.0, max_per_day=1)
    first = replan(way, plan_by(way, month(asked, fleet=[wagons("A", 9)])), month(asked, fleet=[wagons("A", 7)]), 2)
    second = replan(way, first, month(asked, fleet=[wagons("A", 6)]), as_of=3)
    assert second.summary.replan["loaded"] == {"R": 3}
    assert runs(second, "loaded") == [(3, "R", 1), (4, "R", 1)]
    assert "no actuals" in str(second.case.warnings[0])
    with pytest.raises(InputError, match="2027-04-03 to 2027-04-06"):
        replan(way, first, month(asked), as_of=1)


@pytest.mark.parametrize(
    ("settings", "as_of", "message"),
    [
        ({"start": day(1)}, 1, "the case is for 6 from 2027-04-02"),
        ({"days": 5}, 1, "the case is for 5 from 2027-04-01"),
        ({}, -1, "as-of date 2027-03-31"),
        ({}, 6, "as-of date 2027-04-07"),
    ],
)
def test_another_month_is_refused(settings, as_of, message):
    case = month(ORDERED)
    with pytest.raises(InputError, match=message):
        replan("as_small", plan_by("as_small", case), replace(case, settings=replace(case.settings, **settings)), as_of)


@pytest.mark.parametrize(
    "terms", [{"freeze_days": -1}, {"firm_days": -1}, {"change_cost": -1.0}, {"change_cost": float("nan")}]
)
def test_senseless_terms_are_refused(terms):
    with pytest.raises(InputError, match="0 or more"):
        Terms(day(0), **terms)


def perturbed(case, seed):
    """Each table loses some rows and takes some from another case, and the look-ahead changes."""
    random, other = np.random.default_rng(seed), ruled_case(seed + 1000)

    def mixed(name, *key):
        own, new = getattr(case, name), getattr(other, name)
        rows = pl.concat([new.filter(random.random(new.height) < 0.25), own.filter(random.random(own.height) < 0.9)])
        return rows.unique(key, keep="first", maintain_order=True) if key else rows

    return replace(
        case,
        settings=replace(case.settings, lookahead_days=int(random.choice([5, 5, 0, 8]))),
        stations=other.stations if seed % 2 else case.stations,
        routes=mixed("routes", "origin", "destination"),
        requests=mixed("requests", "request_id"),
        fleet=mixed("fleet"),
        bans=mixed("bans"),
    )


@both_sizes
@pytest.mark.parametrize("seed", range(3))
def test_any_change_gives_a_checked_plan_which_is_the_best_if_changes_are_free(way, seed):
    old, as_of = plan_by("as_small", ruled_case(seed)), seed % 6
    now = perturbed(followed(old, as_of), seed)
    kept = replan(way, old, now, as_of, gap=1e-4, freeze_days=seed % 4, change_cost=(None, 3.0, 1e6)[seed % 3])
    free = replan(way, old, now, as_of, freeze_days=0, change_cost=0)
    best = optimum(free.case, whole=True)
    assert not check_plan(kept.case, kept).faults
    assert kept.summary.profit - 1e-6 <= best <= kept.summary.bound + 1e-6
    assert free.summary.profit == pytest.approx(best)
