"""Finds the requests that ask for more loads than the whole fleet could physically bring them."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from railplan.model.plan import Plan
from railplan.network.rules.pools import with_pools
from railplan.planning.reasons.prices import FAMILY, Ints, Prices, day_numbers, indices

_NEVER = 10_000  # days, where there is no route; the sum of two still fits the type
_Days = NDArray[np.int16]


@dataclass(frozen=True, eq=False)
class _Fleet:
    """Wagons by the day, station and `family` in which they come free. That is a number for a type and some pools."""

    day: Ints
    station: Ints
    family: Ints
    wagons: Ints


def fleet_capacities(plan: Plan, prices: Prices, windows: pl.DataFrame, lanes: pl.DataFrame) -> pl.DataFrame:
    """`demand` and `fleet_capacity`, the most loads that any plan could give it, where that is less than its `wagons`.

    `windows` has each demand's ends, `days`, `families`, and the `first` and `last` date that a wagon can make. `lanes`
    are those of all requests, as a loaded run can be the quickest way somewhere. A wagon loads no sooner than the
    quickest chain of runs brings it, and then once a round trip at most. Chains are searched only for the few demands
    that too few wagons reach by a direct run.
    """
    found = []
    if windows.height:
        settings, stations = plan.case.settings, pl.Enum(plan.case.stations["station"])
        fleet = _free_wagons(plan, stations, prices.layers)
        windows = windows.with_columns(
            **{end: indices(windows[end], stations) for end in ("origin", "destination")},
            **{end: day_numbers(windows[end], settings.start) for end in ("first", "last")},
        )
        empty = _days_matrix(plan.case.routes.rename({"empty_days": "days"}), stations)
        reach = _direct_reach(windows, fleet, empty, settings.horizon)
        doubtful = windows.filter(reach < windows["wagons"].to_numpy())
        quickest = np.minimum(empty, _days_matrix(lanes.drop_nulls("days"), stations))
        for (origin,), demands in doubtful.group_by("origin"):
            away = _days_to(quickest, origin, settings.horizon).astype(np.int64)
            for demand in demands.iter_rows(named=True):
                spare_days = demand["last"] - np.maximum(fleet.day + away[fleet.station], demand["first"])
                able = np.isin(fleet.family, demand["families"]) & (spare_days >= 0)
                loads = fleet.wagons[able] @ (1 + spare_days[able] // (demand["days"] + away[demand["destination"]]))
                found += [(demand["demand"], int(loads))] if loads < demand["wagons"] else []
    return pl.DataFrame(found, {"demand": windows["demand"].dtype, "fleet_capacity": pl.Int64}, orient="row")


def _free_wagons(plan: Plan, stations: pl.Enum, layers: pl.DataFrame) -> _Fleet:
    settings = plan.case.settings
    rows = with_pools(plan.case).join(layers.select(*FAMILY, "family").unique(), FAMILY, nulls_equal=True)
    rows = rows.group_by("station", "date", "family").agg(pl.sum("wagons"))
    return _Fleet(
        day_numbers(rows["date"], settings.start).clip(0, settings.horizon),
        indices(rows["station"], stations),
        rows["family"].to_numpy(),
        rows["wagons"].to_numpy(),
    )


def _days_matrix(runs: pl.DataFrame, stations: pl.Enum) -> _Days:
    """(destination, origin)."""
    days = np.full((len(stations.categories),) * 2, _NEVER, np.int16)
    days[indices(runs["destination"], stations), indices(runs["origin"], stations)] = runs["days"].clip(1, _NEVER)
    return days


def _direct_reach(windows: pl.DataFrame, fleet: _Fleet, empty: _Days, horizon: int) -> Ints:
    """By row: the wagons that one empty run, or none, brings by its last day."""
    station = np.arange(len(empty))
    origin, last, reach = windows["origin"].to_numpy(), windows["last"].to_numpy(), np.zeros(windows.height, np.int64)
    for family in np.unique(fleet.family).tolist():
        own, free = fleet.family == family, np.zeros((horizon + 1, len(empty)), np.int64)
        np.add.at(free, (fleet.day[own], fleet.station[own]), fleet.wagons[own])
        free_by, rows = free.cumsum(axis=0), np.flatnonzero(windows["families"].list.contains(family))
        for block in np.array_split(rows, 1 + len(rows) // 256):
            leave_by = last[block, None] - np.where(station == origin[block, None], 0, empty[origin[block]])
            reach[block] += (free_by[leave_by.clip(0), station] * (leave_by >= 0)).sum(axis=1)
    return reach


def _days_to(quickest: _Days, target: int, horizon: int) -> _Days:
    """The days from each station to `target` by any chain of runs; exact below `horizon`."""
    days = np.full(len(quickest), _NEVER, np.int16)
    days[target] = 0
    for away in range(horizon):
        days = np.minimum(days, away + quickest[days == away].min(axis=0, initial=_NEVER))
    return days
