"""The distance between each two stations, from the best source that has it."""

import re
from collections.abc import Mapping

import numpy as np
import polars as pl
from numpy.typing import NDArray

from railplan.model.tables.inputs import conform
from railplan.reading.directory import name_and_digits
from railplan.reading.routes.distances import KM_DIGITS, Kilometres, by_guide, over_sections
from railplan.reading.routes.points import Points
from railplan.reading.routes.seen_distances import both_ways, disagree, seen_distances

# Each outranks those after it. An `inferred` distance is the shortest chain of the others.
SOURCES = ("typed", "sections", "guide", "export", "inferred")
_NEAREST = 30  # of a station's old routes, through which new ones are chained
_ENDS = ("origin", "destination")
_KM_POST = re.compile(r"(?i)\d\s*(км|km)\b")  # every line has its «Разъезд 214 км»


def measure(
    stations: pl.DataFrame, count: int, tables: Mapping[str, pl.DataFrame], sightings: pl.DataFrame, old: pl.DataFrame
) -> pl.DataFrame:
    """`origin`, `destination`, `distance_km` and `distance_source`, for the first `count` of the stations.

    Where a typed distance is far from what the exports show, that is its `shown_km`.
    `tables` are those of NETWORK. `old` are routes that were built from exports which are not at hand.
    """
    if not count:
        return conform("routes").select(*_ENDS, "distance_km", "distance_source", shown_km="distance_km")
    points, old = Points(stations), old.rename({"distance_km": "km"})
    typed, sections, between = (points.numbered(tables[name]) for name in ("typed_distances", "sections", "distances"))
    approaches = points.numbered(tables["transit_points"], "station", "transit_point")
    seen = seen_distances(_numbered(sightings, points, stations))
    told_before, guessed = (points.numbered(old.filter(distance_source=name)) for name in ("export", "inferred"))
    told_before = told_before.join(both_ways(seen.told), _ENDS, "anti")

    found = {"export": _in_pairs(pl.concat([told_before, seen.told]), count), "typed": _in_pairs(typed, count)}
    if between.height:
        found["guide"] = by_guide(approaches.filter(pl.col("origin") < count), between, count)
    if sections.height:
        found["sections"] = over_sections(sections, count, len(points))
    km, source = np.full((count, count), np.inf), np.full((count, count), SOURCES.index("inferred"), np.uint8)
    for name in (name for name in reversed(SOURCES) if name in found):
        is_known = np.isfinite(found[name])
        km[is_known], source[is_known] = found[name][is_known], SOURCES.index(name)

    nearest = guessed.filter(pl.col("km").rank("ordinal").over("origin") <= _NEAREST)
    shown = _not_outranked(pl.concat([told_before, seen.links, nearest]), source)
    chains = _in_pairs(guessed, count)
    if len(others := _outside_survey(source)):
        links = pl.concat([typed, sections, approaches, between, shown])
        chains[others] = np.minimum(chains[others], over_sections(links, count, len(points), others))
    km = np.where(np.isfinite(km), km, np.minimum(chains, chains.T))
    return _as_table(stations["station"], km, source, found["export"])


def _not_outranked(links: pl.DataFrame, source: NDArray[np.uint8]) -> pl.DataFrame:
    """No chain goes by what the exports say of a pair whose distance the user has given."""
    is_given = np.pad(source < SOURCES.index("export"), (0, 1))  # the last row is for all points that are no station
    origin, destination = (links[end].clip(upper_bound=len(source)).to_numpy() for end in _ENDS)
    return links.filter(~is_given[origin, destination])


def _outside_survey(source: NDArray[np.uint8]) -> NDArray[np.intp]:
    """The stations that the user's sections or guide do not join. Of the others, what they keep apart stays apart."""
    is_joined = np.isin(source, [SOURCES.index("sections"), SOURCES.index("guide")])
    np.fill_diagonal(is_joined, False)
    return np.flatnonzero(~is_joined[is_joined.sum(axis=1).argmax()])


def _as_table(codes: pl.Series, km: Kilometres, source: NDArray[np.uint8], shown: Kilometres) -> pl.DataFrame:
    is_joined = np.isfinite(km) & ~np.eye(len(km), dtype=bool)
    origin, destination = (codes.gather(index) for index in np.nonzero(is_joined))
    pairs = pl.DataFrame({"origin": origin, "destination": destination, "shown_km": shown[is_joined]}).with_columns(
        distance_km=km[is_joined].round(KM_DIGITS), distance_source=pl.Series(SOURCES).gather(source[is_joined])
    )
    is_far = disagree(pl.col("shown_km"), pl.col("distance_km")) & pl.col("shown_km").is_finite()
    return pairs.with_columns(pl.when(is_far, distance_source="typed").then("shown_km"))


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
