"""The mean time of a run on each lane, and the chances of each real time, for one kind of run.

    mean time = norm × curve(distance, norm) × the lane's own factor

The curve is fitted to all lanes together. A lane's factor is the mean of its trips against the curve, drawn towards 1
by n / (n + σ²/τ²), where σ is the spread between trips and τ that between lanes (empirical Bayes). So a busy lane
follows its own trips, and a thin one the lanes of like distance.

Trips that have not ended count as censored. Left out, they would make runs look quick, as the slow ones are still out.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from railplan.model.tables import limits

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

LANE = ["origin", "destination"]
SLOWEST = 5  # a trip counts for at most so many times its lane's mean: a forgotten wagon must not move it

_ROUNDS = 12
_KNOTS = 6  # of the curve, at distances that split the lanes evenly
# How far, in logarithms, each part of the curve is expected to stray from the norms before any trip is seen.
_LEVEL_PRIOR, _SLOPE_PRIOR, _KNOT_PRIOR = 1.0, 0.3, 0.1
_LEAST_LANE_VARIANCE, _LEAST_TRIP_VARIANCE = 0.02**2, 1e-6

_ENOUGH_TRIPS = 150  # fewer give a ragged spread, so runs of the nearest lengths are added
_SHARE_DIGITS = 9
_LEAST_SHARE = 0.002  # rarer times are dropped: they cost the solver work, and change no order


@dataclass(frozen=True, eq=False)
class TransitFit:
    knots: Floats  # logarithms of distances
    usual_norm: float
    coefficients: Floats
    factors: pl.DataFrame  # of each lane that had trips

    def mean_days(self, lanes: pl.DataFrame) -> Floats:
        """For rows of `origin`, `destination`, `norm` and `distance`."""
        factor = lanes.select(LANE).join(self.factors, LANE, "left", maintain_order="left")["factor"].fill_null(1.0)
        return self.pooled_days(lanes) * factor.to_numpy()

    def pooled_days(self, lanes: pl.DataFrame) -> Floats:
        level, slope, *bends = self.coefficients
        norm = lanes["norm"].to_numpy()
        curve = level + slope * np.log(norm / self.usual_norm) + np.interp(_log_distance(lanes), self.knots, bends)
        return norm * np.exp(curve)


def fit_times(trips: pl.DataFrame) -> TransitFit:
    """From rows of `origin`, `destination`, `norm`, `distance`, `days` and `ended`."""
    lanes = trips.select(*LANE, "norm", "distance").unique(LANE).sort(LANE)
    lane = trips.join(lanes.select(LANE).with_row_index(), LANE, "left", maintain_order="left")["index"].to_numpy()
    days, ended, count = _least_days(trips), trips["ended"].to_numpy(), np.bincount(lane)
    norm = lanes["norm"].to_numpy().astype(float)
    knots, usual_norm = np.unique(np.quantile(_log_distance(lanes), np.linspace(0, 1, _KNOTS))), float(np.median(norm))
    design, priors = _design(lanes, knots, usual_norm)
    mean = pooled = norm * days.sum() / norm[lane].sum()
    between = _KNOT_PRIOR**2
    for _ in range(_ROUNDS):
        took = completed(np.minimum(days / mean[lane], SLOWEST), ended) * mean[lane]
        own = np.bincount(lane, took) / count
        noise = _trip_variance(took / mean[lane], took / own[lane], len(lanes)) / count
        # One step of a gamma regression with a log link, under normal priors.
        weights, response = 1 / (between + noise), np.log(pooled / norm) + np.minimum(own / pooled - 1, 1)
        coefficients = np.linalg.solve(design.T * weights @ design + priors, design.T * weights @ response)
        pooled = norm * np.exp(design @ coefficients)
        apart = own / pooled - 1
        between = max(float(np.average(apart**2 - noise, weights=weights**2)), _LEAST_LANE_VARIANCE)
        mean = pooled * (1 + apart * between / (between + noise))
    return TransitFit(knots, usual_norm, coefficients, lanes.select(LANE).with_columns(factor=mean / pooled))


def whole_days(mean: Floats) -> Floats:
    return np.clip(np.floor(mean + 0.5), 1, limits.RUN_DAYS)


def spread_of(trips: pl.DataFrame, mean: Floats) -> float:
    """The standard deviation of a trip's time, as a share of its lane's mean."""
    ratios = np.minimum(_least_days(trips) / mean, SLOWEST)
    weights = chances(ratios, trips["ended"].to_numpy())
    return float(np.sqrt(weights @ (ratios - weights @ ratios) ** 2))


def delay_shares(trips: pl.DataFrame, mean: Floats, lengths: Iterable[int]) -> pl.DataFrame:
    """`days`, `actual_days` and `share`, for each of the planned `lengths`. `mean` is that of each trip's lane."""
    took, ended, planned = _least_days(trips), trips["ended"].to_numpy(), whole_days(mean)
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


def _least_days(trips: pl.DataFrame) -> Floats:
    """A trip under way after 4 days ends on the 5th or later: that is, beyond 4.5."""
    return trips["days"].to_numpy() + 0.5 * ~trips["ended"].to_numpy()


def _log_distance(lanes: pl.DataFrame) -> Floats:
    return np.log1p(lanes["distance"].to_numpy())


def _design(lanes: pl.DataFrame, knots: Floats, usual_norm: float) -> tuple[Floats, Floats]:
    """The terms of the curve for each lane, and the precision of their priors."""
    bends = [np.interp(_log_distance(lanes), knots, peak) for peak in np.eye(len(knots))]
    design = np.column_stack([np.ones(len(lanes)), np.log(lanes["norm"].to_numpy() / usual_norm), *bends])
    return design, np.diag(np.array([_LEVEL_PRIOR, _SLOPE_PRIOR, *[_KNOT_PRIOR] * len(knots)]) ** -2)


def _trip_variance(against_fit: Floats, against_lane: Floats, lanes: int) -> float:
    """Between the trips of one lane. Where no lane has two trips, it cannot be told from that between lanes."""
    repeats = len(against_lane) - lanes
    variance = ((against_lane - 1) ** 2).sum() / repeats if repeats else against_fit.var()
    return max(float(variance), _LEAST_TRIP_VARIANCE)


def _by_whole_days(days: Floats, weights: Floats) -> Floats:
    """A time of 4.25 days gives three quarters of its weight to 4 and a quarter to 5, which keeps the mean."""
    below, part = np.floor(days).astype(int), days % 1
    shares = np.concatenate([weights * (1 - part), weights * part])
    return np.bincount(np.concatenate([below, below + 1]), shares).astype(float)


def chances(values: Floats, ended: Flags) -> Floats:
    """The Kaplan-Meier estimate: a trip under way hands its weight on to the trips that took longer.

    For a trip under way, `values` is the least that it will take. The longest trip counts as ended.
    """
    order = np.lexsort((~ended, values))
    hazard = ended[order] / np.arange(len(values), 0, -1)
    hazard[-1] = 1
    weights = np.empty(len(values))
    weights[order] = hazard * np.concatenate([[1], np.cumprod(1 - hazard)[:-1]])
    return weights


def completed(values: Floats, ended: Flags) -> Floats:
    """The values, with each trip under way at the mean of the trips that took longer (Buckley and James)."""
    order = np.lexsort((~ended, values))
    weights = chances(values, ended)[order]
    mean_onward = np.empty(len(values))
    mean_onward[order] = np.cumsum((weights * values[order])[::-1])[::-1] / np.cumsum(weights[::-1])[::-1]
    return np.where(ended, values, mean_onward)
