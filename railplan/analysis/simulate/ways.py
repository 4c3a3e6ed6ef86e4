"""Where a wagon is on its way. A case has only routes, so the stations on a way are those that add little to it."""

import polars as pl

_DETOUR = 0.1  # of the way's length
_NEAR = 1.0  # planned days of running. A wagon that is further from every station is at a halt that the case lacks


def with_nearest_station(wagons: pl.DataFrame, routes: pl.DataFrame) -> pl.DataFrame:
    """Adds the `station` nearest to each `wagon` that has `covered` a share of its empty run. Others are left out."""
    measure = "empty_days" if routes["distance_km"].has_nulls() else "distance_km"
    legs, lane = routes.select("origin", "destination", length=pl.col(measure).cast(float)), ["origin", "destination"]
    lanes = routes.join(wagons, lane, "semi").select(*lane, "empty_days", whole=measure)
    between = lanes.join(legs.rename({"destination": "station", "length": "behind"}), "origin").join(
        legs.rename({"origin": "station", "length": "ahead"}), ["station", "destination"]
    )
    length = pl.col("behind") + pl.col("ahead")
    between = between.filter(length <= (1 + _DETOUR) * pl.col("whole"), length > 0)
    stops = pl.concat(
        [
            lanes.select(*lane, "empty_days", station="origin", share=0.0),
            between.select(*lane, "empty_days", "station", share=pl.col("behind") / length),
        ]
    )
    off = (pl.col("share") - pl.col("covered")).abs() * pl.col("empty_days")
    near = wagons.join(stops, lane).filter(off <= _NEAR).sort("wagon", off, "station")
    return near.unique("wagon", keep="first", maintain_order=True).select(*wagons.columns, "station")
