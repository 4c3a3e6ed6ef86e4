"""The two stages of a solve: prices and a bound, and then whole wagons until the gap is reached."""

import numpy as np
import polars as pl

from railplan.network.arcs import count_arcs
from railplan.network.model import FAR, Floats, Network, Solution, Start
from railplan.solver import exact
from railplan.solver.instance import Instance, instance_of, lowest_prices, whole
from railplan.solver.monitor import Monitor
from railplan.solver.parameters import PARAMETERS
from railplan.solver.prices.proof import exact_potentials, no_lanes, prove
from railplan.solver.prices.search import Priced, cool, open_search, priced_by
from railplan.solver.rounding.improve import improve
from railplan.solver.routing import (
    Routing,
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
    return _find_prices(instance_of(network, PARAMETERS), monitor, start.prices if start else None)


def priced_at(network: Network, prices: Floats, threads: int = 1) -> Priced:
    """With no search: the proof that these prices give."""
    instance = instance_of(network, PARAMETERS)
    return Priced(instance, *prove(instance, no_lanes(instance), prices, threads))


def find_wagons(priced: Priced, monitor: Monitor, known: pl.DataFrame | None = None) -> Solution:
    """From the `known` RUNS, improves the plan until the gap is reached, stops closing, or time is up."""
    best = improve(priced, monitor, possible_routing(priced.instance, known))
    timed_out = best.hurried or best.priced.timed_out or monitor.out_of_time
    return _solution(best.priced, best.routing, timed_out, monitor.threads)


def solution_of(priced: Priced, runs: pl.DataFrame, timed_out: bool = False, threads: int = 1) -> Solution:
    """For RUNS that were made elsewhere."""
    return _solution(priced, joined(routing_of(priced.instance, runs)), timed_out or priced.timed_out, threads)


def _find_prices(instance: Instance, monitor: Monitor, prices: Floats | None) -> Priced:
    parameters, lanes = instance.parameters, no_lanes(instance)
    if not instance.supply.any():
        priced = Priced(instance, *prove(instance, lanes, lowest_prices(instance.limits), monitor.threads))
    elif count_arcs(instance.network) <= parameters.tiny_arcs or monitor.options.method == "full":
        relaxed = exact.solve_lp(instance, monitor, exact.every_arc(instance), whole(instance))
        found = relaxed.prices if relaxed else np.zeros(len(instance.limits.most))
        plan = exact.rounded_routing(relaxed.arcs, relaxed.flow) if relaxed and not relaxed.fractions else None
        priced = Priced(instance, *prove(instance, lanes, found, monitor.threads), whole=plan)
    else:
        aim = max(monitor.options.gap, parameters.group_gap if instance.has_groups else parameters.finest_gap)
        first, last = min(parameters.first_bound_error * aim, parameters.loose_gap), parameters.bound_error * aim
        rough = cool(instance, monitor, open_search(instance, monitor, prices), first, last)
        rest = monitor.beside(lambda: cool(instance, monitor.quiet(), rough, last))
        priced = priced_by(instance, rough, rest)
    monitor.report(bound=priced.first_proof.bound)
    return priced


def _solution(priced: Priced, routing: Routing, timed_out: bool, threads: int) -> Solution:
    instance, proof = priced.instance, priced.proof
    at = exact_potentials(instance, priced.finished().lanes, whole(instance), proof.prices, threads)
    cost = instance.by_day(at.cost)[: instance.horizon].transpose(1, 0, 2)
    fetch_cost = np.where(cost < FAR / 2, cost, np.inf)
    return Solution(runs_of(instance, routing), routed_profit(instance, routing), proof, fetch_cost, timed_out)
