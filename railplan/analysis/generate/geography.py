"""An invented country for generated cases: junctions, the lines between them, and stations along the lines."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

Numbers = NDArray[np.float64]
Indices = NDArray[np.int64]

SIZE_KM = np.array([5200.0, 2100.0])  # west to east, south to north
CENTRE_LAT, CENTRE_LON, KM_A_DEGREE = 52.0, 70.0, 111.2
WINDING = 1.15  # track length over the straight line
# Tariff distances go round busy junctions, so a way through a third station can be shorter than the direct one.
DETOUR_SHARE, LONGEST_DETOUR = 0.3, 0.25

_RAILWAYS = ("Coastal", "Lakeland", "Lowland", "Central", "Steppe", "Highland", "Forest", "Eastern")
_STEMS = (
    "Alder Amber Ash Bar Birch Black Bram Cedar Clay Cold Crow Deep Elm Fair Fern Flint Fox Glen Grey Hazel "
    "High Iron Kings Lark Long Marl Mill Moss Oak Pine Raven Red Rye Salt Stone Thorn Umber White Wolf Yew"
)
_ENDINGS = (
    "bank bridge brook bury cliff combe dale fell field ford gate haven holm hurst mere moor ridge stead vale wick"
)
_YARDS = ("", " Junction", " Yard", " North", " South", " East", " West", " Sidings")


@dataclass(frozen=True, eq=False)
class Geography:
    """The stations table, and (N, N) whole kilometres between its rows."""

    stations: pl.DataFrame
    km: Numbers


def invent_geography(count: int, rng: np.random.Generator) -> Geography:
    junctions = _junctions(2 + round(1.5 * count**0.5), rng)
    straight = np.linalg.norm(junctions[:, None] - junctions, axis=2)
    lines = _lines(straight)
    ends, along = lines[rng.integers(len(lines), size=count)], rng.random(count)
    position = junctions[ends[:, 0]] * (1 - along[:, None]) + junctions[ends[:, 1]] * along[:, None]
    position += rng.normal(0, 20, position.shape)
    length = WINDING * straight[ends[:, 0], ends[:, 1]]
    to_ends = np.column_stack([along, 1 - along]) * length[:, None]
    km = _between_stations(ends, to_ends, _between_junctions(straight, lines, rng))
    return Geography(_stations(position, rng), km)


def _junctions(count: int, rng: np.random.Generator) -> Numbers:
    """Denser in the west."""
    return np.column_stack([rng.beta(1.2, 1.8, count), rng.beta(1.6, 1.6, count)]) * SIZE_KM


def _lines(straight: Numbers) -> Indices:
    """Pairs of junctions with no third in the circle between them: the Gabriel graph, which is always connected."""
    square = straight**2
    through_third = (square[:, None, :] + square[None, :, :]).min(axis=2)
    return np.argwhere(np.triu(square <= through_third, 1))


def _between_junctions(straight: Numbers, lines: Indices, rng: np.random.Generator) -> Numbers:
    km = np.where(np.eye(len(straight)), 0.0, np.inf)
    first, second = lines.T
    km[first, second] = km[second, first] = WINDING * straight[first, second]
    for third in range(len(km)):
        km = np.minimum(km, km[:, third, None] + km[third])
    detour = np.triu(rng.uniform(0, LONGEST_DETOUR, km.shape) * (rng.random(km.shape) < DETOUR_SHARE))
    return km * (1 + detour + detour.T)


def _between_stations(ends: Indices, to_ends: Numbers, between: Numbers) -> Numbers:
    """By the better end of each station's line, or straight along a shared line."""
    to_junction = np.minimum(*(to_ends[:, end, None] + between[ends[:, end]] for end in (0, 1)))
    km = np.minimum(*(to_junction[:, ends[:, end]] + to_ends[:, end] for end in (0, 1)))
    line = ends[:, 0] * len(between) + ends[:, 1]
    first, second = np.nonzero(line[:, None] == line)
    km[first, second] = np.abs(to_ends[first, 0] - to_ends[second, 0])
    return np.maximum(np.round(km), 3)


def _stations(position: Numbers, rng: np.random.Generator) -> pl.DataFrame:
    """Railways and codes both run from west to east."""
    count = len(position)
    rank = position[:, 0].argsort().argsort()
    east, north = ((position - SIZE_KM / 2) / KM_A_DEGREE).T
    return pl.DataFrame(
        {
            "station": _codes(count, rng).gather(rank),
            "name": _names(count, rng),
            "railway": pl.Series(_RAILWAYS).gather(rank * min(len(_RAILWAYS), 1 + count // 5) // count),
            "lat": np.round(CENTRE_LAT + north, 4),
            "lon": np.round(CENTRE_LON + east / np.cos(np.radians(CENTRE_LAT)), 4),
        }
    )


def _codes(count: int, rng: np.random.Generator) -> pl.Series:
    """Sorted six-digit codes with their check digit. The first always starts with a zero, as real ones can."""
    stems = np.sort(np.append(rng.choice(np.arange(1100, 100_000), count - 1, replace=False), rng.integers(1000, 1100)))
    digits = stems[:, None] // 10 ** np.arange(4, -1, -1) % 10
    check, second_try = digits @ np.arange(1, 6) % 11, digits @ np.arange(3, 8) % 11
    return pl.Series(stems * 10 + np.where(check < 10, check, second_try % 10)).cast(pl.String).str.zfill(6)


def _names(count: int, rng: np.random.Generator) -> list[str]:
    towns = rng.permutation([stem + ending for stem in _STEMS.split() for ending in _ENDINGS.split()])
    yards = [*_YARDS, *(f" {number}" for number in range(2, 2 + count // len(towns)))]
    return [f"{towns[index % len(towns)]}{yards[index // len(towns)]}" for index in range(count)]
