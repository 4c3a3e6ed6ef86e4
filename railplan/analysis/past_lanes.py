"""The lanes on which the exports show loaded runs, each with an estimate of its volume in a month.

An export shows a run if it is made while the run lasts. So for runs of D days, it covers the departures of the D days
before it, and a series of exports covers C(D) days, those of their union. A lane loads Σ 1 / C(D) wagons a day, summed
over the runs that were seen. One export with 20 wagons on a run of 10 days thus means 2 a day.
"""

from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
import polars as pl

from railplan.record.trips import joined, trips_of

LANE = ("origin", "destination", "cargo", "client")

_RECENT = timedelta(62)  # older exports tell of contracts that may have ended
_KM_PER_DAY = 330  # for the rest of a run that is under way
_SLOWEST = 5  # times the days at that pace
_UNLOADING_DAYS = 2
_SHORTEST_RUN = 3  # days, with loading and unloading
_DAY_SECONDS = 86_400


@dataclass(frozen=True, eq=False)
class PastLanes:
    """`lanes` has LANE, the runs `seen` and the `wagons` of a month, the busiest first.

    The exports are of the days from `first` to `last`. So many runs are `unplaced`, as they do not show their origin.
    """

    lanes: pl.DataFrame
    exports: int
    first: datetime
    last: datetime
    unplaced: int


def past_lanes(sightings: pl.DataFrame, days: int) -> PastLanes | None:
    """For a month of so many `days`. None where the exports show no loaded run."""
    recent = joined([sightings.filter(pl.col("reported") >= pl.col("reported").max() - _RECENT)])
    runs = trips_of(recent).filter(kind="loaded") if recent.height else recent
    if runs.is_empty():
        return None
    times, placed = recent["reported"].unique().sort(), _with_lengths(runs.drop_nulls("origin"), recent)
    placed = placed.with_columns(covered=_covered(placed["length"], times))
    seen, daily = pl.len().cast(pl.Int64), (1 / pl.col("covered")).sum()
    # Wagons that all left on one day may be the only train of the month, and undated ones tell no pace.
    recurs = pl.col("left").dt.date().drop_nulls().n_unique() > 1
    monthly = pl.when(recurs).then(days * daily).otherwise(pl.min_horizontal(seen, days * daily))
    lanes = placed.group_by(LANE).agg(seen=seen, wagons=monthly.round().clip(1).cast(pl.Int64))
    lanes = lanes.sort("wagons", "seen", *LANE, descending=[True, True, *[False] * len(LANE)])
    return PastLanes(lanes, len(times), times[0], times[-1], runs.height - placed.height)


def _with_lengths(runs: pl.DataFrame, sightings: pl.DataFrame) -> pl.DataFrame:
    """The days from when a run `left` until it is unloaded: those up to its last sighting, and those still to come."""
    last = sightings.select("wagon_number", "station", "km_left", last_reported="reported")
    left = pl.coalesce("began", "departed")
    age = (pl.col("last_reported") - left).dt.total_seconds() / _DAY_SECONDS
    has_arrived = pl.col("station") == pl.col("destination")
    by_norm = (
        pl.when(has_arrived).then(_UNLOADING_DAYS / 2).otherwise(pl.col("km_left") / _KM_PER_DAY + _UNLOADING_DAYS)
    )
    # In a steady flow, as many days lie behind the wagons as ahead. If more do, they are that much slower.
    is_current = (pl.col("last_reported") == sightings["reported"].max()) & (age + by_norm).is_not_null()
    slowness = (age.filter(is_current).median() / by_norm.filter(is_current).median()).fill_null(1).clip(1, _SLOWEST)
    to_come = by_norm * pl.when(has_arrived).then(1).otherwise(slowness)
    # With no kilometres, a lane's wagons are taken to be halfway on the whole.
    length = pl.coalesce(age + to_come, pl.max_horizontal(age + 1, 2 * age.median().over("origin", "destination")))
    runs = runs.join(last, ["wagon_number", "last_reported"], "left").with_columns(left=left, length=length)
    usual = pl.col("length").median()
    length = pl.coalesce("length", usual.over("origin", "destination"), usual, _SHORTEST_RUN)
    return runs.with_columns(length=length.clip(_SHORTEST_RUN))


def _covered(lengths: pl.Series, times: pl.Series) -> pl.Series:
    """C(D) = D + Σ min(gap, D), over the gaps between exports."""
    gaps = np.sort(times.diff().drop_nulls().dt.total_seconds().to_numpy() / _DAY_SECONDS)
    days = lengths.to_numpy()
    shorter = np.searchsorted(gaps, days)
    return pl.Series(days * (1 + len(gaps) - shorter) + np.concatenate([[0], np.cumsum(gaps)])[shorter])
