"""The old plan's orders and prices, in the indices of the new network."""

from datetime import date

import numpy as np
import polars as pl

from railplan.case.model import Settings
from railplan.network.model import NONE, RUNS, Floats, Network
from railplan.network.rules.bans import without_banned
from railplan.network.rules.windows import day_number
from railplan.plan.model import Plan


def inherited_runs(old: Plan, network: Network, as_of: date) -> pl.DataFrame:
    """RUNS: the old moves from `as_of` on that the new rules still allow, whether or not there are wagons for them."""
    types = network.types.to_frame("wagon_type").with_columns(type=pl.int_range(pl.len()))
    moves = (
        old.moves.filter(pl.col("depart_date") >= as_of)
        .with_columns(_station(network, "origin", "destination"), day=day_number("depart_date", old.case.settings))
        .join(types, "wagon_type", nulls_equal=True)
        .drop_nulls(["origin", "destination"])
        .filter(pl.col("day") < network.horizon)
    )
    loaded = moves.join(network.demands.select("request_id", "period", "demand"), ["request_id", "period"])
    loaded = loaded.join(network.loads, RUNS.names()[:-1], "semi")
    empty = moves.filter(kind="empty").with_columns(demand=pl.lit(NONE, pl.Int64))
    empty = empty.filter(network.empty_days[empty["origin"].to_numpy(), empty["destination"].to_numpy()] > 0)
    empty = without_banned(empty, network.empty_bans, network.horizon)
    return pl.concat([loaded.select(RUNS.names()), empty.select(RUNS.names())]).sort(RUNS.names())


def inherited_prices(old: Plan, network: Network) -> Floats:
    """One price a limit. A new request starts at its rate, from which the search lowers it until wagons come."""
    settings: Settings = old.case.settings
    demands = network.demands.select("request_id", "period", "demand", "rate")
    volume = demands.join(old.requests.select("request_id", "period", "shadow_price"), ["request_id", "period"], "left")
    prices = volume.sort("demand").select(pl.coalesce("shadow_price", "rate")).to_series()
    key = ["request_id", "station", "day"]
    was = old.limits.select(
        "request_id", _station(network, "station"), "shadow_price", day=day_number("date", settings)
    )
    daily = (
        network.limits[demands.height :]
        .join(demands, "demand", "left", maintain_order="left")
        .join(was.unique(key, keep="none"), key, "left", nulls_equal=True, maintain_order="left")
    )
    lowest = network.limits.select(-pl.col("penalty") * (pl.col("least") > 0)).to_series().to_numpy()
    return np.maximum(np.concatenate([prices.to_numpy(), daily["shadow_price"].fill_null(0).to_numpy()]), lowest)


def _station(network: Network, *columns: str) -> pl.Expr:
    return pl.col(*columns).cast(pl.Enum(network.stations), strict=False).to_physical().cast(pl.Int64)
