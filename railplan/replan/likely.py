"""The volumes that requests will likely be served under delays, and those that are at risk."""

import polars as pl

from railplan.network.model import Floats, Network
from railplan.tables.delay_tables import LIKELY

_SAFE_SHARE = 0.9  # of the scheduled wagons; a smaller shortfall is within what chance does to any request


def likely_table(network: Network, likely: Floats, scheduled: Floats) -> pl.DataFrame:
    """A request is at risk if it will likely get clearly less than is scheduled, or miss a minimum shown as met."""
    rows = network.demands.with_columns(likely=pl.Series(likely).round(1), scheduled=scheduled)
    short, minimum = pl.col("scheduled") - pl.col("likely"), pl.col("min_wagons").fill_null(0)
    far_short = (short >= 0.5) & (pl.col("likely") < _SAFE_SHARE * pl.col("scheduled"))
    misses_minimum = (pl.col("scheduled") >= minimum) & (pl.col("likely") < minimum - 0.5)
    return LIKELY.conform(rows.with_columns(at_risk=far_short | misses_minimum))
