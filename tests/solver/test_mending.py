"""A small upset is patched with no new solve, and a large one is not."""

from dataclasses import replace
from unittest.mock import patch

import polars as pl
import pytest

from railplan.analysis.generate.case import generate_case
from railplan.model.options import Options, relative_gap
from railplan.network.arcs import profit_of
from railplan.network.build import build_network
from railplan.network.model import Start
from railplan.network.rules.given_orders import GIVEN, HeldOrders, less
from railplan.solver.instance import instance_of
from railplan.solver.mend import solve_holding
from railplan.solver.monitor import Monitor
from railplan.solver.parameters import PARAMETERS
from railplan.solver.rounding.spare_wagons import with_spare_wagons_sent
from railplan.solver.routing import NO_RUNS, carry_out, runs_of
from railplan.solver.solver import solve
from tests.cases import request, route, small_case, wagons

GAP = 1e-3


class SolvedAgain(Exception):
    pass


@pytest.fixture(scope="module")
def planned():
    network = build_network(generate_case(stations=30, requests=250, days=15, lookahead_days=5))
    assert network.supply.sum() >= PARAMETERS.patched_fleet
    return network, solve(network, Monitor(Options()))


def with_late_wagons(network, count):
    supply = network.supply.copy()
    station = supply[0, 0].argmax()
    assert supply[0, 0, station] >= count
    supply[0, [0, 2], station] += [-count, count]
    return replace(network, supply=supply)


def mended(planned, late, gap):
    network, old = with_late_wagons(planned[0], late), planned[1]
    orders = HeldOrders(3, given=old.runs.with_columns(bonus=100.0).cast(GIVEN))
    with patch("railplan.solver.mend.solve", side_effect=SolvedAgain):
        return network, solve_holding(network, Monitor(Options(gap=gap)), Start(old.proof.prices, old.runs), orders)


def test_one_late_wagon_gets_new_work_and_the_others_keep_theirs(planned):
    network, found = mended(planned, late=1, gap=GAP)
    possible = carry_out(network, planned[1].runs)
    assert less(possible, found.runs).is_empty()
    assert less(found.runs, carry_out(network, found.runs)).is_empty()
    assert found.profit > profit_of(network, possible)
    assert relative_gap(found.profit, found.proof.bound) <= GAP


@pytest.mark.parametrize(("late", "gap"), [(1, 1e-6), (60, GAP)])
def test_a_patch_that_is_not_proved_good_enough_is_not_taken(planned, late, gap):
    with pytest.raises(SolvedAgain):
        mended(planned, late, gap)


def test_spare_wagons_take_the_best_loads_that_have_room():
    asked = [request("GOOD", "B", "Z", 1, 90.0), request("FAIR", "A", "Z", 1, 50.0), request("LOSS", "C", "Z", 5, 1.0)]
    routes = [route("A", "B"), route("A", "C", empty_tariff=2.0), *(route(origin, "Z") for origin in "ABC")]
    network = build_network(small_case(days=4, routes=routes, requests=asked, fleet=[wagons("A", 3)]))
    instance = instance_of(network)
    runs = runs_of(instance, with_spare_wagons_sent(instance, Monitor(Options()), NO_RUNS))
    loaded = runs.filter(kind="loaded").join(network.demands.select("demand", "request_id"), "demand")
    assert sorted(loaded.select("request_id", "wagons").rows()) == [("FAIR", 1), ("GOOD", 1)]
    assert runs.filter(pl.col("kind") == "empty")["wagons"].to_list() == [1]
