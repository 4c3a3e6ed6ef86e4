"""The old plan's orders and prices, in the indices of the new network."""

from datetime import date

import numpy as np
import polars as pl

from railplan.network.model import NONE, RUNS, Floats, Network
from railplan.network.rules.bans import without_banned
from railplan.network.rules.windows import day_number
from railplan.plan.model import Plan
from railplan.solve.limits import limits_of, lowest_prices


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


def inherited_prices(old: Plan, network: Network, as_of: date) -> Floats:
    """One price a limit. A new request starts at its rate, from which the search lowers it until wagons come.

    If nothing has changed, they prove the rest of the old plan as well as they proved all of it.
    """
    demands = network.demands.select("request_id", "period", "demand", "rate")
    volume = demands.join(old.requests.select("request_id", "period", "shadow_price"), ["request_id", "period"], "left")
    prices = _daily_prices(old, network, as_of)
    prices[: demands.height] += volume.sort("demand").select(pl.coalesce("shadow_price", "rate")).to_series().to_numpy()
    return np.maximum(prices, lowest_prices(limits_of(network)))


def _daily_prices(old: Plan, network: Network, as_of: date) -> Floats:
    """The old prices of the days to come. A limit that what is left cannot reach has no row, and hands its price on."""
    was = old.limits.filter(pl.col("date") >= as_of).select(
        "request_id", "shadow_price", origin=_station(network, "station"), day=day_number("date", old.case.settings)
    )
    loads = (
        network.loads.join(network.demands.select("demand", "request_id"), "demand")
        .join(was.select("request_id", "day", request_price="shadow_price"), ["request_id", "day"], "left")
        .join(was.select("origin", "day", station_price="shadow_price"), ["origin", "day"], "left")
        .with_columns(pl.col("request_price", "station_price").fill_null(0))
    )
    at_station = pl.col("station_limit") != NONE
    by_station = loads.filter(at_station).select(row="station_limit", price="station_price")
    by_request = loads.select(
        row=pl.when(pl.col("request_limit") != NONE).then("request_limit").otherwise("volume_limit"),
        price=pl.col("request_price") + pl.when(at_station).then(0.0).otherwise("station_price"),
    )
    prices = np.zeros(network.limits.height)
    for row, price in (by_station, by_request):
        np.maximum.at(prices, row.to_numpy(), price.to_numpy())
    return prices


def _station(network: Network, *columns: str) -> pl.Expr:
    return pl.col(*columns).cast(pl.Enum(network.stations), strict=False).to_physical().cast(pl.Int64)
