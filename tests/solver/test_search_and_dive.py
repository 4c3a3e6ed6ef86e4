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
from railplan.solver.instance import instance_of, whole
from railplan.solver.monitor import Monitor
from railplan.solver.parameters import PARAMETERS
from railplan.solver.prices.certain import CertainKernel
from railplan.solver.prices.search import settle
from railplan.solver.rounding.dive import dive
from railplan.solver.rounding.polish import may_run_needlessly
from railplan.solver.rounding.tuner import DiveSettings
from railplan.solver.routing import arcs_of, carried, routed_profit
from railplan.solver.solver import find_prices, find_wagons, priced_at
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
    instance, moved = priced.instance, priced.search.level.turnover
    assert -1e-9 <= (priced.proof.bound - relaxed) / moved <= 1e-4

    settings = DiveSettings(tau=instance.money / 2000, tolerance=1e-4)
    routing = dive(instance, monitor, settings, priced.proof.prices, priced.lanes, whole(priced.instance)).routing
    assert carried(instance, routing).wagons.sum() == routing.wagons.sum()
    assert 0 <= (relaxed - routed_profit(instance, routing)) / moved + 1e-9 <= 5e-3


def test_a_way_of_several_empty_runs_that_the_search_lost_is_found_again():
    """On these sparse routes, the listed lanes alone would give a bound 70% too high."""
    network = build_network(random_case(31)[0])
    priced = find_prices(network, monitor := Monitor(Options()))
    assert priced.proof.bound <= 1.01 * find_wagons(priced, monitor).profit


def test_a_round_that_leads_the_prices_far_astray_is_undone():
    kernel = CertainKernel(instance_of(build_network(shaped("plain"))))
    start = find_prices(kernel.network, monitor := Monitor(Options(gap=0.01))).search.level
    rounds, honest = [], CertainKernel.round

    def misled_once(self, monitor, level, tolerance):
        after, tuned, leaked = honest(self, monitor, level, tolerance)
        rounds.append(level)
        return (after if rounds[1:] else self.resume(replace(after, prices=0 * after.prices))), tuned, leaked

    with patch.object(CertainKernel, "round", misled_once):
        settled = settle(kernel, monitor, start)
    assert np.array_equal(rounds[1].prices, start.prices) and rounds[1].widened > rounds[0].widened
    assert settled.bound == pytest.approx(start.bound, rel=0.01)


def test_a_dive_goes_on_warmer_only_where_its_prices_cannot_keep_up(caplog):
    monitor = Monitor(Options(threads=1))
    priced = find_prices(build_network(shaped("paced_contracts")), monitor)

    def coldnesses(coldness, prices, tolerance):
        caplog.clear()
        with caplog.at_level(logging.DEBUG, "railplan.trace"):
            settings = DiveSettings(priced.instance.money / coldness, tolerance)
            dive(priced.instance, monitor, settings, prices, priced.lanes, whole(priced.instance))
        return list(dict.fromkeys(int(line.split()[2].removeprefix("coldness=")) for line in caplog.messages))

    assert coldnesses(200, priced.proof.prices, 0.01) == [200]
    assert coldnesses(800_000, 0 * priced.proof.prices, 0.001) == [800_000, 400_000, 200_000, 100_000]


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


@pytest.mark.parametrize(("tariff", "needless"), [(pl.col("distance_km") * 20.0, False), (pl.lit(0.0), True)])
def test_empty_runs_are_looked_at_again_where_tariffs_ignore_their_length(tariff, needless, monkeypatch):
    monkeypatch.setattr(PARAMETERS, "small_set", 0)
    network = build_network(changed("routes", empty_tariff=tariff)(shaped("plain")))
    priced = priced_at(network, np.zeros(network.limits.height))
    instance, settings = priced.instance, DiveSettings(tau=priced.instance.money / 1000, tolerance=0.01)
    dived = dive(instance, Monitor(Options()), settings, priced.proof.prices, priced.lanes, whole(instance))
    assert may_run_needlessly(instance, dived.routing, settings.tau) == needless
