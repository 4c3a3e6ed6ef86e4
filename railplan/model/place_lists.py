"""An end of a quota, which may list several places as `a|b`.

A place is a station or a railway, and an end that is null is anywhere.
"""

from collections.abc import Iterable

import polars as pl

SEPARATOR = "|"


def place_list(places: Iterable[str]) -> str:
    return SEPARATOR.join(places)


def places_in(listed: str) -> list[str]:
    return listed.split(SEPARATOR)


def places_of(listed: pl.Expr) -> pl.Expr:
    """A list of places for each row."""
    return listed.str.split(SEPARATOR)


def stations_covered(stations: pl.DataFrame, lists: pl.Series) -> pl.DataFrame:
    """Each of the `lists`, as `listed`, with each `station` that it covers."""
    names = pl.concat(stations.select("station", place=name).drop_nulls() for name in ("station", "railway"))
    anywhere = stations.select("station", place=pl.lit(None, pl.String))
    places = lists.unique().to_frame("listed").with_columns(place=places_of(pl.col("listed"))).explode("place")
    return pl.concat([names, anywhere]).join(places, "place", nulls_equal=True).drop("place").unique()
