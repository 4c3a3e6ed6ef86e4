"""The figures that operators steer by. Money is booked on the day of departure."""

import numpy as np
import polars as pl

from railplan.case.model import Settings
from railplan.network.model import Network
from railplan.plan.model import Figures
from railplan.plan.runs import LOADED


def figures_of(settings: Settings, network: Network, runs: pl.DataFrame) -> tuple[Figures, Figures]:
    """For the month and for the look-ahead. `runs` come from `cost_runs`."""
    loaded = runs.filter(LOADED)
    served = np.bincount(loaded["demand"].to_numpy(), loaded["wagons"].to_numpy(), network.demands.height)
    demands = network.demands.with_columns(served=served)
    month, ahead = range(settings.days), range(settings.days, settings.horizon)
    return (
        _figures(network, runs, demands.filter(pl.col("period") == 0), month),
        _figures(network, runs, demands.filter(pl.col("period") > 0), ahead),
    )


def _figures(network: Network, runs: pl.DataFrame, demands: pl.DataFrame, days: range) -> Figures:
    wagon_days = int(network.supply.sum(axis=(0, 2)).cumsum()[days.start : days.stop].sum())
    idle_days = wagon_days - _running_days(runs, days)
    leaving = runs.filter(pl.col("day") >= days.start, pl.col("day") < days.stop)
    loaded, empty = leaving.filter(LOADED), leaving.filter(~LOADED)
    revenue, tariffs = _total(loaded["amount"]), abs(_total(empty["amount"]))
    short = (demands["min_wagons"] - demands["served"]).clip(0)
    idle_cost, penalties = float(network.idle_cost * idle_days), _total(short * demands["shortfall_penalty"])
    profit = revenue - tariffs - idle_cost - penalties
    asked = int(demands.filter(pl.col("first_day") <= pl.col("last_day"))["wagons"].sum())
    carried = int(loaded["wagons"].sum())
    return Figures(
        profit=profit,
        revenue=revenue,
        empty_tariffs=tariffs,
        idle_cost=idle_cost,
        penalties=penalties,
        wagons_asked=asked,
        wagons_loaded=carried,
        idle_wagon_days=idle_days,
        profit_per_wagon_day=_ratio(profit, wagon_days),
        empty_km_share=None if leaving["km"].has_nulls() else _ratio(_wagon_km(empty), _wagon_km(leaving)),
        turnover_days=_ratio(wagon_days, carried),
        served_share=_ratio(carried, asked),
    )


def _running_days(runs: pl.DataFrame, days: range) -> int:
    leaves, arrives = pl.col("day"), pl.col("day") + pl.col("days")
    within = arrives.clip(days.start, days.stop) - leaves.clip(days.start, days.stop)
    return int(runs.select((within * pl.col("wagons")).sum()).item())


def _wagon_km(runs: pl.DataFrame) -> float:
    return _total(runs["km"] * runs["wagons"])


def _total(values: pl.Series) -> float:
    """Summed by NumPy, whose last digit does not depend on threads or chunks."""
    return float(values.fill_null(0).to_numpy().sum())


def _ratio(above: float, below: float) -> float | None:
    return above / below if below else None
