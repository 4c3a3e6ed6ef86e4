"""The lowest rate at which one more wagon of an ask pays: for a single load, and for a series of loads.

A wagon that comes back empty for more loads is fetched only once, so each load of a series may cost less than a single
one. No series is longer than the ask has loads left.
"""

import numpy as np
import polars as pl

from railplan.model.plan import Plan
from railplan.planning.reasons.messages import SAME_RATE
from railplan.planning.reasons.prices import Floats, Ints
from railplan.planning.reasons.runs import with_empty_costs

ALLOWED = pl.col("working") & ~pl.col("banned") & pl.col("fit")
_TO_BE_HAD = ALLOWED & ~pl.col("shut") & pl.col("bare").is_finite()
_LANE = ["ask", "layer"]


def cheapest_loads(plan: Plan, loads: pl.DataFrame) -> pl.DataFrame:
    """Of `possible_loads`, each ask's cheapest that some rate could win, with that load's `single_cost`.

    `series_cost` is the least cost a load when one wagon makes `series_loads` of them, which may be 1.
    """
    offered = loads.filter(_TO_BE_HAD).with_columns(single_cost=pl.col("bare") + pl.col("slots"))
    least = offered.filter(pl.col("single_cost") == pl.min("single_cost").over("ask"))
    best = least.sort("ask", "date", "layer").unique("ask", keep="first", maintain_order=True)
    comes_back_fit = ~(pl.col("needs_clean") & pl.col("leaves_dirty")).fill_null(False)
    repeatable = offered.filter(comes_back_fit, _most_loads() > 1).select(_LANE).unique()
    series = _cheapest_series(plan, loads.join(repeatable, _LANE))
    saves = _cheaper(pl.col("series_cost"), pl.col("single_cost"))
    return best.join(series, "ask", "left", maintain_order="left").with_columns(
        series_cost=pl.when(saves).then("series_cost").otherwise("single_cost"),
        series_loads=pl.when(saves).then("series_loads").otherwise(1),
    )


def _most_loads() -> pl.Expr:
    return pl.col("wanted") // pl.col("min_group").fill_null(1).clip(lower_bound=1)


def _cheaper(cost: pl.Expr, other: pl.Expr) -> pl.Expr:
    return cost + SAME_RATE * cost.abs() < other


def _cheapest_series(plan: Plan, loads: pl.DataFrame) -> pl.DataFrame:
    """Over series of 1, 2, … loads by one wagon. Arrays are (lane, day of its window)."""
    loads = _with_return(plan, loads).sort(*_LANE, "date")
    opens = pl.col("date") == pl.min("date").over("ask")
    lanes = loads.filter(opens)
    cell = loads.select(lane=opens.cum_sum() - 1, day=(pl.col("date") - pl.min("date").over("ask")).dt.total_days())
    place = cell["lane"].to_numpy(), cell["day"].to_numpy()

    def by_day(value: pl.Expr) -> Floats:
        table = np.full((lanes.height, place[1].max(initial=0) + 1), np.inf)
        table[place] = loads.select(value.fill_null(np.inf)).to_series()
        return table

    ready, back = by_day(pl.col("fetch")), by_day(pl.col("back_cost"))
    slots, finish = by_day(pl.when(_TO_BE_HAD).then("slots")), by_day(-pl.col("after"))
    days, back_days, most = (lanes.select(x).to_series().to_numpy() for x in ("days", "back_days", _most_loads()))
    idle_here, idle_there = (_idle_costs(plan, lanes[end]) for end in ("origin", "destination"))
    lowest, length, live = np.full(lanes.height, np.inf), np.ones(lanes.height, np.int64), np.arange(lanes.height)
    for count in range(1, ready.shape[1] + 1):
        spent = ready + slots[live]
        goes_on = np.isfinite(spent).any(axis=1) & (count <= most[live])
        live, spent = live[goes_on], spent[goes_on]
        if not len(live):
            break
        cost = (spent + finish[live]).min(axis=1) / count
        saves = cost + SAME_RATE * np.abs(cost) < lowest[live]
        lowest[live[saves]], length[live[saves]] = cost[saves], count
        unloaded = _run_then_stand(spent, days[live], idle_there[live])
        ready = _run_then_stand(unloaded + back[live], back_days[live], idle_here[live])
    series = lanes.select("ask").with_columns(series_cost=lowest, series_loads=length)
    return series.sort("ask", "series_cost", "series_loads").unique("ask", keep="first")


def _with_return(plan: Plan, loads: pl.DataFrame) -> pl.DataFrame:
    """Adds the days and the cost of an empty run back that leaves on the row's date."""
    run = ["origin", "destination", "wagon_type", "date"]
    turned = {"origin": "destination", "destination": "origin"}
    back = with_empty_costs(plan, loads.select(run).unique().rename(turned)).rename(turned)
    back = back.select(
        *run, back_days=pl.col("empty_days").fill_null(1), back_cost=pl.col("cost") + pl.col("quota_price")
    )
    needed = [*_LANE, *run, "days", "wanted", "min_group", "working", "banned", "fit", "shut", "slots"]
    return loads.select(*needed, "fetch", "after", "bare").join(back, run, nulls_equal=True)


def _idle_costs(plan: Plan, codes: pl.Series) -> Floats:
    own = codes.to_frame("station").join(plan.case.stations, "station", "left", maintain_order="left")
    return own["idle_cost_per_day"].fill_null(plan.case.settings.idle_cost_per_day).to_numpy()


def _run_then_stand(cost_by_departure: Floats, days: Ints, idle_cost: Floats) -> Floats:
    """The least cost of being at the run's end on each day."""
    day = np.arange(cost_by_departure.shape[1])
    left, standing = day - days[:, None], idle_cost[:, None] * day
    arriving = np.where(left >= 0, np.take_along_axis(cost_by_departure, left.clip(0), axis=1), np.inf)
    return np.minimum.accumulate(arriving - standing, axis=1) + standing
