"""The limits as arrays, and their part of the profit and of the bound."""

from typing import NamedTuple

import numpy as np

from railplan.network.model import Flags, Floats, Network


class Limits(NamedTuple):
    """(R,) each. Row r charges `overflow` for each wagon above `most`, and `penalty` for each one short of `least`."""

    most: Floats
    least: Floats  # at most `most`
    penalty: Floats
    overflow: Floats  # inf on a hard limit; no price needs to be higher

    @property
    def closed(self) -> Flags:
        """The limits that let no wagon through."""
        closed: Flags = (self.most <= 0) & np.isinf(self.overflow)
        return closed

    @property
    def room(self) -> Floats:
        """The wagons that may count against each limit, at whatever cost."""
        return np.where(np.isinf(self.overflow), self.most, np.inf)


def limits_of(network: Network) -> Limits:
    most, least, penalty, overflow = (network.limits[name].to_numpy().astype(np.float64) for name in Limits._fields)
    return Limits(most, np.minimum(least, most), penalty, overflow)


def unavoidable_penalties(network: Network) -> float:
    """For the part of a minimum above the most allowed, which `Limits` leaves out. It comes off profit and bound."""
    limits = network.limits
    return float((limits["penalty"] * (limits["least"] - limits["most"]).clip(lower_bound=0)).to_numpy().sum())


def limits_value(limits: Limits, prices: Floats) -> float:
    """Σ max(price × most, price × least, −penalty × least)."""
    return float(np.maximum(prices * limits.most, np.maximum(prices, -limits.penalty) * limits.least).sum())


def limits_cost(limits: Limits, used: Floats) -> float:
    """Penalties and overflow."""
    above = np.where(np.isinf(limits.overflow), 0.0, limits.overflow) * np.maximum(used - limits.most, 0)
    return float((above + limits.penalty * np.maximum(limits.least - used, 0)).sum())


def limits_left(limits: Limits, used: Floats) -> Limits:
    """What is left for other wagons."""
    return limits._replace(most=np.maximum(limits.most - used, 0), least=np.maximum(limits.least - used, 0))


def lowest_prices(limits: Limits) -> Floats:
    """No price needs to be lower: minus the penalty where there is a minimum, else 0."""
    return np.where(limits.least > 0, -limits.penalty, 0.0)


def valid_prices(limits: Limits, prices: Floats) -> Floats:
    return np.clip(prices, lowest_prices(limits), limits.overflow) + 0.0  # and no −0.0


def missed_wagons(limits: Limits, prices: Floats, used: Floats) -> Floats:
    """How far each use is from one that its price would suit: the breach of complementary slackness."""
    highest = np.where(prices >= limits.overflow, np.inf, np.where(prices >= 0, limits.most, limits.least))
    lowest = np.where(prices > 0, limits.most, np.where(prices > lowest_prices(limits), limits.least, 0))
    missed: Floats = np.maximum(used - highest, 0) + np.maximum(lowest - used, 0)
    return missed
