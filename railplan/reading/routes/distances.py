"""Kilometres between stations, over track sections or by a tariff guide.

Points are numbered, and the stations come first. A table of links has `origin`, `destination` and `km`.
Each function gives an (N, N) array for the N stations, with inf where there is no way.
"""

import numpy as np
import polars as pl
from numpy.typing import NDArray

Kilometres = NDArray[np.float64]
KM_DIGITS = 3  # sections of 0.1 and 0.2 km make 0.3, and stay in the band that ends there
_CELLS_AT_ONCE = 4_000_000  # bounds the memory of a step, however many points the network has


def _shortest(links: pl.DataFrame) -> pl.DataFrame:
    return links.group_by("origin", "destination").agg(pl.min("km")).sort("origin", "destination")


def over_sections(
    sections: pl.DataFrame, stations: int, points: int, starts: NDArray[np.intp] | None = None
) -> Kilometres:
    """Shortest paths, from all the stations or from the `starts`. A section can be run either way."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    origin, destination, km = (column.to_numpy() for column in _shortest(sections))
    track = csr_array((km, (origin, destination)), shape=(points, points))
    starts = np.arange(stations) if starts is None else starts
    batches = np.array_split(starts, min(len(starts), 1 + len(starts) * points // _CELLS_AT_ONCE))
    return np.vstack([dijkstra(track, directed=False, indices=batch)[:, :stations].copy() for batch in batches])


def by_guide(approaches: pl.DataFrame, between: pl.DataFrame, stations: int) -> Kilometres:
    """The shortest of station, transit point, transit point, station.

    `approaches` lead from stations to their transit points. No way through a third transit point is tried, since
    tariff distances are set pair by pair. A pair that `between` gives one way only is the same the other way.
    """
    transit = np.unique(np.concatenate([approaches["destination"], between["origin"], between["destination"]]))
    origin, destination, km = (column.to_numpy() for column in _shortest(between))
    origin, destination = transit.searchsorted(origin), transit.searchsorted(destination)
    across = np.full((len(transit), len(transit)), np.inf)
    across[destination, origin] = km
    across[origin, destination] = km
    np.fill_diagonal(across, 0)

    own = transit[transit < stations]  # a station that is a transit point is at no distance from it
    at_home = pl.DataFrame({"origin": own, "destination": own, "km": np.zeros(len(own))}, schema=approaches.schema)
    approaches = _shortest(pl.concat([approaches, at_home]))
    approaches = approaches.with_columns(destination=transit.searchsorted(approaches["destination"].to_numpy()))
    to_transit = _from_stations(approaches, across, stations)
    return _from_stations(approaches, np.ascontiguousarray(to_transit.T), stations).T


def _from_stations(approaches: pl.DataFrame, onward: Kilometres, stations: int) -> Kilometres:
    """For each station, the least of its approach to a transit point plus that point's row of `onward`."""
    least = np.full((stations, onward.shape[1]), np.inf)
    for nth in approaches.with_columns(nth=pl.int_range(pl.len()).over("origin")).partition_by(
        "nth", include_key=False
    ):
        station, point, km = (column.to_numpy() for column in nth)
        least[station] = np.minimum(least[station], km[:, None] + onward[point])
    return least
