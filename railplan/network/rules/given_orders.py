"""Orders already given, in a replan. Each gets a twin of its run that pays a bonus, for the wagons ordered:

    x[twin] earns   the run's own margin + change_cost,      x[twin] ≤ wagons ordered

So withdrawing an order costs `change_cost` a wagon, and happens only where more than that is gained.
"""

from dataclasses import replace

import polars as pl

from railplan.network.arcs import with_arcs
from railplan.network.limits import new_limits
from railplan.network.model import ARCS, Network


def with_given_orders(network: Network, orders: pl.DataFrame, change_cost: float) -> Network:
    """`orders` are RUNS that the network allows. Their limits follow the network's own, in their order."""
    own = pl.int_range(pl.len(), dtype=pl.Int32) + network.limits.height
    twins = with_arcs(network, orders).with_columns(
        pl.col("margin") + change_cost, limits=pl.concat_list("limits", own)
    )
    arcs = pl.concat([twins.select(ARCS.names()).cast(ARCS), network.arcs])
    return replace(
        network,
        arcs=arcs.sort("day", "layer", "origin", maintain_order=True),
        limits=pl.concat([network.limits, new_limits(orders.select(most="wagons"), "order")]),
    )
