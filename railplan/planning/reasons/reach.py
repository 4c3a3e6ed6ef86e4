"""Finds the requests that ask for more loads than the whole fleet could physically bring them."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from railplan.model.plan import Plan
from railplan.planning.reasons.prices import Ints, day_numbers, indices

_NEVER = 10_000  # days, where there is no route; the sum of two still fits the type
_Days = NDArray[np.int16]


@dataclass(frozen=True, eq=False)
class _Fleet:
    """Wagons by the day, station and type in which they come free."""

    day: Ints
    station: Ints
    type: Ints
    wagons: Ints


def fleet_capacities(plan: Plan, windows: pl.DataFrame, lanes: pl.DataFrame) -> pl.DataFrame:
    """`demand` and `fleet_capacity`, the most loads that any plan could give it, where that is less than its `wagons`.

    `windows` has each demand's ends, `days`, `types`, and the `first` and `last` date that a wagon can make. `lanes`
    are those of all requests, as a loaded run can be the quickest way somewhere. A wagon loads no sooner than the
    quickest chain of runs brings it, and then once a round trip at most. Chains are searched only for the few demands
    that too few wagons reach by a direct run.
    """
    found = []
    if windows.height:
        settings, stations = plan.case.settings, pl.Enum(plan.case.stations["station"])
        types = {name: k for k, name in enumerate(plan.case.fleet["wagon_type"].unique())}
        fleet = _free_wagons(plan, stations, types)
        windows = windows.with_columns(
            **{end: indices(windows[end], stations) for end in ("origin", "destination")},
            **{end: day_numbers(windows[end], settings.start) for end in ("first", "last")},
        )
        empty = _days_matrix(plan.case.routes.rename({"empty_days": "days"}), stations)
        reach = _direct_reach(windows, fleet, types, empty, settings.horizon)
        doubtful = windows.filter(reach < windows["wagons"].to_numpy())
        quickest = np.minimum(empty, _days_matrix(lanes.drop_nulls("days"), stations))
        for (origin,), demands in doubtful.group_by("origin"):
            away = _days_to(quickest, origin, settings.horizon).astype(np.int64)
            for demand in demands.iter_rows(named=True):
                spare_days = demand["last"] - np.maximum(fleet.day + away[fleet.station], demand["first"])
                able = np.isin(fleet.type, [types.get(name, -1) for name in demand["types"]]) & (spare_days >= 0)
                loads = fleet.wagons[able] @ (1 + spare_days[able] // (demand["days"] + away[demand["destination"]]))
                found += [(demand["demand"], int(loads))] if loads < demand["wagons"] else []
    return pl.DataFrame(found, {"demand": windows["demand"].dtype, "fleet_capacity": pl.Int64}, orient="row")


def _free_wagons(plan: Plan, stations: pl.Enum, types: dict[str | None, int]) -> _Fleet:
    settings = plan.case.settings
    rows = plan.case.fleet.group_by("station", "date", "wagon_type").agg(pl.sum("wagons"))
    return _Fleet(
        day_numbers(rows["date"], settings.start).clip(0, settings.horizon),
        indices(rows["station"], stations),
        np.array([types[name] for name in rows["wagon_type"]], np.int64),
        rows["wagons"].to_numpy(),
    )


def _days_matrix(runs: pl.DataFrame, stations: pl.Enum) -> _Days:
    """(destination, origin)."""
    days = np.full((len(stations.categories),) * 2, _NEVER, np.int16)
    days[indices(runs["destination"], stations), indices(runs["origin"], stations)] = runs["days"].clip(1, _NEVER)
    return days


def _direct_reach(
    windows: pl.DataFrame, fleet: _Fleet, types: dict[str | None, int], empty: _Days, horizon: int
) -> Ints:
    """By row: the wagons that one empty run, or none, brings by its last day."""
    free = np.zeros((len(types), horizon + 1, len(empty)), np.int64)
    np.add.at(free, (fleet.type, fleet.day, fleet.station), fleet.wagons)
    free_by, station = free.cumsum(axis=1), np.arange(len(empty))
    origin, last, reach = windows["origin"].to_numpy(), windows["last"].to_numpy(), np.zeros(windows.height, np.int64)
    for name, k in types.items():
        rows = np.flatnonzero([name in allowed for allowed in windows["types"].to_list()])
        for block in np.array_split(rows, 1 + len(rows) // 256):
            leave_by = last[block, None] - np.where(station == origin[block, None], 0, empty[origin[block]])
            reach[block] += (free_by[k, leave_by.clip(0), station] * (leave_by >= 0)).sum(axis=1)
    return reach


def _days_to(quickest: _Days, target: int, horizon: int) -> _Days:
    """The days from each station to `target` by any chain of runs; exact below `horizon`."""
    days = np.full(len(quickest), _NEVER, np.int16)
    days[target] = 0
    for away in range(horizon):
        days = np.minimum(days, away + quickest[days == away].min(axis=0, initial=_NEVER))
    return days
