"""What a replan each morning is likely to load and earn: the expected flows, less what whole wagons lose on them."""

from typing import NamedTuple

import numpy as np
import polars as pl

from railplan.network.arcs import with_arcs
from railplan.network.limits import limit_costs
from railplan.network.model import Floats, Network
from railplan.network.rules.given_orders import HeldOrders
from railplan.solver.delays.losses import losses
from railplan.solver.delays.relaxation import Relaxation, Response


class LikelyOutcome(NamedTuple):
    loaded: Floats  # (D,) wagons, by demand
    profit: Floats  # (H,) by day; a missed minimum is booked on the first day of its request's window
    allowance: float  # that has been taken off the flows' profit


def likely_outcome(network: Network, rest: Relaxation, flows: Response, orders: HeldOrders) -> LikelyOutcome:
    """`rest` is what `orders` leave of the network. Their fixed runs are added, and their bonuses taken off again."""
    horizon, demands, left = network.horizon, network.demands, rest.network
    fixed, given = with_arcs(network, orders.fixed), with_arcs(network, orders.given)
    used = np.minimum(flows.used, rest.limits.room)

    def by_day(days: pl.Series, money: Floats) -> Floats:
        return np.bincount(days.fill_null(0).clip(0, horizon - 1).to_numpy(), money, horizon).astype(np.float64)

    charged_on = pl.concat([demands["first_day"], left.limits["day"][demands.height :]])
    charged = limit_costs(left.limits, used) * (left.limits["kind"] != "pin").to_numpy()
    # The search leaves limits a little over or under their use, and each such wagon is worth the limit's price.
    binding = (flows.prices > 0) & (flows.prices < rest.limits.overflow)
    charged += np.where(binding, flows.prices * (flows.used - rest.limits.most), 0.0)
    profit = (
        by_day(left.arcs["day"], flows.flows.arc * left.arcs["margin"].to_numpy())
        + by_day(fixed["day"], (fixed["margin"] * fixed["wagons"]).to_numpy())
        - by_day(given["day"], flows.used[network.limits.height :] * given["bonus"].to_numpy())
        - by_day(charged_on, charged)
        - flows.flows.tariffs
        - (flows.flows.standing * network.standing.cost).sum(axis=1)
    )
    loads = fixed.filter(kind="loaded")
    fixed_loads = np.bincount(loads["demand"].to_numpy(), loads["wagons"].to_numpy(), demands.height)
    lost = losses(rest, flows)
    loaded: Floats = np.maximum(used[: demands.height] - lost.loads, 0.0) + fixed_loads
    return LikelyOutcome(loaded, profit - lost.money, float(lost.money.sum()))
