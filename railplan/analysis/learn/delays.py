"""The chances of each real time, for the runs of each planned time."""

from collections.abc import Iterable

import numpy as np
import polars as pl

from railplan.analysis.learn.censored import Floats, chances
from railplan.analysis.learn.times import SLOWEST, least_days
from railplan.model.tables import limits

_ENOUGH_TRIPS = 150  # fewer give a ragged spread, so runs of the nearest lengths are added
_SHARE_DIGITS = 9
_LEAST_SHARE = 0.002  # rarer times are dropped: they cost the solver work, and change no order


def whole_days(mean: Floats) -> Floats:
    return np.clip(np.floor(mean + 0.5), 1, limits.RUN_DAYS)


def spread_of(trips: pl.DataFrame, mean: Floats) -> float:
    """The standard deviation of a trip's time, as a share of its lane's mean."""
    ratios = np.minimum(least_days(trips) / mean, SLOWEST)
    weights = chances(ratios, trips["ended"].to_numpy())
    return float(np.sqrt(weights @ (ratios - weights @ ratios) ** 2))


def delays_of(trips: pl.DataFrame, mean: Floats, lengths: Iterable[int]) -> pl.DataFrame:
    """`days`, `actual_days` and `share`, for each of the planned `lengths`. `mean` is that of each trip's lane."""
    took, ended, planned = least_days(trips), trips["ended"].to_numpy(), whole_days(mean)
    frames = []
    for days in sorted(lengths):
        unlike = np.abs(np.log(planned / days))
        pool = unlike <= np.sort(unlike)[:_ENOUGH_TRIPS][-1]
        scaled = np.where(planned == days, took, took * days / mean)[pool]
        shares = _by_whole_days(
            np.clip(scaled, 1, min(SLOWEST * days, 4 * limits.RUN_DAYS)), chances(scaled, ended[pool])
        )
        actual = np.flatnonzero(shares >= min(_LEAST_SHARE, shares.max()))
        frames.append(
            pl.DataFrame({"days": days, "actual_days": actual, "share": shares[actual] / shares[actual].sum()})
        )
    return pl.concat(frames).with_columns(pl.col("share").round(_SHARE_DIGITS))


def _by_whole_days(days: Floats, weights: Floats) -> Floats:
    """A time of 4.25 days gives three quarters of its weight to 4 and a quarter to 5, which keeps the mean."""
    below, part = np.floor(days).astype(int), days % 1
    shares = np.concatenate([weights * (1 - part), weights * part])
    return np.bincount(np.concatenate([below, below + 1]), shares).astype(float)
