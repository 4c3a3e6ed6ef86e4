"""Daily limits on loaded wagons, over all layers.

    Σ x[request, day t]                            ≤ max_per_day,  and is 0 or at least min_group
    Σ x[any request from station, day t]           ≤ max_loadings_per_day
    Σ x[any request to station, arriving on day t] ≤ max_unloadings_per_day,  also after the horizon

A limit that the volumes under it cannot reach gets no row. `slots` has one row a demand and day on which it can load.
"""

import polars as pl

from railplan.model.case import Case
from railplan.network.limits import UNLIMITED, Counting, new_limits
from railplan.network.rules.used import most_used


def request_day_limits(slots: pl.DataFrame, case: Case) -> Counting:
    binds = pl.col("max_per_day") - most_used(case, "request_day") < pl.col("wagons")
    rows = slots.filter(binds | (pl.col("min_group") > 1)).select(
        "demand", "day", most=pl.col("max_per_day").fill_null(UNLIMITED), group=pl.col("min_group").clip(lower_bound=1)
    )
    return Counting(new_limits(rows, "request_day"), {"demand": pl.col("demand"), "day": pl.col("day")})


def loading_limits(slots: pl.DataFrame, stations: pl.DataFrame, case: Case) -> Counting:
    key = {"station": pl.col("origin"), "day": pl.col("day")}
    return _station_limits("loading", key, slots, stations, case)


def unloading_limits(slots: pl.DataFrame, stations: pl.DataFrame, case: Case) -> Counting:
    key = {"station": pl.col("destination"), "day": pl.col("day") + pl.col("days")}
    return _station_limits("unloading", key, slots, stations, case)


def _station_limits(
    kind: str, key: dict[str, pl.Expr], slots: pl.DataFrame, stations: pl.DataFrame, case: Case
) -> Counting:
    allowed = stations.select(station="index", most=f"max_{kind}s_per_day").drop_nulls()
    asked = slots.select(**key, asked=pl.min_horizontal("wagons", "max_per_day")).join(allowed, "station")
    rows = asked.group_by("station", "day", "most").agg(pl.sum("asked"))
    rows = rows.filter(pl.col("most") - most_used(case, kind) < pl.col("asked")).sort("station", "day")
    return Counting(new_limits(rows, kind), key)
