"""A morning's decisions under delays: the prices, and from their flows the orders of the next days."""

import numpy as np
import polars as pl

from railplan.network.arcs import summed, with_arcs
from railplan.network.model import Floats, Network
from railplan.network.rules.given_orders import HeldOrders, less, network_left, with_given_orders, with_order_prices
from railplan.network.run_times import spare_by_day
from railplan.solver.delays.expected import kernel_of, search_flows
from railplan.solver.delays.queues import gathered
from railplan.solver.delays.relaxation import Relaxation, Response, arrival_places, relax
from railplan.solver.delays.whole_orders import whole_orders
from railplan.solver.kernels.expected_passes import spread_arrivals
from railplan.solver.monitor import Monitor
from railplan.solver.parameters import PARAMETERS


def flows_holding(
    relaxation: Relaxation, flows: Response, monitor: Monitor, network: Network, prices: Floats, orders: HeldOrders
) -> tuple[Relaxation, Response | None]:
    """The problem that the fixed orders leave, in which given orders earn their bonus, and its flows, if time allows.

    `network` is the relaxation's own, or has fewer wagons or more limits, with `prices` that fit them.
    """
    left = network_left(network, orders.fixed)
    # A wagon whose whole chain is fixed is late for its own runs, and keeps no other wagon waiting for them.
    supply = _supply_left(relaxation, network_left(network, orders.whole), left, less(orders.fixed, orders.whole))
    left, prices = with_given_orders(left, orders.given), with_order_prices(prices, orders.given)
    rest = relax(left, relaxation.times, supply, relaxation.variance, relaxation.first_day)
    kernel = kernel_of(rest, PARAMETERS.haste * flows.tau)
    # A price moves by about τ in a step, so a large bonus or a new minimum needs a hotter start.
    added = left.limits[relaxation.network.limits.height :]
    farthest = max(orders.given["bonus"].to_numpy().max(initial=0), added["penalty"].to_numpy().max(initial=0))
    search = search_flows(kernel, monitor, prices, flows.working.lanes, farthest / PARAMETERS.farthest_price)
    return gathered(kernel, monitor, search.level) if search.is_settled else (rest, None)


def first_orders(rest: Relaxation, flows: Response, orders: HeldOrders) -> pl.DataFrame:
    """The fixed RUNS, and runs for the other wagons up to the first day after the firm ones, which is firm tomorrow."""
    return summed(orders.fixed, whole_orders(rest, flows, ordered_before(rest, orders)))


def ordered_before(relaxation: Relaxation, orders: HeldOrders) -> int:
    """Shares stray from a world in which nothing is late, so they serve for a few days only."""
    days = min(orders.firm_before - relaxation.first_day + 1, PARAMETERS.ordered_days)
    return min(relaxation.first_day + max(days, 1), relaxation.network.horizon)


def _supply_left(relaxation: Relaxation, network: Network, left: Network, fixed: pl.DataFrame) -> Floats:
    """(K, H, N): a fixed run is sure to leave, with the first wagons that come, and its own time is random."""
    layers, horizon, stations = network.supply.shape
    change, today = relaxation.supply.copy(), relaxation.first_day
    for (day,), runs in with_arcs(network, fixed).group_by("day", maintain_order=True):
        wagons = runs["wagons"].to_numpy().astype(np.float64)
        laws = relaxation.times.laws(runs["kind"], runs["days"]).astype(np.uint32)
        np.subtract.at(change, ((runs["layer"] * stations + runs["origin"]).to_numpy(), day), wagons)
        spread_arrivals(arrival_places(runs, stations).astype(np.uint32), laws, relaxation.times, wagons, day, change)
    by_day = change[:, :horizon].reshape(layers, stations, horizon).transpose(0, 2, 1)
    spare = spare_by_day(by_day + network.supply - relaxation.network.supply)
    spare[:, today:] = np.maximum(spare[:, today:], left.supply[:, today, None])  # today's wagons are certain
    return np.diff(spare, axis=1, prepend=0.0)
