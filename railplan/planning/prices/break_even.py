"""The price of more loads of a request that the plan has, on top of those that it gets."""

import numpy as np
import polars as pl

from railplan.model.plan import Plan
from railplan.network.model import Network
from railplan.network.offers import Offer
from railplan.planning.prices.market import Market
from railplan.planning.prices.saved import SavedPlan
from railplan.solver.monitor import Monitor

_KEY = ["request_id", "period"]
_RATES = pl.Schema(
    {"request_id": pl.String, "period": pl.Int64, "day": pl.Int64}
    | {"single_cost": pl.Float64, "single_loads": pl.Int64, "series_cost": pl.Float64, "series_loads": pl.Int64}
)


def break_even_rates(
    plan: Plan, requests: pl.DataFrame, network: Network | None, monitor: Monitor | None
) -> pl.DataFrame:
    """For these rows of the plan's `requests`, where more loads can be had at all.

    The single cost is that of the least that can be added: one load, on its `best_date`, or a group. The series is the
    number of loads that cost least each. Both are after any penalty that they save.
    """
    rows = [*_rates(plan, requests, network, monitor)] if requests.height else []
    rates = pl.DataFrame(rows, _RATES, orient="row")
    return rates.with_columns(best_date=plan.case.settings.start + pl.duration(days="day")).drop("day")


def _rates(
    plan: Plan, requests: pl.DataFrame, network: Network | None, monitor: Monitor | None
) -> list[tuple[object, ...]]:
    market = Market(SavedPlan(plan, network=network))
    network = market.setting.network
    demands = network.demands.join(requests.select(_KEY), _KEY, "semi").select(*_KEY, "demand")
    offered = market.loads.join(demands, "demand", "semi", maintain_order="left").with_columns(margin=0.0)
    served = market.setting.runs.group_by("demand").agg(served=pl.sum("wagons"))
    demands = demands.join(offered.with_row_index("row").group_by("demand").agg("row"), "demand")
    demands = demands.join(served, "demand", "left").with_columns(pl.col("served").fill_null(0)).sort("demand")
    volumes = offered.unique("demand").select("demand", "limits").explode("limits")
    volumes = volumes.join(
        network.limits.select("kind", "most").with_row_index("limits").cast({"limits": pl.Int32}), "limits"
    )
    most = volumes.filter(pl.col("kind").is_in(["volume", "shared_volume"])).group_by("demand").agg(pl.min("most"))
    demands = demands.join(most, "demand", maintain_order="left")
    offers = [
        Offer(np.array(rows), most=max(most - has, 1), own=demand, served=has)
        for demand, rows, has, most in demands.select("demand", "row", "served", "most").iter_rows()
    ]
    return [
        (*key, offered["day"][one.row], one.rate, one.loads, (one.series or one).rate, (one.series or one).loads)
        for key, one in zip(demands.select(_KEY).rows(), market.prices(offered, offers, monitor), strict=True)
        if one
    ]
