"""Completes a plan with what its prices say."""

from dataclasses import replace

import polars as pl

from railplan.model.plan import Plan
from railplan.model.tables.plan_tables import REQUESTS, SHORTFALLS
from railplan.planning.reasons.bottlenecks import bottlenecks
from railplan.planning.reasons.reasons import explained_requests


def with_advice(plan: Plan, repriced: pl.DataFrame | None = None) -> Plan:
    """Fills in the requests' reasons and break-even rates, and adds `shortfalls` and `bottlenecks`."""
    requests = REQUESTS.conform(explained_requests(plan, repriced))
    short = pl.col("min_wagons") - pl.col("served")
    missed = requests.filter(short > 0).with_columns(short=short, cost=short * pl.col("shortfall_penalty").fill_null(0))
    more = {**plan.more, "bottlenecks": bottlenecks(plan)}
    return replace(plan, requests=requests, shortfalls=SHORTFALLS.conform(missed), more=more)
