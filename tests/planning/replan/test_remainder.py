from dataclasses import replace

import polars as pl
import pytest

from railplan.planning.replan.remainder import whole_case
from tests.cases import day, quota, request, route, station, used, wagons
from tests.planning.replan.months import actual, followed, month, replan
from tests.solver.ways import plan_by, runs


def test_a_replan_keeps_the_pace_of_the_whole_month():
    asked, tables = request("R", "A", "B", 12, 10.0), {"fleet": [wagons("A", 12)], "max_pace": 1.5}
    old = plan_by("as_small", month(asked, **tables))
    new = replan("as_small", old, month(asked, actuals=[actual("R", 0, 6)], **tables), as_of=4)
    assert runs(new, "loaded") == [(4, "R", 3), (5, "R", 3)]


def test_loadings_of_the_morning_come_off_that_days_limits():
    asked, fleet = request("R", "A", "B", 9, 10.0, max_per_day=3), [wagons("A", 9)]
    old = plan_by("as_small", month(asked, fleet=fleet))
    assert runs(replan("as_small", old, month(asked, fleet=fleet, actuals=[actual("R", 5, 2)]), 5), "loaded") == [
        (5, "R", 1)
    ]


def test_wagons_loaded_earlier_come_off_the_day_on_which_they_unload():
    asked = [request("slow", "C", "B", 2, 10.0), request("R", "A", "B", 3, 10.0, first_date=day(2), last_date=day(2))]
    routes = [route("A", "B"), route("C", "B", loaded_days=3)]
    case = month(*asked, routes=routes, fleet=[wagons("A", 3)], stations=[station("B", max_unloadings_per_day=3)])
    now = replace(case, actuals=pl.DataFrame([actual("slow", 0, 2)]))
    assert runs(replan("as_small", plan_by("as_small", case), now, as_of=1), "loaded") == [(2, "R", 1)]


def under_quota(**tables):
    routes, asked = [route("A", "B"), route("C", "A")], request("R", "A", "B", 9, 10.0)
    tables.setdefault("fleet", [wagons("C", 1), wagons("C", 1, on=1), wagons("C", 5, on=3)])
    return month(asked, routes=routes, quotas=[quota("Q", 3, 0, 5, "C")], **tables)


def test_empty_runs_of_every_earlier_plan_come_off_a_quota():
    first = plan_by("as_small", under_quota(fleet=[wagons("C", 1), wagons("C", 1, on=1)]))
    second = replan("as_small", first, followed(first, 1), as_of=1)
    third = replan("as_small", second, under_quota(fleet=[wagons("C", 5)]), as_of=2)
    assert (third.summary.replan["quotas_used"], third.case.quotas["wagons"].item()) == ({"Q": 2}, 1)
    assert runs(third, "empty") == [(2, "CA", 1)]


def test_a_true_count_of_a_quota_overrules_the_old_plan():
    new = replan("as_small", plan_by("as_small", under_quota()), under_quota(used=[used("quota", 3, quota_id="Q")]), 1)
    assert runs(new, "empty") == []


@pytest.mark.parametrize("forecast", [{}, {"forecast": [request("next", "A", "B", 1, 5.0)]}])
def test_the_whole_months_case_can_be_had_back_from_a_replan(forecast):
    case = under_quota(actuals=[actual("R", 1, 1)], used=[used("quota", 1, quota_id="Q")], **forecast)
    whole = whole_case(replan("as_small", plan_by("as_small", case), case, as_of=2))
    assert whole.requests.equals(case.requests) and whole.quotas.equals(case.quotas)
    assert (whole.forecast is None) == (not forecast)
