"""Finds work for the few wagons that a small upset has left idle, and changes no other wagon's runs."""

import numpy as np

from railplan.solver.instance import Instance, Remaining, limits_left, lowest_prices
from railplan.solver.kernels.arcs import Arcs
from railplan.solver.monitor import Monitor
from railplan.solver.parameters import PARAMETERS
from railplan.solver.prices.proof import arcs_within, exact_potentials, keys_of, lanes_of
from railplan.solver.routing import Routing, carried, joined, routed_profit, standing, use_of, with_standing

_TIED = 1e-9  # of the typical amount: an arc with no more slack lies on a best chain


def with_spare_wagons_sent(instance: Instance, monitor: Monitor, routing: Routing) -> Routing:
    """One wagon at a time takes the best chain that the limits still have room for, for as long as that gains."""
    lanes, profit = lanes_of(instance, keys_of(instance, routing.arcs)), routed_profit(instance, routing)
    for _ in range(PARAMETERS.patched_wagons):
        left = _spare(instance, routing)
        if monitor.out_of_time or not left.supply.any():
            break
        at = exact_potentials(instance, lanes, left, lowest_prices(left.limits), monitor.threads)
        first = int(np.argmax(np.where(left.supply > 0, at.worth, -np.inf)))
        chain = _chain_from(arcs_within(at, _TIED * instance.money), first)
        more = joined(carried(instance, joined(routing, Routing(chain, np.ones(len(chain.tail), np.int64)))))
        if (earned := routed_profit(instance, more)) <= profit:
            break
        routing, profit, lanes = more, earned, at.lanes
    return routing


def _spare(instance: Instance, routing: Routing) -> Remaining:
    """The wagons that stand until the horizon, each from the day on which it begins to."""
    idle, supply = np.minimum.accumulate(standing(instance, routing)[::-1])[::-1], np.zeros_like(instance.supply)
    instance.by_day(supply)[: instance.horizon] = np.diff(idle, axis=0, prepend=0)
    return Remaining(supply, limits_left(instance.limits, use_of(instance, with_standing(instance, routing))))


def _chain_from(arcs: Arcs, node: int) -> Arcs:
    """A node's first arc is standing where that is as good, so no wagon runs for nothing."""
    chain = []
    while (arc := np.searchsorted(arcs.tail, np.int32(node))) < len(arcs.tail) and arcs.tail[arc] == node:
        chain.append(arc)
        node = arcs.head[arc]
    return arcs.where(np.array(chain, np.int64))
