"""The seas and borders that lie under the map, cut to the stations' part of the world."""

from functools import cache

import numpy as np

from railplan.report.charts import Chart
from railplan.report.page import ASSETS

LAND, SEA, BORDER = "#f8fafc", "#dcebf7", "#aab3bf"
_LEAST_MARGIN = 6.0  # in degrees: around the stations of one town there would be nothing to orient by


def outline_traces(x: np.ndarray, y: np.ndarray, squeeze: float) -> list[Chart]:
    """Around stations at these points. x is the longitude times `squeeze`."""
    outlines, margin = _outlines(), max(np.ptp(x), 3 * np.ptp(y), _LEAST_MARGIN)
    known = np.vstack(outlines["land"]) * [squeeze, 1]
    low = np.maximum([x.min() - margin, y.min() - margin], known.min(0))
    high = np.minimum([x.max() + margin, y.max() + margin], known.max(0))
    if (low >= high).any():
        return []

    def trace(name: str, lines: list[np.ndarray], **look: object) -> Chart:
        points = [point for line in lines for point in (*line.round(2).tolist(), (None, None))]
        along = {"x": [point[0] for point in points], "y": [point[1] for point in points]}
        return {"name": name, "mode": "lines", "hoverinfo": "skip", "showlegend": False, **along, **look}

    def cut(kind: str) -> list[np.ndarray]:
        lines = (line * [squeeze, 1] for line in outlines[kind])
        return [_within(line, low, high) for line in lines if (line.max(0) > low).all() and (line.min(0) < high).all()]

    filled = {"fill": "toself", "line": {"width": 0}}
    return [
        trace("sea", [np.array([low, [low[0], high[1]], high, [high[0], low[1]]])], **filled, fillcolor=SEA),
        trace("land", cut("land"), fill="toself", fillcolor=LAND, line={"width": 1, "color": LAND}),
        trace("lakes", cut("lake"), **filled, fillcolor=SEA),
        trace("borders", cut("border"), line={"width": 1, "color": BORDER}),
    ]


def _within(line: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """What lies outside is pressed onto the edge, where only its turns are kept."""
    line = line.clip(low, high)
    is_straight = ((line == np.roll(line, 1, 0)) & (line == np.roll(line, -1, 0))).any(1)
    is_corner = ((line == low) | (line == high)).all(1)
    is_new = (line != np.roll(line, 1, 0)).any(1)
    kept = ~is_straight | (is_corner & is_new)
    kept[[0, -1]] = True
    return line[kept]


@cache
def _outlines() -> dict[str, list[np.ndarray]]:
    """For land, lakes and borders, each line's longitudes and latitudes."""
    outlines: dict[str, list[np.ndarray]] = {}
    for paragraph in (ASSETS / "outlines.txt").read_text(encoding="utf-8").split("\n\n")[1:]:
        kind, *points = paragraph.split()
        outlines.setdefault(kind, []).append(np.array([point.split(",") for point in points], float))
    return outlines
