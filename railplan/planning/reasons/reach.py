"""Finds the requests that ask for more loads than the whole fleet could physically bring them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import polars as pl
from numpy.typing import NDArray

from railplan.model.plan import Plan
from railplan.network.arcs import station_indices
from railplan.network.model import FAR, NONE
from railplan.network.rules.layers import FAMILY
from railplan.network.rules.pools import with_pools
from railplan.network.rules.windows import day_number
from railplan.planning.reasons.prices import Ints, Prices, day_numbers, indices

_NEVER = 10_000  # days, where there is no route; the sum of two still fits the type
_Days = NDArray[np.int16]


@dataclass(frozen=True, eq=False)
class _Fleet:
    """Wagons by the day, station and `family` in which they come free. That is a number for a type and some pools.

    One that can be turned is `passing` a station on its `turn_day`. A lease has a `last` day, and may have a `home`.
    """

    day: Ints
    station: Ints
    family: Ints
    wagons: Ints
    turn_day: Ints
    passing: Ints
    last: Ints
    home: Ints


def fleet_capacities(plan: Plan, prices: Prices, windows: pl.DataFrame, lanes: pl.DataFrame) -> pl.DataFrame:
    """`demand` and `fleet_capacity`, the most loads that any plan could give it, where that is less than its `wagons`.

    `windows` has each demand's ends, `days`, `families`, and the `first` and `last` date that a wagon can make. `lanes`
    are those of all requests, as a loaded run can be the quickest way somewhere. A wagon loads no sooner than the
    quickest chain of runs brings it, and then once a round trip at most, for as long as its lease allows. Chains are
    searched only for the few demands that too few wagons without a lease reach by a direct run.
    """
    found = []
    if windows.height:
        settings, stations = plan.case.settings, prices.stations
        fleet = _free_wagons(plan, prices)
        windows = windows.with_columns(
            **{end: indices(windows[end], stations) for end in ("origin", "destination")},
            **{end: day_numbers(windows[end], settings.start) for end in ("first", "last")},
        )
        empty, quickest = _days_of_runs(plan, stations, lanes)
        reach = _direct_reach(windows, fleet, empty, settings.horizon)
        doubtful = windows.filter(reach < windows["wagons"].to_numpy())
        last_end = _last_ends(fleet, empty, quickest, settings.horizon)
        for (origin,), demands in doubtful.group_by("origin"):
            away = _days_to(quickest, origin, settings.horizon)
            there = np.minimum(fleet.day + away[fleet.station], fleet.turn_day + away[fleet.passing].clip(1))
            for demand in demands.iter_rows(named=True):
                last = np.minimum(demand["last"], last_end(demand["destination"]) - demand["days"])
                spare_days = last - np.maximum(there, demand["first"])
                able = np.isin(fleet.family, demand["families"]) & (spare_days >= 0)
                loads = fleet.wagons[able] @ (1 + spare_days[able] // (demand["days"] + away[demand["destination"]]))
                found += [(demand["demand"], int(loads))] if loads < demand["wagons"] else []
    return pl.DataFrame(found, {"demand": windows["demand"].dtype, "fleet_capacity": pl.Int64}, orient="row")


def with_turns_in_reach(plan: Plan, prices: Prices, lanes: pl.DataFrame) -> Prices:
    """Where only a redirected wagon could come, the plan has no `fetch_cost`. It gets one that no rate pays."""
    if plan.case.settings.redirect_fee is None or not plan.case.fleet["passing"].count():
        return prices
    fleet, costs, horizon = _free_wagons(plan, prices), prices.fetch_cost.copy(), plan.case.settings.horizon
    from_origins = np.ascontiguousarray(_days_of_runs(plan, prices.stations, lanes)[1].T)
    for family in np.unique(fleet.family[fleet.turn_day < _NEVER]):
        own, days = fleet.family == family, np.full(len(from_origins), _NEVER, np.int64)
        np.minimum.at(days, fleet.passing[own], fleet.turn_day[own])
        layers = prices.layers.filter(family=family)["layer"].to_numpy()
        is_reached = np.arange(horizon + 1)[:, None] >= _spread(from_origins, days, horizon)
        costs[layers] = np.where(is_reached, np.minimum(costs[layers], FAR), costs[layers])
    return replace(prices, fetch_cost=costs)


def _free_wagons(plan: Plan, prices: Prices) -> _Fleet:
    settings, families = plan.case.settings, prices.layers.select(*FAMILY, "family").unique()
    index = partial(station_indices, prices.stations.categories)
    may_turn = pl.col("passing").is_not_null() & pl.lit(settings.redirect_fee is not None)
    rows = (
        with_pools(plan.case)
        .join(families, FAMILY, nulls_equal=True)
        .select(
            "family",
            "wagons",
            day=day_number("date", settings).clip(0, settings.horizon),
            station=index("station"),
            turn_day=pl.when(may_turn).then(day_number("passing_date", settings).clip(0)).fill_null(_NEVER),
            passing=index("passing").fill_null(0),
            last=day_number("lease_end", settings).clip(-1, _NEVER).fill_null(_NEVER),
            home=pl.when(pl.col("lease_end").is_not_null()).then(index("return_station")).fill_null(NONE),
        )
    )
    return _Fleet(**{column.name: column.to_numpy() for column in rows.group_by(pl.exclude("wagons")).sum()})


def _last_ends(fleet: _Fleet, empty: _Days, quickest: _Days, horizon: int) -> Callable[[int], Ints]:
    """By row of the fleet: no load to a destination ends later. A wagon that is late for its return loses no more."""
    homes, home = np.unique(fleet.home, return_inverse=True)
    back, due = np.zeros((len(homes), len(empty)), np.int64), fleet.last.copy()
    longest = empty.max(where=empty < _NEVER, initial=0)
    for place in np.flatnonzero(homes != NONE):
        own, days = home == place, _days_to(quickest, homes[place], horizon)
        soonest = fleet.day[own] + _days_to(empty, homes[place], horizon)[fleet.station[own]]
        back[place], due[own] = np.minimum(days, longest), np.maximum(fleet.last[own], soonest)
    return lambda destination: np.minimum(fleet.last, due - back[home, destination])


def _days_of_runs(plan: Plan, stations: pl.Enum, lanes: pl.DataFrame) -> tuple[_Days, _Days]:
    """Of the empty run on each lane, and of the quickest of any kind."""
    empty = _days_matrix(plan.case.routes.rename({"empty_days": "days"}), stations)
    return empty, np.minimum(empty, _days_matrix(lanes.drop_nulls("days"), stations))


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
        own, free = (fleet.family == family) & (fleet.last == _NEVER), np.zeros((horizon + 1, len(empty)), np.int64)
        np.add.at(free, (fleet.day[own], fleet.station[own]), fleet.wagons[own])
        free_by, rows = free.cumsum(axis=0), np.flatnonzero(windows["families"].list.contains(family))
        for block in np.array_split(rows, 1 + len(rows) // 256):
            leave_by = last[block, None] - np.where(station == origin[block, None], 0, empty[origin[block]])
            reach[block] += (free_by[leave_by.clip(0), station] * (leave_by >= 0)).sum(axis=1)
    return reach


def _days_to(quickest: _Days, target: int, horizon: int) -> Ints:
    """The days from each station to `target` by any chain of runs; exact below `horizon`."""
    days = np.full(len(quickest), _NEVER, np.int64)
    days[target] = 0
    return _spread(quickest, days, horizon)


def _spread(quickest: _Days, days: Ints, horizon: int) -> Ints:
    """From the `days` at some stations to those at all, along the rows of `quickest`."""
    for away in range(horizon):
        days = np.minimum(days, away + quickest[days == away].min(axis=0, initial=_NEVER))
    return days
