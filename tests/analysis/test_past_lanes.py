from datetime import datetime, timedelta

import polars as pl
import pytest

from railplan.analysis.past_lanes import past_lanes
from railplan.model.tables.trip_tables import SIGHTINGS

NOW = datetime(2027, 4, 10, 6)


def export(at, departures, days=6, lane="A-B", pace=330.0, **changes):
    """Each wagon leaves so many days before NOW, runs for `days` at its `pace`, and unloads in two more."""
    origin, destination = lane.split("-")
    rows = []
    for k, before in enumerate(departures):
        if 0 <= (age := before + at) < days + 2:
            rows.append(
                {
                    "reported": NOW + timedelta(at),
                    "seen": NOW + timedelta(at),
                    "wagon_number": f"{lane}{k}",
                    "station": "on the way" if age < days else destination,
                    "loaded": True,
                    "origin": origin,
                    "destination": destination,
                    "departed": NOW - timedelta(before),
                    "km_left": max(0.0, pace * (days - age)),
                    "cargo": "coal",
                }
                | changes
            )
    return SIGHTINGS.conform(pl.DataFrame(rows))


def volumes(*exports):
    return past_lanes(pl.concat(exports), 30).lanes.select("origin", "seen", "wagons").rows()


TWO_A_DAY = [(k + 0.5) / 2 for k in range(120)]
SIXTY = pytest.approx(60, abs=2)


@pytest.mark.parametrize(
    ("days", "seen"), [([0], 16), ([-2, -1, 0], 20), ([-40, -20, 0], 48), (range(-45, 1), 106), ([0, 0, 0], 16)]
)
def test_two_wagons_a_day_are_sixty_a_month_however_many_exports_show_them(days, seen):
    assert volumes(*(export(day, TWO_A_DAY) for day in days)) == [("A", seen, SIXTY)]


def test_a_long_lane_is_no_busier_for_having_more_wagons_on_it():
    lanes = volumes(export(0, TWO_A_DAY, 2), export(0, TWO_A_DAY, 18, "C-D"))
    assert sorted(lanes) == [("A", 8, SIXTY), ("C", 40, SIXTY)]


def test_with_no_kilometres_the_dates_of_departure_tell_the_pace():
    [(_, _, wagons)] = volumes(export(0, TWO_A_DAY, km_left=None))
    assert wagons == pytest.approx(60, rel=0.2)


def test_wagons_that_crawl_are_not_taken_for_a_busy_lane():
    [(_, seen, wagons)] = volumes(export(0, TWO_A_DAY, days=28, pace=60.0))
    assert (seen, wagons) == (60, pytest.approx(60, rel=0.2))


def test_one_train_or_undated_wagons_are_not_scaled_up():
    assert volumes(export(0, [1] * 50)) == [("A", 50, 50)]
    assert volumes(export(0, TWO_A_DAY, departed=None)) == [("A", 16, 16)]


def test_cargoes_and_clients_are_apart_and_a_run_with_no_origin_is_only_counted():
    parts = [
        ("A-B", {}),
        ("C-B", {"origin": "A", "client": "Mine"}),
        ("D-B", {"origin": None}),
        ("E-B", {"loaded": False}),
    ]
    past = past_lanes(pl.concat(export(0, [1], lane=lane, **changes) for lane, changes in parts), 30)
    assert (past.lanes["origin", "client"].rows(), past.unplaced) == ([("A", None), ("A", "Mine")], 1)


def test_exports_of_months_ago_or_of_empty_wagons_offer_nothing():
    assert past_lanes(pl.concat([export(-90, [91]), export(0, [1], lane="C-D", loaded=False)]), 30) is None
    assert past_lanes(SIGHTINGS.conform(), 30) is None
