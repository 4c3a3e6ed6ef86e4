"""Mends a plan for certain times: its orders stay unless they cannot be carried out or a change is worth its cost."""

from dataclasses import replace

import polars as pl

from railplan.model.options import relative_gap
from railplan.network.arcs import profit_of, summed
from railplan.network.model import ARC_KEY, Network, Solution, Start
from railplan.network.rules.given_orders import HeldOrders, less, network_left, with_given_orders, with_order_prices
from railplan.solver.instance import instance_of
from railplan.solver.monitor import Monitor
from railplan.solver.parameters import PARAMETERS
from railplan.solver.rounding.polish import leave_early
from railplan.solver.rounding.spare_wagons import with_spare_wagons_sent
from railplan.solver.routing import possible_routing, routed_profit, routing_of, runs_of
from railplan.solver.solver import priced_at, solution_of, solve


def mending_gap(profit: float, bound: float, asked: float) -> float:
    """The gap to which a plan of this profit is mended: a wide one for much news, and the one asked for little."""
    share = PARAMETERS.mending_share * relative_gap(profit, bound)
    return asked and max(asked, min(share, PARAMETERS.widest_mending_gap))


def solve_holding(network: Network, monitor: Monitor, start: Start, orders: HeldOrders) -> Solution:
    """The best plan found that has the fixed orders, where given ones earn their bonus.

    Its runs and profit are of the whole network. Its proof and fetch costs are those of the problem that was solved.
    """
    left = network_left(network, orders.fixed)
    known = None if start.runs is None else less(start.runs, orders.fixed)
    if not (found := _patched(left, monitor, Start(start.prices, known), orders.given)):
        prices = None if start.prices is None else with_order_prices(start.prices, orders.given)
        found = solve(with_given_orders(left, orders.given), monitor, Start(prices, known))
    runs = _brought_forward(left, found.runs) if orders.may_advance and not monitor.overdue else found.runs
    runs = summed(orders.fixed, runs).filter(pl.col("kind") != "standing")
    proof = replace(found.proof, prices=found.proof.prices[: network.limits.height])
    return replace(found, runs=runs, profit=profit_of(network, runs), proof=proof)


def _patched(network: Network, monitor: Monitor, start: Start, given: pl.DataFrame) -> Solution | None:
    """The old plan with new work for the wagons that lost theirs, if the old prices prove that it is good enough.

    No plan earns more than their bound and every bonus, so the bonuses that this one forgoes count in its gap.
    """
    if start.prices is None or start.runs is None or network.supply.sum() < PARAMETERS.patched_fleet:
        return None
    if monitor.is_outlook or (network.limits["group"] > 1).any():  # such prices prove too little
        return None
    priced = priced_at(network, start.prices, monitor.threads)
    instance, bound = priced.instance, priced.proof.bound
    routing = possible_routing(instance, start.runs)
    short = relative_gap(routed_profit(instance, routing), bound) - monitor.options.gap
    if short * network.supply.sum() > PARAMETERS.patched_wagons:
        return None
    runs = runs_of(instance, with_spare_wagons_sent(instance, monitor, routing))
    withdrawn = less(given, runs).join(given.drop("wagons"), ARC_KEY)
    forgone = (withdrawn["wagons"] * withdrawn["bonus"]).sum()
    if relative_gap(profit_of(network, runs) - float(forgone), bound) > monitor.options.gap:
        return None
    return solution_of(priced, runs, threads=monitor.threads)


def _brought_forward(network: Network, runs: pl.DataFrame) -> pl.DataFrame:
    """On paper an early wagon loses nothing by waiting for its order. In life it loses the lead that it will need."""
    instance = instance_of(network)
    return runs_of(instance, leave_early(instance, routing_of(instance, runs)))
