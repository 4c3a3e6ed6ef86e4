from datetime import datetime

import polars as pl
import pytest

from railplan.record.trips import joined, trips_of


def at(day, hour=6):
    return datetime(2027, 4, day, hour)


def trips(*days, columns=("kind", "origin", "destination", "began", "ended")):
    """One wagon, a morning each from 1 April: "station load destination", then perhaps "origin day-of-departure"."""
    rows = []
    for day, text in enumerate(days, 1):
        if text:
            station, load, destination, origin, departed = (*text.split(), "-", "-")[:5]
            papers = {"origin": origin, "departed": at(int(departed), 12)} if origin != "-" else {}
            row = {"station": station, "loaded": load == "loaded", "destination": destination.strip("-") or None}
            rows.append({"reported": at(day), "seen": at(day), "wagon_number": "1"} | row | papers)
    found = trips_of(joined([pl.DataFrame(rows)]))
    return found.with_columns(pl.selectors.datetime().dt.day()).select(columns).rows()


def test_bare_sightings_give_trips_dated_by_the_morning_of_their_order():
    days = "A empty -", "X loaded B", "B loaded B", "B empty -", "Y empty C", "C empty C", "C empty -", "C loaded A"
    assert trips(*days) == [("loaded", "A", "B", 1, 4), ("empty", "B", "C", 4, 6), ("loaded", "C", "A", 7, None)]


def test_a_wagon_that_only_stands_makes_no_trip():
    assert trips("A empty -", "A empty A", "A empty -") == []


def test_a_trip_under_way_in_the_first_export_has_only_the_start_that_the_export_gives():
    assert trips("X loaded B", "B empty -") == [("loaded", None, "B", None, 2)]
    assert trips("", "X loaded B A 1", "B empty -") == [("loaded", "A", "B", 1, 3)]


def test_the_old_papers_of_an_unloaded_wagon_are_not_an_empty_trip():
    assert trips("A empty -", "X loaded B A 1", "B empty B A 1", "B empty B A 1") == [("loaded", "A", "B", 1, 3)]


def test_a_load_that_waits_for_its_papers_is_one_trip():
    assert trips("A empty -", "A loaded -", "A loaded B", "X loaded B", "B empty -") == [("loaded", "A", "B", 1, 5)]


def test_a_wagon_reloaded_between_two_exports_makes_two_trips():
    assert trips("A empty -", "X loaded B", "Y loaded C") == [("loaded", "A", "B", 1, 2), ("loaded", "B", "C", 2, None)]


def test_a_new_departure_on_the_same_lane_is_a_new_trip():
    days = "A empty -", "X loaded B A 1", "X loaded B A 1", "", "", "X loaded B A 5"
    assert trips(*days, columns=("origin", "began")) == [("A", 1), ("A", 5)]


def test_a_readdressed_load_makes_one_trip():
    assert trips("A empty -", "X loaded B A 1", "Y loaded C A 1", "C empty -") == [("loaded", "A", "C", 1, 4)]


@pytest.mark.parametrize("turned", ["Y empty C A 1", "Y empty C X 2", "Y empty C A 2"])
def test_an_empty_wagon_that_is_turned_never_ends_its_first_run(turned):
    days = "A empty -", "X empty B A 1", turned, "C empty -"
    assert trips(*days) == [("empty", "A", "B", 1, None), ("redirect", "X", "C", 2, 4)]


@pytest.mark.parametrize(
    ("days", "runs"),
    [
        (["X empty B A 1", "Y empty C B 2"], [("A", "B"), ("B", "C")]),  # it arrived, and left again
        (["X empty B", "Y empty C"], [("A", "B"), ("B", "C")]),
        (["A empty B A 1", "Y empty C A 1"], [("A", "C")]),  # the papers were changed before it left
        (["X empty B A 1", "Y empty - A 1", "Z empty B A 1"], [("A", "B")]),
        (["X empty B A 1", *[""] * 9, "Y empty C P 11"], [("A", "B"), ("P", "C")]),
    ],
)
def test_not_every_new_destination_is_a_turn(days, runs):
    assert trips("A empty -", *days, columns=("kind", "origin", "destination")) == [("empty", *run) for run in runs]


def test_a_second_load_to_the_same_station_is_a_trip_though_its_origin_went_unseen():
    days = "A empty -", "X loaded B", "B empty -", "X loaded B"
    assert trips(*days, columns=("origin", "began")) == [("A", 1), (None, 3)]


def test_an_empty_run_that_no_export_caught_is_found():
    assert trips("A empty -", "B empty -") == [("empty", "A", "B", 1, 2)]


@pytest.mark.parametrize(("missed", "gap"), [(0, 1), (4, 5)])
def test_a_trip_tells_the_widest_gap_at_its_ends(missed, gap):
    assert trips("A empty -", "X loaded B", *[""] * missed, "B empty -", columns=["gap_days"]) == [(gap,)]
