"""Orders already given, in a replan. Each gets a twin of its run that pays a bonus, for the wagons ordered:

    x[twin] earns   the run's own margin + change_cost,      x[twin] ≤ wagons ordered

So withdrawing an order costs `change_cost` a wagon, and happens only where more than that is gained.
"""

from dataclasses import replace

import polars as pl

from railplan.network.model import LIMIT_COLUMNS, NONE, RUNS, Network


def with_given_orders(network: Network, orders: pl.DataFrame, change_cost: float) -> Network:
    """`orders` are RUNS that the network allows. Their limits follow the network's own, in their order."""
    lane = orders["origin"].to_numpy(), orders["destination"].to_numpy()
    twins = (
        orders.with_columns(
            order_limit=pl.int_range(pl.len()) + network.limits.height,
            empty_days=network.empty_days[lane],
            empty_margin=-network.tariff[lane] * network.tariff_factor[orders["type"].to_numpy()],
        )
        .join(network.loads, RUNS.names()[:-1], "left")
        .with_columns(days=pl.coalesce("days", "empty_days"), rate=pl.coalesce("rate", "empty_margin") + change_cost)
        .select(*network.loads.columns, "order_limit")
    )
    loads = pl.concat([network.loads, twins], how="diagonal").with_columns(
        pl.col(*LIMIT_COLUMNS, "order_limit").fill_null(NONE)
    )
    limits = orders.select(most="wagons").with_columns(least=pl.lit(0, pl.Int64), penalty=0.0)
    return replace(
        network,
        loads=loads.sort("day", "type", "origin", "demand", "order_limit"),
        limits=pl.concat([network.limits, limits], how="diagonal"),
    )
