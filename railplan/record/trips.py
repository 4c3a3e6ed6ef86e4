"""From location exports to trips. The rules are those of the `trips` view, in `sql/trips/trips.sql`."""

from collections.abc import Sequence

import polars as pl

from railplan.model.tables.frames_in_sql import frames_in_sql
from railplan.model.tables.trip_tables import SIGHTINGS


def sightings_of(locations: pl.DataFrame) -> pl.DataFrame:
    """The wagons of one export."""
    has_arrived = pl.col("state").is_in(["free", "unloading"])  # whatever the export calls the place
    wagons = locations.with_columns(station=pl.coalesce(pl.when(has_arrived).then("destination"), "station"))
    wagons = SIGHTINGS.conform(wagons.filter(pl.col("left_out").ne_missing("number")))
    return wagons.with_columns(pl.col("seen").clip(upper_bound="reported")).drop_nulls("reported").sort("wagon_number")


def joined(exports: Sequence[pl.DataFrame]) -> pl.DataFrame:
    """A series of exports, in the order of their arrival. Of two with one time, the later corrects the earlier."""
    every = pl.concat([SIGHTINGS.conform(), *map(SIGHTINGS.conform, exports)])
    return every.unique(["wagon_number", "reported"], keep="last", maintain_order=True)


def trips_of(sightings: pl.DataFrame) -> pl.DataFrame:
    with frames_in_sql("trips/trips") as ask:
        return ask("all_trips", sightings=sightings)
