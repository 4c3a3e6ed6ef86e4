"""Where the map puts stations, and what lies under them."""

from dataclasses import replace
from itertools import permutations

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from railplan.model.tables.inputs import conform
from railplan.report.flow_map import flow_map
from railplan.report.outlines import outline_traces
from railplan.report.places import map_places

KM = 140  # of track in a degree
GRID = {f"{x}{y}": complex(x, y) for x in range(5) for y in range(3)}


def placed(points, routes, located=()):
    """`routes` are (origin, destination, km). The `located` lie at the equator, where degrees are square."""
    rows = [
        {"station": code} | ({"lon": at.real, "lat": at.imag - 1} if code in located else {})
        for code, at in points.items()
    ]
    runs = pl.DataFrame(
        routes, {"origin": pl.String, "destination": pl.String, "distance_km": pl.Float64}, orient="row"
    )
    places = map_places(conform("stations", pl.DataFrame(rows)), runs.with_columns(empty_days=2))
    return places, {code: complex(x, y) for code, x, y in places.stations.select("station", "x", "y").rows()}


def straight(points):
    return [(a, b, KM * abs(points[a] - points[b])) for a, b in permutations(points, 2)]


def test_without_coordinates_the_diagram_keeps_the_distances_and_runs_west_to_east():
    places, at = placed(GRID, straight(GRID))
    assert places.squeeze is None and at["00"].real < at["40"].real
    assert [KM * abs(at[a] - at[b]) for a, b, _ in straight(GRID)] == pytest.approx(
        [km for _, _, km in straight(GRID)], rel=0.03
    )


def test_a_station_without_coordinates_goes_where_its_distances_put_it_and_the_others_stay():
    places, at = placed(GRID | {"lost": 0j}, straight(GRID), located=GRID.keys() - {"21"})
    assert places.stations.filter("is_estimated")["station"].to_list() == ["21"]
    assert at == pytest.approx({code: point - 1j for code, point in GRID.items()}, abs=0.02)


CODES = st.sampled_from(sorted(GRID)[:7])


@given(st.dictionaries(st.tuples(CODES, CODES), st.none() | st.floats(0, 9000), max_size=12), st.sets(CODES))
def test_any_network_is_placed_and_a_diagram_leaves_out_no_station_with_a_route(lengths, located):
    places, at = placed(GRID, [(*ends, km) for ends, km in lengths.items()], located)
    routed = {code for ends in lengths if ends[0] != ends[1] for code in ends}
    assert np.isfinite(list(at.values())).all()
    assert at.keys() == routed if places.squeeze is None else at.keys() >= located


def test_the_caption_counts_the_stations_that_are_estimated_or_left_out(plan):
    stations = plan.case.stations.with_columns(pl.when(name="Ashford").then(name) for name in ("lat", "lon"))
    _, caption = flow_map(replace(plan, case=replace(plan.case, stations=stations)), "en")
    assert "where their distances put them: 1." in caption and "a route to the others: 1." in caption


def is_inside(trace, x, y):
    """A ray to the east crosses the edge of a shape an odd number of times from inside it."""
    points = np.array([trace["x"], trace["y"]], float).T
    rings = [ring[~np.isnan(ring[:, 0])] for ring in np.split(points, np.flatnonzero(np.isnan(points[:, 0])))]
    edges = (edge for ring in rings for edge in zip(ring, np.roll(ring, 1, 0), strict=True))
    return sum((b > y) != (d > y) and x < a + (y - b) * (c - a) / (d - b) for (a, b), (c, d) in edges) % 2 == 1


def test_the_coast_parts_land_from_sea_and_is_cut_to_the_stations():
    moscow, novorossiysk, black_sea, khabarovsk = (37.6, 55.8), (37.8, 44.7), (34, 43), (135.1, 48.5)
    near, whole = (outline_traces(*np.array([moscow, other]).T, 1.0)[1] for other in (novorossiysk, khabarovsk))
    assert [is_inside(near, *place) for place in (moscow, black_sea, khabarovsk)] == [True, False, False]
    assert is_inside(whole, *khabarovsk) and not is_inside(whole, 150, 55)  # the Sea of Okhotsk
    assert len(near["x"]) < 0.7 * len(whole["x"])
    assert outline_traces(np.array([-100.0]), np.array([40.0]), 1.0) == []
