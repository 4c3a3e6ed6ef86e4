"""The limits in the kernels' form, and their part of the profit and of the bound."""

from typing import NamedTuple

import numpy as np
import polars.selectors as cs

from railplan.network.model import NONE, Floats, Ints, Network


class Limits(NamedTuple):
    """(R,) each. Row r allows `most` wagons and charges `penalty` for each one short of `least`."""

    most: Floats
    least: Floats
    penalty: Floats


def limits_of(network: Network) -> Limits:
    return Limits(*(network.limits[column].to_numpy().astype(np.float64) for column in Limits._fields))


def limits_of_loads(network: Network) -> Ints:
    """(A, C): the limits that each load counts against, or NONE. A kind of limit that the case lacks has no column."""
    counted = network.loads.select(cs.ends_with("_limit")).to_numpy()
    return np.array(counted[:, (counted != NONE).any(axis=0)], np.int32, order="C")


def limits_value(limits: Limits, prices: Floats) -> float:
    """Σ max(price × most, price × least, −penalty × least)."""
    return float(np.maximum(prices * limits.most, np.maximum(prices, -limits.penalty) * limits.least).sum())


def penalties(limits: Limits, used: Floats) -> float:
    return float((limits.penalty * np.maximum(limits.least - used, 0)).sum())


def limits_left(limits: Limits, used: Floats) -> Limits:
    """What is left for other wagons."""
    return Limits(limits.most - used, np.maximum(limits.least - used, 0), limits.penalty)


def lowest_prices(limits: Limits) -> Floats:
    """No price needs to be lower: minus the penalty where there is a minimum, else 0."""
    return np.where(limits.least > 0, -limits.penalty, 0.0)


def uses(counted: Ints, wagons: Floats, size: int) -> Floats:
    """(R,): the wagons that count against each limit. `counted` (B, C) holds the limits of each load, or NONE."""
    used = np.zeros(size + 1)
    for column in counted.T:
        used += np.bincount(column + 1, wagons, size + 1)
    return used[1:]


def missed_wagons(limits: Limits, prices: Floats, used: Floats) -> Floats:
    """How far each use is from one that its price would suit."""
    highest = np.where(prices >= 0, limits.most, limits.least)
    lowest = np.where(prices > 0, limits.most, np.where(prices > lowest_prices(limits), limits.least, 0))
    return np.maximum(used - highest, 0) + np.maximum(lowest - used, 0)
