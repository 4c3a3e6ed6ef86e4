from dataclasses import asdict, replace

import pytest

from railplan.model.tables.outputs import MOVES
from tests.cases import day, request, route, small_case, wagons
from tests.planning.samples import best_plan, ruled_case


@pytest.fixture(scope="module")
def plan():
    """The wagon loads on day 0, returns empty on day 2, and loads again in the look-ahead on day 4."""
    terms = {"last_date": day(0), "min_wagons": 2, "shortfall_penalty": 3.0}
    routes = [route("A", "B", loaded_days=2, distance_km=300.0), route("B", "A", 1, 2, 10.0, distance_km=100.0)]
    requests, fleet = [request("R", "A", "B", 2, 50.0, **terms)], [wagons("A")]
    return best_plan(small_case(4, 3, 1.0, routes=routes, requests=requests, fleet=fleet))


def test_moves_are_in_codes_dates_and_signed_money(plan):
    assert plan.moves.schema == MOVES.schema
    assert plan.moves.rows() == [
        ("loaded", "A", "B", day(0), day(2), 1, "R", 0, None, 50, 300, None, None),
        ("empty", "B", "A", day(2), day(4), 1, None, 0, None, -10, 100, None, None),
        ("loaded", "A", "B", day(4), day(6), 1, "R", 1, None, 50, 300, None, None),
    ]


def test_month_is_kept_apart_from_the_lookahead(plan):
    month, ahead = asdict(plan.summary.month), asdict(plan.summary.lookahead)
    assert {name: (month[name], ahead[name]) for name in month} == {
        "profit": (37, 46),
        "revenue": (50, 50),
        "empty_tariffs": (10, 0),
        "idle_cost": (0, 1),
        "penalties": (3, 3),
        "wagons_asked": (2, 2),
        "wagons_loaded": (1, 1),
        "idle_wagon_days": (0, 1),
        "profit_per_wagon_day": (37 / 4, 46 / 3),
        "empty_km_share": (0.25, 0),
        "turnover_days": (4, 3),
        "served_share": (0.5, 0.5),
        "service_cost": (0, 0),
    }
    assert (plan.summary.profit, plan.summary.status, plan.summary.stopped) == (83, "optimal", "gap")


def test_case_with_nothing_to_do_has_an_empty_plan_and_no_ratios():
    plan = best_plan(small_case(routes=[route("A", "B")]))
    assert (plan.moves.height, plan.requests.height, plan.summary.month.turnover_days) == (0, 0, None)


def test_request_for_no_wagons_is_priced_out_of_the_proof():
    requests = [request("none", "A", "B", 0, 90.0), request("R", "A", "B", 5, 10.0)]
    plan = best_plan(small_case(routes=[route("A", "B")], requests=requests, fleet=[wagons("A")]))
    assert plan.summary.bound == pytest.approx(10)
    assert plan.requests.filter(request_id="none").select("shadow_price", "reason").rows() == [(80, None)]


def test_tables_do_not_depend_on_the_order_of_the_cases_rows():
    case = ruled_case(3)
    one = best_plan(case)
    other = best_plan(replace(case, **{name: frame.reverse() for name, frame in case.tables().items()}))
    for table in ("moves", "requests", "limits", "shortfalls", "values"):
        assert getattr(one, table).equals(getattr(other, table))
