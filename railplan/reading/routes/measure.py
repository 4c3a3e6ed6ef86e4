"""The distance between each two stations, from the best source that has it."""

import re
from collections.abc import Mapping

import numpy as np
import polars as pl

from railplan.model.tables.inputs import conform
from railplan.reading.directory import name_and_digits
from railplan.reading.routes.distances import KM_DIGITS, Kilometres, by_guide, over_sections
from railplan.reading.routes.points import Points
from railplan.reading.routes.seen_distances import both_ways, seen_distances

# Each outranks those after it. An `inferred` distance is the shortest chain of the others.
SOURCES = ("typed", "sections", "guide", "export", "inferred")
_NEAREST = 30  # of a station's old routes, through which new ones are chained
_ENDS = ("origin", "destination")
_KM_POST = re.compile(r"(?i)\d\s*(км|km)\b")  # every line has its «Разъезд 214 км»


def measure(
    stations: pl.DataFrame, count: int, tables: Mapping[str, pl.DataFrame], sightings: pl.DataFrame, old: pl.DataFrame
) -> pl.DataFrame:
    """`origin`, `destination`, `distance_km` and `distance_source`, for the first `count` of the stations.

    `tables` are those of NETWORK. `old` are routes that were built from exports which are not at hand.
    """
    if not count:
        return conform("routes").select("origin", "destination", "distance_km", "distance_source")
    points = Points(stations)
    typed, sections = (points.numbered(tables[name]) for name in ("typed_distances", "sections"))
    approaches = points.numbered(tables["transit_points"], "station", "transit_point")
    between = points.numbered(tables["distances"])
    seen = seen_distances(_numbered(sightings, points, stations))
    old = old.rename({"distance_km": "km"})
    told = pl.concat([points.numbered(old.filter(distance_source="export")), seen.told])
    guessed = points.numbered(old.filter(distance_source="inferred"))

    km, source = np.full((count, count), np.inf), np.full((count, count), SOURCES.index("inferred"), np.uint8)
    found = {
        "export": _in_pairs(told, count),
        "guide": by_guide(approaches.filter(pl.col("origin") < count), between, count) if between.height else None,
        "sections": over_sections(sections, count, len(points)) if sections.height else None,
        "typed": _in_pairs(typed, count),
    }
    for name, better in found.items():
        if better is not None:
            is_known = np.isfinite(better)
            km[is_known], source[is_known] = better[is_known], SOURCES.index(name)

    # What a network of the user's own joins needs no guess. What it keeps apart, as at a border, stays apart.
    is_surveyed = np.isin(source, [SOURCES.index("sections"), SOURCES.index("guide")])
    np.fill_diagonal(is_surveyed, False)
    others = np.flatnonzero(~is_surveyed[is_surveyed.sum(axis=1).argmax()])
    given = pl.concat([typed, sections, approaches, between])
    nearest = guessed.filter(pl.col("km").rank("ordinal").over("origin") <= _NEAREST)
    shown = pl.concat([told.join(seen.told, _ENDS, "anti"), seen.links, nearest]).join(both_ways(given), _ENDS, "anti")
    chains = _in_pairs(guessed, count)
    if len(others):
        chains[others] = np.minimum(
            chains[others], over_sections(pl.concat([given, shown]), count, len(points), others)
        )
    km = np.where(np.isfinite(km), km, np.minimum(chains, chains.T))

    np.fill_diagonal(km, np.inf)
    is_joined = np.isfinite(km)
    origin, destination = (stations["station"].gather(index) for index in np.nonzero(is_joined))
    figures = {
        "distance_km": km[is_joined].round(KM_DIGITS),
        "distance_source": pl.Series(SOURCES).gather(source[is_joined]),
    }
    return pl.DataFrame({"origin": origin, "destination": destination, **figures})


def _numbered(sightings: pl.DataFrame, points: Points, stations: pl.DataFrame) -> pl.DataFrame:
    texts = sightings["station"].unique().drop_nulls()
    names = [text for text in texts.filter(~texts.is_in(stations["station"].implode())) if not name_and_digits(text)[1]]
    here = sightings.select(pl.when(~pl.col("station").is_in([*filter(_KM_POST.search, names)])).then("station"))
    return sightings.with_columns(
        here=points.numbers(here.to_series()),
        there=points.numbers(sightings["destination"]),
        start=points.numbers(sightings["origin"]),
        is_sure=~pl.col("station").is_in(names),
    )


def _in_pairs(links: pl.DataFrame, count: int) -> Kilometres:
    """A pair that is given one way only is the same the other way."""
    km = np.full((count, count), np.inf)
    origin, destination, figures = both_ways(links).filter(pl.max_horizontal("origin", "destination") < count)
    km[origin.to_numpy(), destination.to_numpy()] = figures.to_numpy()
    return km
