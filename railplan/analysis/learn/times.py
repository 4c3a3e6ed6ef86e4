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

KINDS = ("loaded", "empty")
LANE = ["origin", "destination"]
FEWEST_TRIPS = 20  # of one kind, and ended. With fewer and no prior, its norms stand
SLOWEST = 5  # a trip counts for at most so many times its lane's mean: a forgotten wagon must not move it

_ROUNDS = 12
_KNOTS = 6  # of the curve, at distances that split the lanes evenly
# How far, in logarithms, each part of the curve is expected to stray from the norms before any trip is seen.
_LEVEL_PRIOR, _SLOPE_PRIOR, _KNOT_PRIOR = 1.0, 0.3, 0.1
_LEAST_LANE_VARIANCE, _LEAST_TRIP_VARIANCE = 0.02**2, 1e-6

_ENOUGH_TRIPS = 500  # ended. Fewer give a ragged spread, so runs of the nearest lengths are added
_PRIOR_TRIPS = 30  # what the case's own delays weigh
_FAINT, _TAIL_DECAY = 1e-9, 3  # in trips; and for each planned length, so an overdue run has a third of one to go
_SHARE_DIGITS = 9
_LEAST_SHARE = 0.001  # rarer times are dropped: they cost the solver work, and change no order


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


def norms_of(routes: pl.DataFrame, kind: str) -> pl.DataFrame:
    """Without distances, the norm of an empty run tells a long lane from a short one."""
    distance = "empty_days" if routes["distance_km"].has_nulls() else "distance_km"
    return routes.select(*LANE, norm=f"{kind}_days", distance=distance)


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


def delay_shares(
    trips: pl.DataFrame, mean: Floats, lengths: Iterable[int], prior: pl.DataFrame | None = None
) -> pl.DataFrame:
    """`days`, `actual_days` and `share`, for each of the planned `lengths`. `mean` is what each trip was to take.

    The chance that a run ends on a day, if it has lasted so long, is the share of such trips that did (Kaplan-Meier).
    The `prior` delays count as further trips, so they hold wherever the records are thin or too short to tell.
    """
    alike = trips.select("ended", took=_least_days(trips), mean=mean.round(1)).group_by(pl.all()).len().sort(pl.all())
    ended, took, mean, count = (column.to_numpy() for column in alike)
    planned, frames = whole_days(mean), []
    for days in sorted(lengths):
        unlike, longest = np.abs(np.log(planned / days)), min(SLOWEST * (days + 1), 4 * limits.RUN_DAYS)
        nearest = np.argsort(unlike, kind="stable")
        enough = min(int(np.searchsorted(np.cumsum((count * ended)[nearest]), _ENOUGH_TRIPS)), len(nearest) - 1)
        pool = count * (unlike <= unlike[nearest[enough]])
        scaled = np.where(planned == days, took, took * days / mean)
        expected = _expected(prior, days, longest)
        ends = expected + _by_whole_days(np.clip(scaled, 1, longest), pool * ended, len(expected))
        lost = _by_whole_days(np.clip(scaled - 0.5, 0, longest - 1), pool * ~ended, len(expected))
        hazard = ends / np.maximum(np.cumsum((ends + lost)[::-1])[::-1], _FAINT**2)
        shares = hazard * np.concatenate([[1], np.cumprod(1 - hazard)[:-1]])
        actual = np.flatnonzero(shares >= min(_LEAST_SHARE, shares.max()))
        frames.append(
            pl.DataFrame({"days": days, "actual_days": actual, "share": shares[actual] / shares[actual].sum()})
        )
    return pl.concat(frames).with_columns(pl.col("share").round(_SHARE_DIGITS))


def _expected(prior: pl.DataFrame | None, days: int, longest: int) -> Floats:
    """The prior as trips that end on each day. A faint tail tells of those that outlast both it and the records."""
    actual = np.arange(longest + 1)
    tail = _FAINT * np.exp(-_TAIL_DECAY * actual / days) * (actual > 0)
    if prior is None:
        return tail
    rows = prior.filter(days=days)
    listed, share = (
        (rows[name].to_numpy() for name in ("actual_days", "share")) if rows.height else ([days], np.ones(1))
    )
    trips = np.bincount(listed, _PRIOR_TRIPS * share / share.sum(), len(tail))
    return np.asarray(trips + np.pad(tail, (0, len(trips) - len(tail))), np.float64)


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


def _by_whole_days(days: Floats, weights: Floats, size: int) -> Floats:
    """A time of 4.25 days gives three quarters of its weight to 4 and a quarter to 5, which keeps the mean."""
    below, part = np.floor(days).astype(int), days % 1
    shares = np.concatenate([weights * (1 - part), weights * part])
    return np.bincount(np.concatenate([below, below + 1]), shares, size)[:size].astype(float)


def chances(values: Floats, ended: Flags) -> Floats:
    """The Kaplan-Meier estimate: a trip under way hands its weight on to the trips that took longer.

    For a trip under way, `values` is the least that it will take. The longest trip counts as ended.
    """
    order = _in_order(values, ended)
    weights = np.empty(len(values))
    weights[order] = _chances_in_order(ended[order])
    return weights


def completed(values: Floats, ended: Flags) -> Floats:
    """The values, with each trip under way at the mean of the trips that took longer (Buckley and James)."""
    order = _in_order(values, ended)
    weights = _chances_in_order(ended[order])
    mean_onward = np.empty(len(values))
    mean_onward[order] = np.cumsum((weights * values[order])[::-1])[::-1] / np.cumsum(weights[::-1])[::-1]
    return np.where(ended, values, mean_onward)


def _in_order(values: Floats, ended: Flags) -> NDArray[np.intp]:
    """Of equal values, those of ended trips come first."""
    return np.argsort(np.where(ended, values, np.nextafter(values, np.inf)))


def _chances_in_order(ended: Flags) -> Floats:
    hazard = ended / np.arange(len(ended), 0, -1)
    hazard[-1] = 1
    return np.asarray(hazard * np.concatenate([[1], np.cumprod(1 - hazard)[:-1]]), np.float64)
