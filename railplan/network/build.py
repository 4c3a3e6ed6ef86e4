"""From a case to its network. Everything is sorted here, so that the order of the user's rows never matters."""

import numpy as np
import polars as pl

from railplan.case.model import Case
from railplan.network.model import LIMIT_COLUMNS, NONE, Floats, Ints, Network
from railplan.network.rules import bans, daily_limits, volumes, wagon_types, windows


def build_network(case: Case) -> Network:
    stations = case.stations.sort("station")
    codes = pl.Enum(stations["station"])
    types = wagon_types.fleet_types(case)
    loaded_days, empty_days, tariff, km = _route_matrices(case.routes, codes, stations.height)
    demands = _demands(case, codes, loaded_days)
    slots = windows.loading_days(demands.filter(pl.col("days").is_not_null(), pl.col("wagons") > 0))
    slots = bans.without_banned(slots, bans.bans_of("loaded", case, stations), case.settings.horizon)
    limits = _limits(demands, slots, stations)
    return Network(
        stations=stations["station"],
        types=types["wagon_type"],
        supply=_supply(case, codes, types),
        empty_days=empty_days,
        tariff=tariff,
        km=km,
        tariff_factor=types["tariff_factor"].to_numpy().copy(),
        idle_cost=float(case.settings.idle_cost_per_day),
        empty_bans=bans.bans_of("empty", case, stations),
        demands=demands,
        loads=_loads(slots, wagon_types.allowed_types(demands, types), limits),
        limits=limits,
    )


def _index(codes: pl.Enum, *columns: str) -> pl.Expr:
    return pl.col(*columns).cast(codes).to_physical().cast(pl.Int64)


def _route_matrices(routes: pl.DataFrame, codes: pl.Enum, size: int) -> tuple[Ints, Ints, Floats, Floats]:
    origin, destination = routes.select(_index(codes, "origin", "destination"))
    cell = (origin * size + destination).to_numpy()

    def matrix(column: str, missing: float, kind: type) -> np.ndarray:
        filled: np.ndarray = np.full(size * size, missing, kind)
        filled[cell] = routes[column].to_numpy()
        return filled.reshape(size, size)

    return (
        matrix("loaded_days", 0, np.int32),
        matrix("empty_days", 0, np.int32),
        matrix("empty_tariff", np.inf, np.float64),
        matrix("distance_km", np.nan, np.float64),
    )


def _supply(case: Case, codes: pl.Enum, types: pl.DataFrame) -> Ints:
    horizon = case.settings.horizon
    free = (
        case.fleet.join(types, "wagon_type", nulls_equal=True)
        .with_columns(_index(codes, "station"), day=windows.day_number("date", case.settings).clip(lower_bound=0))
        .filter(pl.col("day") < horizon)
    )
    supply = np.zeros((types.height, horizon, case.stations.height), np.int64)
    np.add.at(supply, tuple(free[axis].to_numpy() for axis in ("type", "day", "station")), free["wagons"].to_numpy())
    return supply


def _demands(case: Case, codes: pl.Enum, loaded_days: Ints) -> pl.DataFrame:
    demands = windows.requests_by_period(case).with_columns(_index(codes, "origin", "destination"))
    days = pl.Series(loaded_days[demands["origin"].to_numpy(), demands["destination"].to_numpy()], dtype=pl.Int64)
    return demands.with_columns(demand=pl.int_range(pl.len()), days=days.replace(0, None))


def _limits(demands: pl.DataFrame, slots: pl.DataFrame, stations: pl.DataFrame) -> pl.DataFrame:
    rows = [
        volumes.volume_limits(demands),
        daily_limits.request_day_limits(slots),
        daily_limits.station_day_limits(slots, stations),
    ]
    return pl.concat(rows, how="diagonal").with_columns(pl.col("least", "penalty").fill_null(0))


def _loads(slots: pl.DataFrame, allowed: pl.DataFrame, limits: pl.DataFrame) -> pl.DataFrame:
    rows = limits.with_columns(row=pl.int_range(pl.len()))
    return (
        slots.select("demand", "day", "origin", "destination", "days", "rate", volume_limit="demand")
        .join(rows.select("demand", "day", request_limit="row"), ["demand", "day"], "left")
        .join(rows.select("day", origin="station", station_limit="row"), ["origin", "day"], "left")
        .with_columns(pl.col(LIMIT_COLUMNS).fill_null(NONE))
        .join(allowed, "demand")
        .sort("day", "type", "origin", "demand")
    )
