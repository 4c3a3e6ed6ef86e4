"""Washing and repairs. A service is an arc from a station to itself that takes `days` and costs `cost`.

a wash leads from a type's dirty layer to its clean one, and a repair from its due layer
Σ x[service at station, starting on day t] ≤ max_per_day
"""

import polars as pl

from railplan.model.case import Case
from railplan.network.limits import Counting, new_limits
from railplan.network.model import NONE
from railplan.network.rules.layers import with_next_layer

_SERVES = {"wash": "dirty", "repair": "due"}


def service_days(case: Case, stations: pl.DataFrame, layers: pl.DataFrame) -> pl.DataFrame:
    """One row a service and `day`, with the `condition` that it mends. Services that no wagon can need are left out."""
    offered = (
        case.services.join(stations.select("station", origin="index"), "station")
        .with_columns(condition=pl.col("kind").replace_strict(_SERVES, return_dtype=pl.String))
        .join(layers, "condition", "semi")
    )
    return offered.join(pl.select(day=pl.int_range(case.settings.horizon)), how="cross").sort("kind", "origin", "day")


def service_limits(offered: pl.DataFrame) -> Counting:
    rows = offered.select("kind", "day", station="origin", most="max_per_day").drop_nulls("most")
    return Counting(new_limits(rows), {"kind": pl.col("kind"), "station": pl.col("origin"), "day": pl.col("day")})


def service_arcs(offered: pl.DataFrame, layers: pl.DataFrame) -> pl.DataFrame:
    arcs = with_next_layer(offered.join(layers, "condition"), layers, pl.lit("clean"))
    return arcs.with_columns(destination="origin", demand=NONE, margin=0.0 - pl.col("cost").fill_null(0.0))
