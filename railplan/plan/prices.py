"""The prices that a plan publishes as its proof."""

import numpy as np
import polars as pl

from railplan.network.model import Floats, Network, Proof
from railplan.network.rules.windows import loading_days


def published_prices(network: Network, proof: Proof) -> Floats:
    """The proof's prices, with each request for 0 wagons priced so that no wagon gains by loading it.

    The network has no loads for such a request, but a checker counts them. Any price times 0 leaves the bound alone.
    """
    slots = loading_days(network.demands.filter(pl.col("wagons") == 0, pl.col("days").is_not_null()))
    demand, day, i, j, days, rate = (
        slots[column].to_numpy() for column in ("demand", "day", "origin", "destination", "days", "rate")
    )
    gain = rate + proof.worth[:, np.minimum(day + days, network.horizon), j] - proof.worth[:, day, i]
    prices = np.array(proof.prices, np.float64)
    np.maximum.at(prices, demand, gain.max(axis=0))
    return prices
