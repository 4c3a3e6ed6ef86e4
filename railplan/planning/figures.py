"""The figures that operators steer by. Money is booked on the day of departure."""

import numpy as np
import polars as pl

from railplan.model.case import Settings
from railplan.model.plan import Figures
from railplan.network.arcs import limit_use, standing_wagons
from railplan.network.limits import limit_costs
from railplan.network.model import Ints, Network
from railplan.planning.tables import distances


def figures_of(settings: Settings, network: Network, runs: pl.DataFrame) -> tuple[Figures, Figures]:
    """For the month and for the look-ahead. `runs` are RUNS with the columns of ARCS."""
    standing = standing_wagons(network, runs)
    costs = limit_costs(network.limits, limit_use(network, runs, standing).astype(np.float64))
    limits = network.limits.with_columns(cost=costs)
    runs = runs.with_columns(amount=pl.col("margin") * pl.col("wagons"), km=distances(network, runs))
    demands = network.demands.with_columns(penalties=costs[: network.demands.height])
    month, ahead = range(settings.days), range(settings.days, settings.horizon)
    return (
        _figures(network, runs, demands.filter(pl.col("period") == 0), limits, standing, month),
        _figures(network, runs, demands.filter(pl.col("period") > 0), limits, standing, ahead),
    )


def _figures(
    network: Network, runs: pl.DataFrame, demands: pl.DataFrame, limits: pl.DataFrame, standing: Ints, days: range
) -> Figures:
    within = pl.col("day").is_between(days.start, days.stop, closed="left")
    wagon_days = int(network.supply.sum(axis=(0, 2)).cumsum()[days.start : days.stop].sum())
    idle = standing[:, days.start : days.stop].sum(axis=(0, 1))
    leaving = runs.filter(within)
    loaded, empty = leaving.filter(kind="loaded"), leaving.filter(kind="empty")
    revenue, tariffs = _total(loaded["amount"]), abs(_total(empty["amount"]))
    services = abs(_total(leaving.filter(pl.col("kind").is_in(["wash", "repair"]))["amount"]))
    idle_cost = float((idle * network.standing.cost).sum()) + _total(limits.filter(within, kind="standing")["cost"])
    penalties = _total(demands["penalties"])
    profit = revenue - tariffs - services - idle_cost - penalties
    asked = int(demands.filter(pl.col("first_day") <= pl.col("last_day"))["wagons"].sum())
    carried = int(loaded["wagons"].sum())
    return Figures(
        profit=profit,
        revenue=revenue,
        empty_tariffs=tariffs,
        service_cost=services,
        idle_cost=idle_cost,
        penalties=penalties,
        wagons_asked=asked,
        wagons_loaded=carried,
        idle_wagon_days=int(idle.sum()),
        profit_per_wagon_day=_ratio(profit, wagon_days),
        empty_km_share=None if leaving["km"].has_nulls() else _ratio(_wagon_km(empty), _wagon_km(leaving)),
        turnover_days=_ratio(wagon_days, carried),
        served_share=_ratio(carried, asked),
    )


def _wagon_km(runs: pl.DataFrame) -> float:
    return _total(runs["km"] * runs["wagons"])


def _total(values: pl.Series) -> float:
    """Summed by NumPy, whose last digit does not depend on threads or chunks."""
    return float(values.fill_null(0).to_numpy().sum())


def _ratio(above: float, below: float) -> float | None:
    return above / below if below else None
