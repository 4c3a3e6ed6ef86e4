"""Carries out given runs as far as wagons, limits and groups allow."""

import numpy as np
import polars as pl

from railplan.network.model import Network
from railplan.solver.kernels.grid import limits_used, net_margins, terms_of
from railplan.solver.kernels.schedule import carry
from railplan.solver.model import Instance, instance_of
from railplan.solver.parameters import PARAMETERS
from railplan.solver.routing import NO_RUNS, Routing, joined, routing_of, runs_of


def carry_out(network: Network, runs: pl.DataFrame) -> pl.DataFrame:
    """The RUNS that can be carried out. Where a station is short of wagons, its loaded runs go first."""
    instance = instance_of(network, PARAMETERS)
    return runs_of(instance, carried(instance, routing_of(instance, runs)))


def possible_routing(instance: Instance, runs: pl.DataFrame | None) -> Routing:
    """What can be carried out of a known plan's RUNS, if there is one."""
    return NO_RUNS if runs is None or runs.is_empty() else joined(carried(instance, joined(routing_of(instance, runs))))


def carried(instance: Instance, orders: Routing) -> Routing:
    """A group that falls short is called off, which may leave later ones short in their turn."""
    orders = orders.where(np.lexsort((-orders.arcs.listed, orders.arcs.tail)))
    terms, group = terms_of(instance.flat, orders.arcs), instance.network.limits["group"].to_numpy()
    ordered = np.array(orders.wagons, np.int64)
    while True:
        going = carry(
            orders.arcs, terms, ordered, instance.supply.reshape(-1, instance.nodes_a_day).copy(), instance.limits.room
        )
        used = limits_used(terms, going.astype(np.float64), len(group))
        short = (used > 0) & (used < group)
        if not short.any():
            return Routing(orders.arcs, going).where(going > 0)
        ordered[net_margins(terms._replace(margin=np.zeros(len(going))), short.astype(np.float64)) < 0] = 0
