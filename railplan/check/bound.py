"""The bound that a plan's prices prove.

bound = Σ fleet × V + Σ daily limit × its price
      + Σ over requests and periods of max(price × wagons, price × min_wagons, −shortfall_penalty × min_wagons)
"""

import polars as pl

from railplan.check.earnings import best_earnings
from railplan.check.faults import Faults
from railplan.check.moves import KEY
from railplan.check.rulebook import Rulebook, takes

PRICE = pl.col("shadow_price")


def proven_bound(book: Rulebook, requests: pl.DataFrame, limits: pl.DataFrame, faults: Faults) -> float:
    prices = requests.unique(KEY, keep="first").select(*KEY, "shadow_price")
    demands = book.demands.join(prices, KEY, "left", maintain_order="left").with_columns(PRICE.fill_null(0))
    least = pl.col("min_wagons")
    volumes = pl.max_horizontal(PRICE * pl.col("asked"), PRICE * least, -pl.col("shortfall_penalty") * least)
    by_request, by_station = _limit_prices(book, limits, faults)
    bound = demands.select(volumes.sum()).item()
    bound += sum((priced["limit"] * priced["shadow_price"]).sum() for priced in (by_request, by_station))
    loads = _charged_loads(book, demands, by_request, by_station)
    for wagon_type, factor in book.types.iter_rows():
        named = pl.lit(wagon_type, pl.String)
        earnings = best_earnings(book, factor, loads.filter(takes(named)))
        fleet = book.fleet.filter(pl.col("wagon_type").eq_missing(named))
        bound += (earnings[fleet["day"].to_numpy(), fleet["i"].to_numpy()] * fleet["wagons"].to_numpy()).sum()
    return float(bound)


def _limit_prices(book: Rulebook, limits: pl.DataFrame, faults: Faults) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The prices of requests' and of stations' daily limits. A price that proves nothing is a fault, and left out."""
    limits = limits.with_columns(day=book.day("date"), period=book.day("date") // book.settings.days)
    for holds, cause in [
        (pl.col("request_id").is_null() != pl.col("station").is_null(), "name either a request or a station"),
        (pl.struct("request_id", "station", "date").is_first_distinct(), "this limit is priced twice"),
        (-1e-9 * PRICE.abs().max().clip(1) <= PRICE, "the price of a daily limit is below 0: {shadow_price}"),
    ]:
        limits = faults.sift("limits", limits, holds, cause)
    limits = limits.filter(PRICE > 0)
    limits = limits.join(book.demands.select(*KEY, "max_per_day", "first", "last"), KEY, "left", maintain_order="left")
    limits = limits.join(book.stations, "station", "left", maintain_order="left")
    limits = limits.with_columns(limit=pl.coalesce("max_per_day", "max_loadings_per_day"))
    limits = faults.sift("limits", limits, pl.col("limit").is_not_null(), "the case has no such limit on {date}")
    by_request = limits.filter(pl.col("day").is_between("first", "last"))
    return by_request, limits.filter(pl.col("station").is_not_null())


def _charged_loads(
    book: Rulebook, demands: pl.DataFrame, by_request: pl.DataFrame, by_station: pl.DataFrame
) -> pl.DataFrame:
    """Every loaded run that the case allows, with its rate less its three prices as `margin`."""
    routed = demands.with_columns(days=book.loaded_days[demands["i"].to_numpy(), demands["j"].to_numpy()])
    routed = routed.filter(pl.col("days") > 0, pl.col("first") <= pl.col("last"))
    loads = routed.with_columns(day=pl.int_ranges("first", pl.col("last") + 1)).explode("day")
    loads = loads.filter(~book.banned("loaded", *(loads[column].to_numpy() for column in ("day", "i", "j"))))
    loads = loads.join(by_request.select(*KEY, "day", own=PRICE), [*KEY, "day"], "left")
    loads = loads.join(by_station.select("i", "day", slot=PRICE), ["i", "day"], "left")
    margin = pl.col("rate") - PRICE - pl.col("own").fill_null(0) - pl.col("slot").fill_null(0)
    return loads.select("day", "i", "j", "days", "allowed", margin=margin).sort("day")
