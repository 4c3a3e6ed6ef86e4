"""What one more load costs the rest of the plan, read from the plan's prices.

A single load that leaves `origin` on day t costs

    fetch_cost[origin, t] − worth[destination, t + days] + the prices of its daily limits

A wagon that comes back empty for more loads is fetched only once, so the cost of each may be lower.
"""

import numpy as np
import polars as pl

from railplan.network.model import Floats, Ints, Network
from railplan.network.rules.bans import closed_days

LANE = ["demand", "type", "origin", "destination", "days"]


def price_loads(loads: pl.DataFrame, worth: Floats, fetch_cost: Floats) -> pl.DataFrame:
    """Rows of `network.loads`, with `fetch` (inf where no wagon gets there) and the wagon's worth `after` the run."""
    k, day, i, j, days = (loads[c].to_numpy() for c in ("type", "day", "origin", "destination", "days"))
    arrival = np.minimum(day.astype(np.int64) + days, worth.shape[1] - 1)
    return loads.with_columns(fetch=fetch_cost[k, day, i], after=worth[k, arrival, j])


def cheapest_loads(network: Network, loads: pl.DataFrame) -> pl.DataFrame:
    """For each demand, its cheapest load, with that load's `single_cost` and the `lowest_cost` of a load in any series.

    `loads` are those of `price_loads`, with the prices of their daily limits added up in `slots`.
    """
    loads = loads.with_columns(single_cost=pl.col("fetch") - pl.col("after") + pl.col("slots"))
    loads = loads.filter(pl.col("single_cost").is_finite())
    best = loads.sort("demand", "single_cost", "day", "type").unique("demand", keep="first", maintain_order=True)
    return best.join(_series_costs(network, loads), "demand", maintain_order="left")


def _series_costs(network: Network, loads: pl.DataFrame) -> pl.DataFrame:
    """The least cost a load, over series of 1, 2, … loads by one wagon. Arrays are (lane, day of its window)."""
    lanes = loads.group_by(LANE).agg(opens=pl.min("day")).sort(LANE).with_row_index("lane")
    loads = loads.join(lanes.select("demand", "type", "lane", "opens"), ["demand", "type"])
    cell = loads["lane"].to_numpy(), (loads["day"] - loads["opens"]).to_numpy()
    longest = cell[1].max(initial=0) + 1
    ready, slots, after = np.full((3, lanes.height, longest), np.inf)
    ready[cell], slots[cell], after[cell] = loads["fetch"], loads["slots"], loads["after"]
    finish = np.where(np.isfinite(slots), -after, np.inf)
    k, i, j, days = (lanes[column].to_numpy() for column in LANE[1:])
    calendar = (lanes["opens"].to_numpy()[:, None] + np.arange(longest)).clip(max=network.horizon - 1)
    back_cost, back_days = _return_costs(network, k, j, i, calendar), network.empty_days[j, i]
    lowest, live = np.full(lanes.height, np.inf), np.arange(lanes.height)
    for count in range(1, longest + 1):
        spent = ready + slots[live]
        goes_on = np.isfinite(spent).any(axis=1)
        live, spent = live[goes_on], spent[goes_on]
        if not len(live):
            break
        lowest[live] = np.minimum(lowest[live], (spent + finish[live]).min(axis=1) / count)
        unloaded = _run_then_stand(spent, days[live], network.idle_cost)
        ready = _run_then_stand(unloaded + back_cost[live], back_days[live], network.idle_cost)
    return lanes.with_columns(lowest_cost=lowest).group_by("demand").agg(pl.min("lowest_cost"))


def _return_costs(network: Network, k: Ints, start: Ints, end: Ints, days: Ints) -> Floats:
    """The tariff of each lane's empty run back on each of its `days`, or inf where it may not leave."""
    pattern, closed = closed_days(network.empty_bans, start, end, network.horizon)
    routed = network.empty_days[start, end] > 0
    tariff = np.where(routed, network.tariff[start, end], 0) * network.tariff_factor[k]
    return np.where(routed[:, None] & ~closed[pattern[:, None], days], tariff[:, None], np.inf)


def _run_then_stand(cost_by_departure: Floats, days: Ints, idle_cost: float) -> Floats:
    """The least cost of being at the run's end on each day."""
    day = np.arange(cost_by_departure.shape[1])
    left = day - days[:, None]
    arriving = np.where(left >= 0, np.take_along_axis(cost_by_departure, left.clip(0), axis=1), np.inf)
    return np.minimum.accumulate(arriving - idle_cost * day, axis=1) + idle_cost * day
