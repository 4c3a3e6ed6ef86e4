"""The two stages of a solve: prices and a bound, and then whole wagons until the gap is reached."""

from dataclasses import replace

import numpy as np
import polars as pl

from railplan.network.arcs import count_arcs
from railplan.network.model import FAR, Floats, Network, Solution, Start
from railplan.solver import exact
from railplan.solver.instance import Instance, instance_of, lowest_prices, whole
from railplan.solver.monitor import Monitor
from railplan.solver.parameters import PARAMETERS
from railplan.solver.prices.certain import Priced, cooled, open_search
from railplan.solver.prices.proof import exact_potentials, no_lanes, prove
from railplan.solver.rounding.improve import improve
from railplan.solver.routing import (
    Routing,
    carried,
    joined,
    possible_routing,
    routed_profit,
    routing_of,
    runs_of,
)


def solve(network: Network, monitor: Monitor, start: Start | None = None) -> Solution:
    """The best plan found, with its proof."""
    return find_wagons(find_prices(network, monitor, start), monitor, start.runs if start else None)


def find_prices(network: Network, monitor: Monitor, start: Start | None = None) -> Priced:
    """The prices that prove the bound, well enough for the gap asked for."""
    instance = instance_of(network)
    if not instance.supply.any():
        priced = _priced_at(instance, lowest_prices(instance.limits), monitor.threads)
    elif count_arcs(network) <= PARAMETERS.tiny_arcs or monitor.options.method == "full":
        relaxed = exact.solve_lp(instance, monitor, exact.every_arc(instance), whole(instance))
        priced = _priced_at(instance, relaxed.prices if relaxed else np.zeros(network.limits.height), monitor.threads)
        if relaxed and not relaxed.fractions:
            priced = replace(priced, whole=joined(carried(instance, exact.rounded_routing(relaxed.arcs, relaxed.flow))))
    else:  # the bound knows no groups, so with them a fine one is of no use
        aim = max(monitor.options.gap, PARAMETERS.loose_gap if instance.has_groups else PARAMETERS.finest_gap)
        opened = open_search(instance, monitor, start.prices if start else None)
        priced = cooled(opened, monitor, PARAMETERS.bound_error * aim)
    monitor.report(bound=priced.proof.bound)
    return priced


def priced_at(network: Network, prices: Floats, threads: int = 1) -> Priced:
    """With no search: the proof that these prices give."""
    return _priced_at(instance_of(network), prices, threads)


def find_wagons(priced: Priced, monitor: Monitor, known: pl.DataFrame | None = None) -> Solution:
    """From the `known` RUNS, improves the plan until the gap is reached, stops closing, or time is up."""
    best = improve(priced, monitor, possible_routing(priced.instance, known))
    timed_out = best.hurried or best.priced.timed_out
    return _solution(best.priced, best.routing, timed_out, monitor.threads)


def solution_of(priced: Priced, runs: pl.DataFrame, timed_out: bool = False, threads: int = 1) -> Solution:
    """For RUNS that were made elsewhere."""
    return _solution(priced, joined(routing_of(priced.instance, runs)), timed_out or priced.timed_out, threads)


def _priced_at(instance: Instance, prices: Floats, threads: int) -> Priced:
    return Priced(instance, *prove(instance, no_lanes(instance), prices, threads))


def _solution(priced: Priced, routing: Routing, timed_out: bool, threads: int) -> Solution:
    instance, proof = priced.instance, priced.proof
    at = exact_potentials(instance, priced.lanes, whole(instance), proof.prices, threads)
    cost = instance.by_day(at.cost)[: instance.horizon].transpose(1, 0, 2)
    fetch_cost = np.where(cost < FAR / 2, cost, np.inf)
    return Solution(runs_of(instance, routing), routed_profit(instance, routing), proof, fetch_cost, timed_out)
