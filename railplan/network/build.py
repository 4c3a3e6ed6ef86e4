"""From a case to its network. Everything is sorted here, so that the order of the user's rows never matters."""

import numpy as np
import polars as pl

from railplan.model.case import Case
from railplan.network.arcs import station_indices
from railplan.network.limits import with_limits
from railplan.network.model import ARCS, Empties, Ints, Network
from railplan.network.rules import (
    bans,
    daily_limits,
    layers,
    pools,
    quotas,
    services,
    shared_volumes,
    standing,
    used,
    volumes,
    windows,
)


def build_network(case: Case, enquiries: pl.DataFrame | None = None) -> Network:
    """`enquiries` are rows of `requests` with dates in any period. They become the last demands, in their order."""
    stations = case.stations.sort("station").with_columns(index=pl.int_range(pl.len()))
    codes, horizon = stations["station"], case.settings.horizon
    fleet_layers = layers.fleet_layers(case, enquiries)
    supply = supply_of(case, codes, fleet_layers)
    routes = _RouteMatrices(case.routes, codes)
    km = routes.of("distance_km", np.nan, np.float64)
    demands = _demands(case, enquiries, codes, routes.of("loaded_days", 0, np.int32))
    slots = windows.loading_days(demands.filter(pl.col("days").is_not_null()), case.settings)
    offered = services.service_days(case, stations, fleet_layers)

    on_loads = [
        volumes.volume_limits(demands, case),
        daily_limits.request_day_limits(slots, case),
        daily_limits.loading_limits(slots, stations, case),
        daily_limits.unloading_limits(slots, stations, case),
    ]
    on_services = [services.service_limits(offered)]
    others = [standing.standing_limits(case, stations, int(supply.sum())), quotas.quota_limits(case)]
    shared = shared_volumes.shared_volume_limits(demands, case)
    limits = pl.concat([*(rule.limits for rule in on_loads + on_services), *others, shared[0].limits])
    limits = used.less_used(limits, case, demands, stations)

    requests = demands.with_columns(origin=codes.gather(demands["origin"]))
    pairs = pools.open_to_pools(requests, case)
    open_to = pairs.group_by("demand").agg(open_to=pl.col("pools").drop_nulls().sort())
    allowed = layers.allowed_layers(requests, fleet_layers, pairs)
    loads = layers.loaded_arcs(with_limits(slots, on_loads + shared, limits), allowed)
    loads = bans.without_banned(loads, case, demands, stations, fleet_layers, km)
    arcs = [loads, services.service_arcs(with_limits(offered, on_services, limits), fleet_layers)]
    return Network(
        stations=codes,
        layers=fleet_layers.drop("tariff_factor"),
        supply=supply,
        empties=Empties(
            days=routes.of("empty_days", 0, np.int32),
            tariff=routes.of("empty_tariff", np.inf, np.float64),
            km=km,
            factor=fleet_layers["tariff_factor"].to_numpy().copy(),
            fee=float(case.settings.empty_run_fee),
            quotas=quotas.empty_quotas(case, stations, fleet_layers, km, limits),
        ),
        standing=standing.standing_arcs(case, stations, limits, horizon),
        demands=demands.join(open_to, "demand", "left", maintain_order="left"),
        arcs=_in_order(pl.concat(part.select(ARCS.names()).cast(ARCS) for part in arcs)),
        limits=limits,
    )


def _in_order(arcs: pl.DataFrame) -> pl.DataFrame:
    """By day, layer, origin, kind and demand. One number for all five sorts several times faster."""
    key = pl.lit(0, pl.Int64)
    for name in ("day", "layer", "origin", "kind", "demand"):
        digit = pl.col(name).to_physical().cast(pl.Int64) + 1
        key = key * (digit.max() + 1) + digit
    return arcs[arcs.select(key.arg_sort()).to_series()]


class _RouteMatrices:
    def __init__(self, routes: pl.DataFrame, codes: pl.Series) -> None:
        ends = routes.select(pl.col("origin", "destination").cast(pl.Enum(codes)).to_physical())
        self.routes, self.size, self.cell = routes, len(codes), tuple(end.to_numpy() for end in ends)

    def of(self, column: str, missing: float, dtype: type) -> np.ndarray:
        filled: np.ndarray = np.full((self.size, self.size), missing, dtype)
        filled[self.cell] = self.routes[column].to_numpy()
        return filled


def supply_of(case: Case, stations: pl.Series, fleet_layers: pl.DataFrame) -> Ints:
    horizon = case.settings.horizon
    free = (
        layers.with_layer(case.fleet, fleet_layers)
        .with_columns(station_indices(stations, "station"), day=windows.day_number("date", case.settings).clip(0))
        .filter(pl.col("day") < horizon)
    )
    supply = np.zeros((fleet_layers.height, horizon, case.stations.height), np.int64)
    np.add.at(supply, tuple(free[axis].to_numpy() for axis in ("layer", "day", "station")), free["wagons"].to_numpy())
    return supply


def _demands(case: Case, enquiries: pl.DataFrame | None, codes: pl.Series, loaded_days: Ints) -> pl.DataFrame:
    demands = windows.requests_by_period(case)
    if enquiries is not None:
        demands = pl.concat([demands, windows.as_dated(enquiries, case.settings)], how="diagonal_relaxed")
    demands = demands.with_columns(station_indices(codes, "origin", "destination"))
    days = pl.Series(loaded_days[demands["origin"].to_numpy(), demands["destination"].to_numpy()], dtype=pl.Int64)
    return demands.with_columns(demand=pl.int_range(pl.len()), days=days.replace(0, None))
