"""Daily loading limits, over all wagon types.

    Σ x[request, day t]                  ≤ max_per_day
    Σ x[any request from station, day t] ≤ max_loadings_per_day

A limit that the volumes under it cannot reach gets no row.
"""

import polars as pl


def request_day_limits(slots: pl.DataFrame) -> pl.DataFrame:
    """`slots` has one row a demand and day on which it can load."""
    return slots.filter(pl.col("max_per_day") < pl.col("wagons")).select("demand", "day", most="max_per_day")


def station_day_limits(slots: pl.DataFrame, stations: pl.DataFrame) -> pl.DataFrame:
    """`stations` is in the order of the station indices."""
    asked = slots.group_by("day", station="origin").agg(asked=pl.min_horizontal("wagons", "max_per_day").sum())
    allowed = stations.select(station=pl.int_range(pl.len()), most="max_loadings_per_day")
    return asked.join(allowed, "station").filter(pl.col("most") < pl.col("asked")).drop("asked").sort("station", "day")
