"""Why each request is not served in full, and the rate at which one more wagon would be. See docs/reasons.md."""

import numpy as np
import polars as pl

from railplan.explain.break_even import cheapest_loads, price_loads
from railplan.explain.reach import fleet_exhausted
from railplan.network.model import Network, Solution
from railplan.network.rules.wagon_types import allowed_types
from railplan.plan.runs import loads_with_wagons

# Prices that are near the optimum, not at it, put a tie this share of the money involved to either side.
TIE = 0.005


def reasons_for(network: Network, solution: Solution, runs: pl.DataFrame, limits: pl.DataFrame) -> pl.DataFrame:
    """demand, reason, break_even_rate, single_load_rate and best_day, for each demand that gets less than it asks.

    `limits` are the network's, with their `used` and `price`.
    """
    served = limits["used"].head(network.demands.height)
    demands = network.demands.with_columns(served=served).filter(pl.col("served") < pl.col("wagons"))
    loads = loads_with_wagons(network, runs).filter(_among(demands))
    loads = _with_slots(price_loads(loads, solution.proof.worth, solution.fetch_cost), limits)
    reached = loads.filter(pl.col("fetch").is_finite())
    exhausted = fleet_exhausted(network, reached.filter(served.gather(reached["demand"]) > 0), served.to_numpy())
    cheapest = cheapest_loads(network, reached.filter(~pl.col("request_full"), ~pl.col("station_own")))
    facts = demands.with_columns(
        banned=_banned(network, solution, demands, reached), exhausted=pl.col("demand").is_in(exhausted)
    )
    for more in (_obstacles(reached), cheapest.select("demand", "single_cost", "lowest_cost", best_day="day")):
        facts = facts.join(more.cast({"demand": facts["demand"].dtype}), "demand", "left", maintain_order="left")
    return _judge(facts)


def _with_slots(loads: pl.DataFrame, limits: pl.DataFrame) -> pl.DataFrame:
    """Adds what the daily limits of each load cost and whether they are full. `station_own`: full of this request."""
    spare = {"price": 0.0, "used": 0.0, "most": np.inf}  # NONE falls on this last place
    price, used, most = (np.append(limits[column].to_numpy(), value) for column, value in spare.items())
    own, station = loads["request_limit"].to_numpy(), loads["station_limit"].to_numpy()
    return loads.with_columns(
        request_price=price[own],
        station_price=price[station],
        slots=price[own] + price[station],
        request_full=used[own] >= most[own],
        station_full=used[station] >= most[station],
        station_own=pl.col("wagons").sum().over("demand", "day") >= pl.Series(most[station]),
    )


def _obstacles(loads: pl.DataFrame) -> pl.DataFrame:
    """By demand: what a load would cost with no daily limits, and which limit is in the way of the cheapest."""
    full = pl.col("request_full") | pl.col("station_full")
    bare = pl.col("fetch") - pl.col("after")
    own_blocks = pl.col("request_full") & (
        ~pl.col("station_full") | (pl.col("request_price") >= pl.col("station_price"))
    )
    return (
        loads.sort("demand", bare, "day", "type")
        .group_by("demand")
        .agg(
            all_full=full.all(),
            all_own_full=pl.col("request_full").all(),
            blocked_cost=bare.filter(full).min(),
            free_cost=(bare + pl.col("slots")).filter(~full).min(),
            own_blocks=own_blocks.filter(full).first(),
        )
    )


def _banned(network: Network, solution: Solution, demands: pl.DataFrame, reached: pl.DataFrame) -> pl.Expr:
    """Demands with no load in reach, where bans close every day of the window or all that a wagon could make."""
    types = pl.DataFrame({"wagon_type": network.types}).with_row_index("type")
    lost = demands.filter(~_among(reached), pl.col("first_day") <= pl.col("last_day"))
    lanes = lost.join(allowed_types(lost, types), "demand")
    comes = np.isfinite(solution.fetch_cost[tuple(lanes[c].to_numpy() for c in ("type", "last_day", "origin"))])
    return _among(lanes.filter(pl.Series(comes) | ~_among(network.loads)))


def _among(rows: pl.DataFrame) -> pl.Expr:
    return pl.col("demand").is_in(rows["demand"].unique().implode())


def _judge(facts: pl.DataFrame) -> pl.DataFrame:
    owed = pl.col("served") < pl.col("min_wagons")
    saved = pl.when(owed).then("shortfall_penalty").fill_null(0.0)
    earns = pl.col("rate") + saved
    tie = TIE * earns.abs()
    limited = pl.col("all_full") | (pl.col("blocked_cost") < earns - tie)
    causes = {
        "past_horizon": pl.col("first_day") > pl.col("last_day"),
        "no_route": pl.col("days").is_null(),
        "banned": pl.col("banned"),
        "no_wagon": pl.col("all_full").is_null() | pl.col("exhausted"),
        "request_limit": pl.col("all_own_full") | (limited & pl.col("own_blocks")),
        "station_limit": limited,
        "not_fitted": pl.col("free_cost") < earns - tie,
        "other_work": pl.lit(True),
    }
    reason = pl.coalesce(pl.when(holds).then(pl.lit(code)) for code, holds in causes.items())
    priced = ~pl.col("exhausted") & pl.col("single_cost").is_not_null()

    def rate_for(cost: str) -> pl.Expr:
        rate = pl.col(cost) - saved
        return pl.when(priced).then(
            pl.when(reason == "not_fitted").then(rate).otherwise(pl.max_horizontal(rate, "rate"))
        )

    return facts.select(
        "demand",
        reason=reason,
        break_even_rate=rate_for("lowest_cost"),
        single_load_rate=rate_for("single_cost"),
        best_day=pl.when(priced).then("best_day"),
    )
