"""The limits in the kernels' form, and their part of the profit and of the bound."""

from typing import NamedTuple

import numpy as np

from railplan.network.model import Floats, Network


class Limits(NamedTuple):
    """(R,) each. Row r allows `most` wagons and charges `penalty` for each one short of `least`."""

    most: Floats
    least: Floats
    penalty: Floats


def limits_of(network: Network) -> Limits:
    return Limits(*(network.limits[column].to_numpy().astype(np.float64) for column in Limits._fields))


def limits_value(limits: Limits, prices: Floats) -> float:
    """Σ max(price × most, price × least, −penalty × least)."""
    return float(np.maximum(prices * limits.most, np.maximum(prices, -limits.penalty) * limits.least).sum())


def penalties(limits: Limits, used: Floats) -> float:
    return float((limits.penalty * np.maximum(limits.least - used, 0)).sum())


def limits_left(limits: Limits, used: Floats) -> Limits:
    """What is left for other wagons."""
    return Limits(limits.most - used, np.maximum(limits.least - used, 0), limits.penalty)
