"""What one more wagon's room in each limit is worth to the plan: a storage place, a wash, a slot, a quota wagon."""

import polars as pl

from railplan.model.period import last_day
from railplan.model.plan import Plan
from railplan.model.tables.advice_tables import BOTTLENECKS
from railplan.planning.reasons.prices import limit_prices

_LIMIT = ["kind", "station", "request_id", "quota_id"]
_NOISE = 0.001  # of the typical rate: the search leaves prices this small on limits that hold nothing back


def bottlenecks(plan: Plan) -> pl.DataFrame:
    """A row a limit, best first, with its prices added up over the days of the month."""
    typical_rate = plan.requests.select(pl.col("rate").median().fill_null(0)).item()
    in_month = pl.col("date").is_null() | (pl.col("date") <= last_day(plan))
    priced = limit_prices(plan).filter(in_month, pl.col("shadow_price") > _NOISE * typical_rate)
    limits = priced.group_by(_LIMIT).agg(worth=pl.col("shadow_price").sort().sum(), days=pl.len())
    return BOTTLENECKS.conform(limits.sort(-pl.col("worth"), *_LIMIT))
