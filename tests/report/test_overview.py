from dataclasses import replace

import polars as pl

from railplan.report.overview import fleet_by_day, lanes, station_worth


def test_each_wagon_is_in_one_state_each_day(plan):
    # loaded, running empty, standing, not yet free
    assert fleet_by_day(plan).drop("date").rows() == [(0, 2, 0, 1), (2, 0, 0, 1), (2, 0, 1, 0), (0, 0, 3, 0)]


def test_lanes_add_up_the_month(plan):
    assert lanes(plan).select("kind", "origin_name", "wagons", "lane_amount").rows() == [
        ("empty", "Ashford", 2, -2000),
        ("loaded", "Brook", 2, 18000),
    ]


def test_stations_rank_by_their_average_worth_over_the_median(plan):
    first_day = pl.col("station").replace_strict({"010407": 20.0, "864207": 80.0, "768207": 10.0})
    values = plan.values.with_columns(worth=first_day / pl.when(pl.col("date").dt.day() == 1).then(1).otherwise(2))
    assert station_worth(replace(plan, values=values)).select(
        "station_name", "first_day_worth", "worth", "premium"
    ).rows() == [
        ("Brook", 80, 50, 37.5),
        ("Ashford", 20, 12.5, 0),
        ("Cliff", 10, 6.25, -6.25),
    ]
