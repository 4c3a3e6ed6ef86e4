"""A request's volume and its contract minimum. For each request and period:

    Σ x ≤ wagons,      Σ x + short ≥ min_wagons,      short ≥ 0 costs shortfall_penalty each

A minimum is paid for, never forced, so no case is infeasible. A request that loads in groups can load on at most
floor(wagons / min_group) days, so its volume is cut to that many times `max_per_day`, unless one is half gone.
"""

import polars as pl

from railplan.model.case import Case
from railplan.network.limits import UNLIMITED, Counting, new_limits


def volume_limits(demands: pl.DataFrame, case: Case) -> Counting:
    """One limit a demand, in their order."""
    in_groups = pl.col("wagons") // pl.col("min_group") * pl.col("max_per_day").fill_null(UNLIMITED)
    has_begun = pl.col("request_id").is_in(case.used.filter(kind="request_day")["request_id"].implode()) & (
        pl.col("period") == 0
    )
    rows = demands.select(
        "demand",
        most=pl.min_horizontal("wagons", pl.when((pl.col("min_group") > 1) & ~has_begun).then(in_groups)),
        least="min_wagons",
        penalty="shortfall_penalty",
    )
    return Counting(new_limits(rows, "volume"), {"demand": pl.col("demand")})
