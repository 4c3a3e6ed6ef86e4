"""Where each station stands on the map. Those without coordinates are placed by the lengths of their routes.

Points are x + iy, in degrees of latitude on a true map. The placing is stress majorisation: each station moves, again
and again, to the weighted mean of where its distances to some others would have it.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import polars as pl
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

LOCATED_SHARE = 0.5  # of the stations: with fewer coordinates, a coast would claim more than is known
_LANDMARKS = 24  # far-flung stations, whose distances to all others give the overall shape
_NEIGHBOURS = 8  # a station's shortest routes, which give the detail
_ROUNDS = 80
_KM_A_DAY = 300  # where no route has a length; only the proportions matter then
_KM_A_DEGREE = 140  # of track: a degree is 111 km, and a railway winds
_GOLDEN_ANGLE = 2.39996  # spreads the stations that would start on one point


@dataclass(frozen=True, eq=False)
class Places:
    """`stations` have a `name`, `x`, `y` and `is_estimated`. x is the longitude times `squeeze`; a diagram has none."""

    stations: pl.DataFrame
    squeeze: float | None


def map_places(stations: pl.DataFrame, routes: pl.DataFrame) -> Places:
    """A station is left out if it has no coordinates, and no route ties it to the others."""
    stations = stations.sort("station")
    lon, lat = (stations[name].cast(pl.Float64).to_numpy() for name in ("lon", "lat"))
    is_known = ~np.isnan(lon + lat)
    squeeze = float(np.cos(np.radians(lat[is_known].mean()))) if is_known.any() else 1.0
    points, is_map = lon * squeeze + 1j * lat, bool(is_known.any())
    if not is_known.all():
        track = _track(stations["station"], routes)
        is_routed = np.diff(track.indptr) > 0
        is_map = is_map and is_known[is_routed].sum() >= LOCATED_SHARE * is_routed.sum()
        points = _among_known(points, track) if is_map else _diagram(track, is_routed)
    placed = stations.select("station", name=pl.coalesce("name", "station")).with_columns(
        x=points.real, y=points.imag, is_estimated=~is_known & is_map
    )
    return Places(placed.filter(~np.isnan(points)), squeeze if is_map else None)


def _track(codes: pl.Series, routes: pl.DataFrame) -> csr_array:
    """The length of each route in degrees, both ways. Its days stand in for a length that is not given."""
    days, km = pl.col("empty_days"), pl.col("distance_km")
    length = pl.coalesce(km, days * (km / days).filter(days > 0).median(), days * _KM_A_DAY).clip(1) / _KM_A_DEGREE
    ends = pl.col("origin", "destination").cast(pl.Enum(codes), strict=False).to_physical().cast(pl.Int32)
    runs = routes.select(ends, length=length).drop_nulls().filter(pl.col("origin") != pl.col("destination"))
    origins, destinations, lengths = (column.to_numpy() for column in runs)
    one_way = csr_array((lengths, (origins, destinations)), shape=(len(codes), len(codes)))
    return one_way.maximum(one_way.T).tocsr()


def _among_known(points: np.ndarray, track: csr_array) -> np.ndarray:
    """Each starts beside the nearest station that has coordinates."""
    is_known = ~np.isnan(points)
    away, _, nearest = dijkstra(track, indices=np.flatnonzero(is_known), min_only=True, return_predecessors=True)
    tied = np.flatnonzero(nearest >= 0)
    start = points[nearest[tied]] + away[tied] * np.exp(1j * _GOLDEN_ANGLE * tied) / 2
    track, points = track[tied][:, tied], points.copy()
    points[tied] = _settled(start, ~is_known[tied], track, *_landmarks(track))
    return points


def _diagram(track: csr_array, is_routed: np.ndarray) -> np.ndarray:
    """Each part of the network lies on its long side, the largest on top."""
    points, top = np.full(len(is_routed), complex(np.nan, np.nan)), 0.0
    parts = connected_components(track, directed=False)[1]
    labels, sizes = np.unique(parts[is_routed], return_counts=True)
    for label in labels[np.argsort(-sizes, kind="stable")]:
        members = np.flatnonzero(parts == label)
        part = _laid_out(track[members][:, members])
        points[members] = part + 1j * (top - part.imag.max())
        top = points[members].imag.min() - 0.1 * np.ptp(points.real[~np.isnan(points)])
    return points


def _laid_out(track: csr_array) -> np.ndarray:
    """It starts from classical scaling on the landmarks. Station codes rise from west to east, and so does x."""
    landmarks, distances = _landmarks(track)
    squares, order = distances**2, np.arange(track.shape[0])
    centred = squares - squares.mean(0) - squares.mean(1, keepdims=True) + squares.mean()
    _, spreads, axes = np.linalg.svd(centred, full_matrices=False)
    start = axes[0] + 1j * axes[1] * np.sqrt(spreads[1] / spreads[0])
    start = distances.max() * (start / np.ptp(start.real) + np.exp(1j * _GOLDEN_ANGLE * order) / 1000)
    points = _settled(start, np.ones(len(start), bool), track, landmarks, distances)
    points -= points.mean()
    return points if points.real @ order >= 0 else -points


def _landmarks(track: csr_array) -> tuple[np.ndarray, np.ndarray]:
    """Each is the station farthest from those before it. They come with their distances to every station."""
    landmarks, distances = [0], [dijkstra(track, indices=0)]
    while len(landmarks) < min(_LANDMARKS, track.shape[0]):
        landmarks.append(int(np.min(distances, axis=0).argmax()))
        distances.append(dijkstra(track, indices=landmarks[-1]))
    return np.array(landmarks), np.array(distances)


def _settled(
    points: np.ndarray, is_free: np.ndarray, track: csr_array, landmarks: np.ndarray, distances: np.ndarray
) -> np.ndarray:
    near = [first + np.argsort(track.data[first:end])[:_NEIGHBOURS] for first, end in pairwise(track.indptr)]
    mark, far = np.nonzero(np.isfinite(distances) & (distances > 0))
    station = np.r_[np.repeat(np.arange(len(points)), [len(routes) for routes in near]), far]
    other = np.r_[track.indices[np.concatenate(near)], landmarks[mark]]
    length = np.r_[track.data[np.concatenate(near)], distances[mark, far]]
    pulls = csr_array((1 / length, (station, np.arange(len(station)))), shape=(len(points), len(station)))
    weights = pulls.sum(axis=1).clip(1e-12)
    for _ in range(_ROUNDS):
        wanted = points[other] + length * np.exp(1j * np.angle(points[station] - points[other]))
        # Half a step, or two stations that move at once would jump past each other.
        points = np.where(is_free, (points + pulls @ wanted / weights) / 2, points)
    return points
