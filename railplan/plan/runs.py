"""What a set of runs takes, earns and uses up."""

import numpy as np
import polars as pl

from railplan.network.model import LIMIT_COLUMNS, NONE, RUNS, Network

LOADED = pl.col("demand") != NONE
LOAD_KEY = ["demand", "type", "day"]


def cost_runs(network: Network, runs: pl.DataFrame) -> pl.DataFrame:
    """RUNS, one row a run in a fixed order, with `days`, `km` and the signed `amount` for all its wagons."""
    key = RUNS.names()[:-1]
    runs = runs.cast(RUNS).group_by(key).agg(pl.sum("wagons")).filter(pl.col("wagons") != 0).sort(key)
    k, i, j = (runs[column].to_numpy() for column in ("type", "origin", "destination"))
    loaded = network.demands.select(pl.col("demand", "days").cast(pl.Int64), "rate")
    runs = runs.join(loaded, "demand", "left", maintain_order="left").with_columns(
        empty_days=network.empty_days[i, j].astype(np.int64),
        tariff=pl.Series(network.tariff[i, j]) * network.tariff_factor[k],
        km=pl.Series(network.km[i, j], dtype=pl.Float64, nan_to_null=True),
    )
    return runs.select(
        *RUNS,
        "km",
        days=pl.when(LOADED).then("days").otherwise("empty_days"),
        amount=pl.when(LOADED).then("rate").otherwise(0.0 - pl.col("tariff")) * pl.col("wagons"),
    )


def loads_with_wagons(network: Network, runs: pl.DataFrame) -> pl.DataFrame:
    """The network's loads, with the `wagons` that the runs put on each."""
    loads = network.loads.with_columns(pl.col(LOAD_KEY).cast(pl.Int64))
    carried = runs.filter(LOADED).select(*LOAD_KEY, "wagons")
    return loads.join(carried, LOAD_KEY, "left", maintain_order="left").with_columns(pl.col("wagons").fill_null(0))


def limit_use(network: Network, runs: pl.DataFrame) -> pl.DataFrame:
    """The network's limits, with the wagons that count against each as `used`."""
    loads = loads_with_wagons(network, runs).filter(pl.col("wagons") > 0)
    used = np.zeros(network.limits.height + 1, np.int64)  # NONE falls on the spare last place
    for column in LIMIT_COLUMNS:
        np.add.at(used, loads[column].to_numpy(), loads["wagons"].to_numpy())
    return network.limits.with_columns(used=used[:-1])
