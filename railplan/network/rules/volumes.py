"""A request's volume and its contract minimum. For each request and period:

    Σ x ≤ wagons,      Σ x + short ≥ min_wagons,      short ≥ 0 costs shortfall_penalty each

A minimum is paid for, never forced, so no case is infeasible.
"""

import polars as pl


def volume_limits(demands: pl.DataFrame) -> pl.DataFrame:
    """One limit a demand, in their order."""
    return demands.select(
        "demand",
        most="wagons",
        least=pl.col("min_wagons").fill_null(0),
        penalty=pl.col("shortfall_penalty").fill_null(0.0),
    )
