"""When the busy wagons of an export come free, going by how far the norms missed for wagons like them.

    days until free = the days by the norms + Σ effect[the wagon's group] × the wagon's measure

The terms are in `_TERMS`. Each effect is fitted to the earlier sightings, and drawn towards 0 by n / (n + doubt) for
the n runs behind it. A run that has not ended counts with the forecast of its last sighting (temporal differences), so
slow runs are not left out, and the norms speak for whatever lies beyond the records.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from railplan.analysis.learn.times import LANE, SLOWEST, Floats
from railplan.model.locations import DAYS_STANDING
from railplan.model.tables import limits
from railplan.reading.export.free_dates import with_dates
from railplan.reading.settings import Defaults
from railplan.record.done import LONGEST_GAP

_DOUBT = 20  # the norms weigh as much as so many runs
_ROUNDS = 8
_MOST_SIGHTINGS = 100_000  # more would cost time, and hardly move a date
_PACE_DAYS = 5
_SLOWEST_PACE = 3  # times the norm's days: a wagon that has crawled so far will not crawl all the way

_BUSY = ["loading", "running", "standing", "border", "unloading"]
_STATE, _LOADED, _MOVING = pl.col("state"), pl.col("loaded"), pl.col("moving_days")
_DAY = pl.col("reported").dt.date().cast(pl.Int64)
_STOPPED = _STATE != "running"
_AGE = (pl.col("days_standing") + 1).log(1.5).floor()  # 0, 1, 2, 3-4, 5-6, 7-10 days and so on
_QUARTERS_LEFT = (4 * pl.col("km_left") / pl.col("lane_km")).ceil().clip(0, 4)

# Each term's groups, its measure, and its doubt. Lanes differ less from each other than the trips of one lane do.
_TERMS: dict[str, tuple[list[pl.Expr], pl.Expr, int]] = {
    "pace": ([_LOADED, _QUARTERS_LEFT], _MOVING, _DOUBT),
    "own_pace": ([_LOADED], pl.col("own_days").clip(upper_bound=_SLOWEST_PACE * _MOVING) - _MOVING, _DOUBT),
    "state": ([_LOADED, _STATE, _AGE], pl.lit(1), _DOUBT),
    "lane": ([_LOADED, pl.col(LANE)], _MOVING, 5 * _DOUBT),
    "unloading": ([pl.col("destination")], _LOADED, _DOUBT),
    "station": ([_STATE, pl.col("station"), _AGE], _STOPPED, _DOUBT),
}


@dataclass(frozen=True, eq=False)
class _Term:
    """`group` and `measure` are (S,), by sighting. `trust` is (G,), by group."""

    group: np.ndarray
    measure: Floats
    trust: Floats


def learnt_days(locations: pl.DataFrame, sightings: pl.DataFrame, routes: pl.DataFrame) -> pl.DataFrame:
    """`wagon_number`, its mean days from the export `to_free` and `to_arrive`, and the `trust` in them, up to 1.

    There are no rows where nothing is learnt. `sightings` end with those of the export that `locations` is of.
    """
    rows = _runs(_sample(sightings)).filter(pl.col("taken") | (pl.col("reported") == pl.max("reported")))
    rows = _by_the_norms(rows, routes)
    rows = rows.join(locations.select("wagon_number", "reported", "norm_days"), ["wagon_number", "reported"], "left")
    rows = rows.sort("run", "reported")
    forecast, unloading, trust = _forecast(rows)
    # The terms overlap, so a handful of runs could move a date through each of them. Hence a trust in the whole.
    rows = rows.with_columns(learnt=forecast, unloading=unloading).drop_nulls("norm_days")
    free = trust * pl.col("learnt") + (1 - trust) * pl.col("norm_days")
    free = free.clip(1, limits.RUN_DAYS)
    arrival = (free - pl.col("unloading")).clip(1, free)
    return rows.select("wagon_number", to_free=free, to_arrive=arrival, trust=trust).filter(trust > 0)


def _runs(sightings: pl.DataFrame) -> pl.DataFrame:
    """The sightings of busy wagons, with their `run`, the day on which it `ended` if that is known, and `own_days`."""
    rows = sightings.lazy().sort("wagon_number", "reported").with_columns(busy=_STATE.is_in(_BUSY).fill_null(False))

    def stays(*columns: str) -> pl.Expr:
        return pl.all_horizontal(pl.col(name).eq_missing(pl.col(name).shift()) for name in columns)

    gap, seen_next = _DAY.shift(-1) - _DAY, pl.col("seen").dt.date().cast(pl.Int64).shift(-1)
    is_free, is_other_run = _STATE.shift(-1) == "free", pl.col("busy").shift(-1) & (_LOADED.shift(-1) != _LOADED)
    ended = pl.when(is_free).then(seen_next).when(is_other_run).then(pl.min_horizontal(seen_next, _DAY + gap // 2 + 1))
    reached = pl.when(is_free).then(pl.col("station").shift(-1)).otherwise(pl.col("origin").shift(-1))
    was_turned = (~_LOADED & (_STATE != "loading") & (reached != pl.col("destination"))).fill_null(False)
    is_watched = stays("wagon_number").shift(-1) & (gap <= LONGEST_GAP) & ~was_turned
    goes_on = stays("wagon_number", "busy", "loaded", "destination") & (_DAY.diff() <= LONGEST_GAP)
    has_run = goes_on & (_STATE == "running") & stays("state") & pl.col("km_left").diff().is_not_null()
    rows = rows.with_columns(
        run=(~goes_on).fill_null(True).cum_sum(),
        ended=pl.when(is_watched).then(ended),
        km=pl.when(has_run).then(-pl.col("km_left").diff()).otherwise(0),
        hours=pl.when(has_run).then(pl.col("reported").diff().dt.total_hours()).otherwise(0),
    ).filter("busy")

    def so_far(column: str) -> pl.Expr:
        total = pl.col(column).cum_sum()
        return total - pl.when(~stays("run")).then(total).forward_fill()

    own_days = pl.when(so_far("km") > 0).then(pl.col("km_left") / so_far("km") * so_far("hours") / 24)
    return rows.with_columns(own_days=own_days).collect()


def _sample(sightings: pl.DataFrame) -> pl.DataFrame:
    """The wagons that are `taken` to learn from, and of the others the last days, which show their pace."""
    is_taken = pl.col("wagon_number").hash() % (sightings.height // _MOST_SIGHTINGS + 1) == 0
    return sightings.with_columns(taken=is_taken).filter(pl.col("taken") | (_DAY.max() - _PACE_DAYS < _DAY))


def _by_the_norms(rows: pl.DataFrame, routes: pl.DataFrame) -> pl.DataFrame:
    """Every sighting is forecast anew, so that a norm which the user has since put right is not corrected twice."""
    wagons = rows.with_columns(
        here="station",
        there="destination",
        start="origin",
        at_goal=pl.col("station").eq_missing(pl.col("destination")),
        days_standing=DAYS_STANDING,
        repair_end=pl.lit(None, pl.Date),
    )
    lanes = pl.concat(rows.select(origin=end, destination="destination") for end in ("origin", "station")).unique()
    return with_dates(wagons, routes.join(lanes, LANE, "semi"), Defaults()).drop_nulls("days").drop("norm_days")


def _forecast(rows: pl.DataFrame) -> tuple[Floats, Floats, float]:
    """For each sighting the days until free and those of them at unloading, and how far the records are trusted."""
    is_last = pl.col("run").ne_missing(pl.col("run").shift(-1))
    last = rows.select(pl.when(is_last).then(pl.int_range(pl.len())).backward_fill()).to_series().to_numpy()
    day, norm, ended = rows.select(_DAY, "days", "ended").cast(pl.Float64).to_numpy().T
    is_over, to_last, to_end = ~np.isnan(ended[last]), day[last] - day, np.maximum(ended[last] - day, 0)
    tells = rows["taken"].to_numpy() & (is_over | (to_last > 0))
    weight = tells / norm**2  # the error grows in step with the days that are left
    terms = {name: _term(rows, *term, tells) for name, term in _TERMS.items()}
    effects, forecast = {name: np.zeros(len(norm)) for name in terms}, norm
    for _ in range(_ROUNDS):
        took = np.where(is_over, to_end, to_last + np.maximum(forecast[last], 1))
        took = np.minimum(took, SLOWEST * (np.maximum(forecast, norm) + 1))
        for name, term in terms.items():
            others = forecast - effects[name]
            effects[name] = _effect(term, took - others, weight)
            forecast = others + effects[name]
    unloading = norm - rows.select(pl.col("arrival_date").cast(pl.Float64)).to_series().to_numpy() + day
    runs = rows["run"].filter(tells).n_unique()
    return forecast, np.nan_to_num(unloading + effects["unloading"]), runs / (runs + _DOUBT)


def _term(rows: pl.DataFrame, groups: list[pl.Expr], measure: pl.Expr, doubt: int, tells: np.ndarray) -> _Term:
    found = rows.select("run", group=pl.struct(groups).rank("dense"), measure=measure.cast(pl.Float64).fill_null(0))
    group = found["group"].to_numpy()
    behind = found.filter(pl.Series(tells), pl.col("measure") != 0).select("run", "group").unique()["group"]
    runs = np.bincount(behind.to_numpy(), minlength=group.max(initial=0) + 1)
    return _Term(group, found["measure"].to_numpy(), runs / (runs + doubt))


def _effect(term: _Term, missed: Floats, weight: Floats) -> Floats:
    """Each group's weighted least squares, for every sighting."""
    lean, size = (np.bincount(term.group, weight * term.measure * x, len(term.trust)) for x in (missed, term.measure))
    slope = term.trust * lean / np.where(size > 0, size, 1)
    return np.asarray(slope[term.group] * term.measure, np.float64)
