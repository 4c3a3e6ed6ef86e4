"""Shared volumes. For each volume and period:

    Σ x[any request that names the volume in `volume_ids`] ≤ wagons

This states "100 wagons to either port", and a shipper's approved total. The limit is dated on its period's first day.
"""

import polars as pl

from railplan.model.case import Case
from railplan.model.place_lists import places_of
from railplan.network.limits import Counting, new_limits


def shared_volume_limits(demands: pl.DataFrame, case: Case) -> list[Counting]:
    """A request may name several volumes, so the n-th rule counts each load against the n-th that it names."""
    named = demands.select(
        volume_id=places_of(pl.col("volume_ids")).list.unique(maintain_order=True),
        day=pl.col("period") * case.settings.days,
    )
    rows = named.explode("volume_id").unique().join(case.volumes.select("volume_id", most="wagons"), "volume_id")
    limits = new_limits(rows.sort("day", "volume_id"), "shared_volume")

    def of_load(column: pl.Series) -> pl.Expr:
        return pl.lit(column).gather("demand")

    places = range(named.select(pl.col("volume_id").list.len().max()).item() or 1)
    names = (named["volume_id"].list.get(place, null_on_oob=True) for place in places)
    return [Counting(limits, {"volume_id": of_load(name), "day": of_load(named["day"])}) for name in names]
