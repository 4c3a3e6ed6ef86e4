"""The volumes that requests will likely be served under delays, and those that are at risk."""

from dataclasses import replace

import numpy as np
import polars as pl

from railplan.model.plan import Plan
from railplan.model.tables.outputs import LIKELY
from railplan.network.model import Floats, Network

_SAFE_SHARE = 0.9  # of the scheduled wagons; a smaller shortfall is within what chance does to any request


def with_likely(plan: Plan, network: Network, loaded: Floats, profit: Floats) -> Plan:
    """The expected flows have `loaded` wagons by demand, and `profit` by day.

    They know no least groups, so with groups no more is expected than the schedule shows.
    """
    summary, served = plan.summary, plan.requests["served"].to_numpy()
    in_groups = (network.demands["min_group"].fill_null(1) > 1).to_numpy()
    loaded = np.where(in_groups, np.minimum(loaded, served), loaded)
    most_in_month, most = (summary.month.profit, summary.profit) if in_groups.any() else (np.inf, np.inf)
    most = min(most, summary.expected_bound or np.inf)  # smoothing can lift an estimate a little above the bound
    most_in_month = most_in_month if plan.case.settings.lookahead_days else most
    expected = {
        "profit": float(min(profit[: plan.case.settings.days].sum(), most_in_month)),
        "wagons_loaded": float(loaded[network.demands["period"].to_numpy() == 0].sum()),
        "horizon_profit": float(min(profit.sum(), most)),
    }
    stopped = summary.stopped if summary.stopped in ("gap", "time_limit") else "delays"
    summary = replace(summary, expected=expected, stopped=stopped)
    return replace(plan, summary=summary, more={**plan.more, "likely": likely_table(network, loaded, served)})


def likely_table(network: Network, likely: Floats, scheduled: Floats) -> pl.DataFrame:
    """A request is at risk if it will likely get clearly less than is scheduled, or miss a minimum shown as met."""
    rows = network.demands.with_columns(likely=pl.Series(likely).round(1), scheduled=scheduled)
    short, minimum = pl.col("scheduled") - pl.col("likely"), pl.col("min_wagons").fill_null(0)
    far_short = (short >= 0.5) & (pl.col("likely") < _SAFE_SHARE * pl.col("scheduled"))
    misses_minimum = (pl.col("scheduled") >= minimum) & (pl.col("likely") < minimum - 0.5)
    return LIKELY.conform(rows.with_columns(at_risk=far_short | misses_minimum))
