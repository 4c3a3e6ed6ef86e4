"""From location exports to trips. The rules are those of the `trips` view, in `sql/trips/trips.sql`."""

from collections.abc import Sequence
from datetime import timedelta

import polars as pl

from railplan.tables.frames_in_sql import frames_in_sql
from railplan.tables.trip_tables import SIGHTINGS

_MISTYPED = 0.01  # the share of operations whose date may be wrong, and so must not date the export


def sightings_of(observations: pl.DataFrame) -> pl.DataFrame:
    """The wagons of one export. One that does not give its time is as of the newest operation in it."""
    seen = pl.col("seen")
    newest = seen.filter(seen <= seen.quantile(1 - _MISTYPED, "higher") + timedelta(1)).max()
    wagons = SIGHTINGS.conform(observations).with_columns(pl.col("reported").fill_null(newest))
    wagons = wagons.with_columns(seen.clip(upper_bound="reported"))
    return wagons.drop_nulls(["wagon_number", "reported"]).sort("wagon_number")


def joined(exports: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """A series of exports, in the order of their arrival. Of two with one time, the later corrects the earlier."""
    every = pl.concat([SIGHTINGS.conform(), *map(SIGHTINGS.conform, exports)])
    return every.unique(["wagon_number", "reported"], keep="last", maintain_order=True)


def trips_of(sightings: pl.DataFrame) -> pl.DataFrame:
    with frames_in_sql("trips/trips") as ask:
        return ask("all_trips", sightings=sightings)
