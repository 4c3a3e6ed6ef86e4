"""Of plans with equal profit: the fewest empty kilometres, and then the earliest loading."""

import pytest

from tests.cases import request, route, small_case, wagons
from tests.solver.ways import every_way, plan_by, runs

pytestmark = [every_way, pytest.mark.parametrize(("near", "far"), ["BC", "CB"])]
ASKED = [request("R", "A", "Z", 1, 10.0)]


def test_the_nearer_wagon_is_fetched_even_if_it_loads_later(way, near, far):
    routes = [route(near, "A", empty_days=3, distance_km=100), route(far, "A", distance_km=101), route("A", "Z")]
    plan = plan_by(way, small_case(days=6, routes=routes, requests=ASKED, fleet=[wagons("B"), wagons("C")]))
    assert runs(plan, "empty") == [(0, f"{near}A", 1)]


def test_at_equal_distance_the_wagon_that_loads_earlier_is_fetched(way, near, far):
    routes = [route(near, "A", distance_km=100), route(far, "A", empty_days=3, distance_km=100), route("A", "Z")]
    plan = plan_by(way, small_case(days=6, routes=routes, requests=ASKED, fleet=[wagons("B"), wagons("C")]))
    assert runs(plan, "loaded") == [(1, "R", 1)]


def test_of_equally_paid_requests_the_nearer_is_served(way, near, far):
    routes = [route("A", near, distance_km=100), route("A", far, distance_km=500), route("B", "Z"), route("C", "Z")]
    asked = [request(origin, origin, "Z", 1, 10.0) for origin in "BC"]
    plan = plan_by(way, small_case(days=6, routes=routes, requests=asked, fleet=[wagons("A")]))
    assert runs(plan, "loaded") == [(1, near, 1)]


def test_a_free_run_is_not_made_for_nothing(way, near, far):
    routes = [route(a, b, empty_tariff=0.0, distance_km=50) for a, b in [(near, far), (far, near), (near, "Z")]]
    asked = [request("R", near, "Z", 1, 10.0)]
    plan = plan_by(way, small_case(days=6, routes=routes, requests=asked, fleet=[wagons(near, 3)]))
    assert (runs(plan, "loaded"), runs(plan, "empty")) == ([(0, "R", 1)], [])


def test_distance_never_outweighs_money(way, near, far):
    routes = [route(near, "A", empty_tariff=1.01, distance_km=1), route(far, "A", distance_km=9000), route("A", "Z")]
    plan = plan_by(way, small_case(routes=routes, requests=ASKED, fleet=[wagons("B"), wagons("C")]))
    assert runs(plan, "empty") == [(0, f"{far}A", 1)]
