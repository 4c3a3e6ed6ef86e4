"""Orders that a solve must respect. Fixed runs are taken out of the problem, with their wagons and room in limits.

An order that was given but may be withdrawn gets a twin of its run that pays a bonus, for the wagons ordered:

    x[twin] earns   the run's own margin + bonus,      x[twin] ≤ wagons ordered

So withdrawing an order costs its bonus a wagon, and happens only where more than that is gained.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from railplan.network.arcs import limit_use, standing_runs, standing_wagons, summed, with_arcs
from railplan.network.layered import with_arcs_added
from railplan.network.limits import new_limits
from railplan.network.model import RUNS, Floats, Network

GIVEN = pl.Schema(RUNS | {"bonus": pl.Float64()})


class HeldOrders(NamedTuple):
    """What a solve must respect. The orders that it gives for days before `firm_before` will be commitments."""

    firm_before: int
    fixed: pl.DataFrame = RUNS.to_frame()  # possible with no other runs
    given: pl.DataFrame = GIVEN.to_frame()
    whole: pl.DataFrame = RUNS.to_frame()  # those of the fixed runs that take their own wagons to the horizon
    may_advance: bool = False  # a given order leaves sooner where its wagon is there, though that gains nothing

    def firm(self) -> "HeldOrders":
        """Without the given orders that are only an outlook."""
        return self._replace(given=self.given.filter(pl.col("day") < self.firm_before))


def with_given_orders(network: Network, orders: pl.DataFrame) -> Network:
    """`orders` are GIVEN runs that the network allows. Their limits follow the network's own, in their order."""
    twins = with_arcs(network, orders)
    own_limit = pl.int_range(pl.len(), dtype=pl.Int32) + network.limits.height
    arcs = twins.with_columns(pl.col("margin") + pl.col("bonus"), pl.concat_list("limits", own_limit))
    limits = pl.concat([network.limits, new_limits(twins.select(most="wagons"), "order")])
    return with_arcs_added(replace(network, limits=limits), [arcs])


def with_order_prices(prices: Floats, orders: pl.DataFrame) -> Floats:
    """A start for the prices of a network with given orders. Each order's price will lie between 0 and its bonus."""
    return np.concatenate([prices, orders["bonus"].to_numpy() / 2])


def less(runs: pl.DataFrame, others: pl.DataFrame) -> pl.DataFrame:
    """The wagons of RUNS that are not among the others."""
    return summed(runs, others.with_columns(-pl.col("wagons"))).filter(pl.col("wagons") > 0)


def frozen_before(network: Network, runs: pl.DataFrame, day: int) -> pl.DataFrame:
    """Fixed RUNS that say: of `runs`, those that leave before `day`, and nothing else leaves before it."""
    early = runs.filter(pl.col("day") < day)
    standing = standing_wagons(network, early)
    standing[:, day:] = 0
    return summed(early, standing_runs(standing))


def network_left(network: Network, fixed: pl.DataFrame) -> Network:
    """The network without the wagons and the room in limits that `fixed` takes. `fixed` must be possible by itself."""
    fixed = with_arcs(network, fixed)
    standing = standing_wagons(network, fixed)
    spare = np.minimum.accumulate(standing[:, ::-1], axis=1)[:, ::-1]  # not wanted by a fixed run on any later day
    used = pl.Series(limit_use(network, fixed, standing - spare))
    limits = network.limits.with_columns(
        (pl.col("most", "least") - used).clip(lower_bound=0), group=pl.when(used > 0).then(1).otherwise("group")
    )
    return replace(network, supply=np.diff(spare, axis=1, prepend=0), limits=limits)
