"""Mends an old plan: keeps its orders unless they cannot be carried out or a change gains more than it costs."""

import numpy as np
import polars as pl

from railplan.network.arcs import profit_of, summed
from railplan.network.fixed import network_left
from railplan.network.model import Network, Solution, Start
from railplan.network.rules.given_orders import with_given_orders
from railplan.solve.monitor import Monitor
from railplan.solve.priced import Priced
from railplan.solve.rounding.carry_out import carry_out
from railplan.solve.solver import find_prices, priced_at, solution_of, solve

DEFAULT_CHANGE_COST = 0.05  # of the typical rate


def mending_prices(network: Network, monitor: Monitor, start: Start, old_gap: float) -> tuple[Priced, bool]:
    """The proof of a plan made afresh, and whether the old plan is as good as it was."""
    assert start.prices is not None and start.runs is not None
    priced, carried = priced_at(network, start.prices, monitor.threads), carry_out(network, start.runs)
    bound = priced.proof.bound
    nothing_new = bound - profit_of(network, carried) <= old_gap + 1e-9 * max(abs(bound), priced.model.money)
    still_good = nothing_new and carried["wagons"].sum() == start.runs["wagons"].sum()
    return priced if still_good else find_prices(network, monitor, start), still_good


def mend(
    priced: Priced, monitor: Monitor, start: Start, still_good: bool, frozen: int, month_days: int, change_cost: float
) -> Solution:
    """Orders before day `frozen` stay where they can. The look-ahead has no orders, and is free."""
    assert start.runs is not None
    network = priced.model.network
    runs, timed_out = carry_out(network, start.runs), False
    if not still_good:
        fixed = runs.filter(pl.col("day") < frozen)
        orders = summed(start.runs, fixed.with_columns(-pl.col("wagons"))).filter(pl.col("day") < month_days)
        prices = np.concatenate([priced.proof.prices, np.full(orders.height, change_cost / 2)])
        rest = with_given_orders(network_left(network, fixed), orders, change_cost)
        found = solve(rest, monitor.within(monitor.options.gap), Start(prices, runs.filter(pl.col("day") >= frozen)))
        runs, timed_out = summed(fixed, found.runs), found.timed_out
    solution = solution_of(priced, runs, timed_out, monitor.threads)
    monitor.report(profit=solution.profit, bound=priced.proof.bound)
    return solution
