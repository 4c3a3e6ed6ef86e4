"""The price search and the dive by themselves, where HiGHS cannot make up for a poor one."""

import logging
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import polars as pl
import pytest

from benchmarks.shapes import random_case
from railplan.analysis.generate.case import generate_case
from railplan.model.options import Options
from railplan.network.build import build_network
from railplan.solver.exact import LpSolution
from railplan.solver.monitor import Monitor
from railplan.solver.rounding.dive import DiveSettings, dive
from railplan.solver.rounding.polish import may_run_needlessly
from railplan.solver.routing import NO_RUNS, arcs_of, carried, routed_profit
from railplan.solver.solver import find_prices, find_wagons, priced_at, solve
from tests.solver.reference import optimum

RATE, WAGONS = pl.col("rate"), pl.col("wagons")


def changed(table, **columns):
    return lambda case: replace(case, **{table: getattr(case, table).with_columns(**columns)})


def paced_contracts(case):
    """A volume's price and those of its days must then move far, and together."""
    case = changed("requests", min_wagons=WAGONS, shortfall_penalty=3 * RATE)(case)
    return replace(changed("stations", max_unloadings_per_day=3)(case), settings=replace(case.settings, max_pace=1.5))


SHAPES = {
    "plain": lambda case: case,
    "one_depot": changed("fleet", station=pl.col("station").first(), date=pl.col("date").min()),
    "rates_far_below_tariffs": changed("requests", rate=RATE / 1000),
    "two_loadings_a_day": changed("stations", max_loadings_per_day=2),
    "paced_contracts": paced_contracts,
}


def shaped(shape):
    return SHAPES[shape](generate_case(stations=15, requests=60, days=15, lookahead_days=5, seed=3))


@pytest.mark.parametrize("shape", SHAPES)
def test_the_search_finds_the_lp_bound_and_one_dive_comes_near_it(shape):
    case, monitor = shaped(shape), Monitor(Options())
    priced, relaxed = find_prices(build_network(case), monitor), optimum(case, whole=False)
    instance, moved = priced.instance, priced.search.levels[-1].turnover
    assert -1e-9 <= (priced.proof.bound - relaxed) / moved <= 1e-4

    settings = DiveSettings(tau=instance.money / 2000, tolerance=1e-4)
    routing = dive(instance, monitor, settings, priced.first_proof.prices, priced.lanes, NO_RUNS, 0).routing
    assert carried(instance, routing).wagons.sum() == routing.wagons.sum()
    assert 0 <= (relaxed - routed_profit(instance, routing)) / moved + 1e-9 <= 5e-3


@pytest.mark.parametrize("seed", [5, 179], ids=["prices_freeze_on_their_way", "dear_limits_have_thin_flows"])
def test_shapes_that_a_plain_search_and_dive_miss_reach_the_gap(seed):
    found = solve(build_network(random_case(seed)[0]), Monitor(Options()))
    assert found.proof.bound - found.profit <= 1e-4 * abs(found.proof.bound)


def test_a_dive_goes_on_warmer_only_where_its_prices_cannot_keep_up(caplog):
    monitor = Monitor(Options(threads=1))
    priced = find_prices(build_network(shaped("paced_contracts")), monitor)

    def coldnesses(coldness, prices):
        caplog.clear()
        with caplog.at_level(logging.DEBUG, "railplan.trace"):
            settings = DiveSettings(priced.instance.money / coldness, tolerance=0.001)
            dive(priced.instance, monitor, settings, prices, priced.lanes, NO_RUNS, 0)
        return list(dict.fromkeys(int(line.split()[2].removeprefix("coldness=")) for line in caplog.messages))

    assert coldnesses(200, priced.proof.prices) == [200]
    assert coldnesses(800_000, 0 * priced.proof.prices) == [800_000, 400_000, 200_000, 100_000]


def test_a_dive_that_is_late_from_its_start_still_tunes_its_prices():
    priced = find_prices(build_network(shaped("two_loadings_a_day")), Monitor(Options()))

    def loss(**parameters):
        instance = replace(priced.instance, parameters=replace(priced.instance.parameters, **parameters))
        settings, late = DiveSettings(instance.money / 300, 1e-4), Monitor(Options(time_limit=1))
        with patch.object(Monitor, "elapsed", 10.0):
            dived = dive(instance, late, settings, priced.first_proof.prices, priced.lanes, NO_RUNS, 0)
        return priced.proof.bound - routed_profit(instance, dived.routing)

    assert loss() < loss(late_steps=1) / 2


def test_a_mip_gets_the_arcs_in_use_and_only_the_best_of_the_others():
    arcs = arcs_of(np.arange(5), np.arange(5) + 5, np.arange(5))
    relaxed = LpSolution(arcs, np.array([0, 0.5, 0, 0, 2]), np.array([3.0, 0, 1, 2, 0]), np.zeros(0), 0.0, 1)
    assert relaxed.likely_arcs(unused=1).listed.tolist() == [1, 2, 4]


def test_the_trace_has_a_line_for_each_round(caplog):
    monitor = Monitor(Options(threads=1))
    with caplog.at_level(logging.DEBUG, "railplan.trace"):
        find_wagons(find_prices(build_network(shaped("plain")), monitor), monitor)
    assert caplog.messages[0].startswith("search coldness=40 ")
    assert {line.split()[1] for line in caplog.messages if line.startswith("dive")} >= {"day=0", "day=10"}
    assert {line.split()[0] for line in caplog.messages} >= {"search", "proof", "dive", "plan"}


def test_the_plan_does_not_depend_on_the_threads():
    network, monitors = build_network(shaped("two_loadings_a_day")), [Monitor(Options(threads=n)) for n in (1, 2)]
    monitors[1].threads = 2  # on a machine with one core too
    one, two = (find_wagons(find_prices(network, monitor), monitor) for monitor in monitors)
    assert one.runs.equals(two.runs)
    assert one.proof.bound == two.proof.bound


def dived_roughly(case, monitor, may_stop=False):
    network = build_network(case)
    priced = priced_at(network, network.limits["penalty"].to_numpy() * 0.0)
    instance = replace(priced.instance, parameters=replace(priced.instance.parameters, small_set=0))
    settings = DiveSettings(tau=instance.money / 1000, tolerance=0.01, may_stop=may_stop)
    return instance, dive(instance, monitor, settings, priced.proof.prices, priced.lanes, NO_RUNS, 0), settings.tau


@pytest.mark.parametrize("may_stop", [True, False])
def test_an_overdue_dive_ends_with_its_first_day_only_if_there_is_another_plan(may_stop):
    monitor = Monitor(Options(time_limit=1))
    with patch.object(Monitor, "elapsed", 10.0):
        instance, dived, _ = dived_roughly(shaped("plain"), monitor, may_stop)
    assert dived.hurried
    assert (dived.routing.arcs.tail.max() < instance.nodes_a_day) == may_stop


@pytest.mark.parametrize(("tariff", "needless"), [(pl.col("distance_km") * 20.0, False), (pl.lit(0.0), True)])
def test_empty_runs_are_looked_at_again_where_tariffs_ignore_their_length(tariff, needless):
    instance, dived, tau = dived_roughly(changed("routes", empty_tariff=tariff)(shaped("plain")), Monitor(Options()))
    assert may_run_needlessly(instance, dived.routing, tau) == needless
