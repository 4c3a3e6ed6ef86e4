"""A case with the times that the workspace's own trips show, for which its norms and delays are the prior.

Limits are booked on the days of `routes`, and every new table of routes is stored. So `delays` carries all that it can:
the spread, and whatever the lanes have in common. A lane's own days change only for what sets it apart.
"""

from dataclasses import replace

import numpy as np
import polars as pl

from railplan.analysis.learn.past_runs import as_on_monday, from_trips, recent
from railplan.analysis.learn.times import (
    FEWEST_TRIPS,
    KINDS,
    LANE,
    delay_shares,
    fit_times,
    norms_of,
    spread_of,
    whole_days,
)
from railplan.analysis.learn.under_way import learnt_days
from railplan.model.case import Case
from railplan.model.locations import from_day, sightings_of, unloadings
from railplan.model.messages import Message, say
from railplan.model.problems import Problem
from railplan.model.spread import USUAL_SPREAD, delays_of, runs_late
from railplan.model.tables import limits
from railplan.model.tables.inputs import conform
from railplan.model.tables.trip_tables import SIGHTINGS

_FEWEST_ON_A_LANE = 10  # ended trips
_CLEAR = 3  # standard errors
_MATERIAL = 0.1  # of a run's days
_LANES_ON_TIME = 5  # are counted with the real ones, so that a few slow lanes do not speak for the whole railway
_STEP = 1.05  # from one length of run to the next, for wagons under way

_RUN = ["kind", "days"]
_MEAN = pl.col("actual_days").dot("share") / pl.sum("share")
_SHARES_SO_FAR = pl.col("share").sort_by("actual_days").cum_sum() / pl.sum("share")
_MEDIAN = pl.col("actual_days").sort().filter(_SHARES_SO_FAR >= 0.5).first()


def with_learnt_times(case: Case, trips: pl.DataFrame, sightings: pl.DataFrame) -> Case:
    """`trips` are rows of that view, and `sightings` are SIGHTINGS. The fleet may have been corrected already."""
    sightings = SIGHTINGS.conform(sightings)
    shows_loading = (sightings["state"] == "loading").any()
    runs = from_trips(recent(trips), 0.0 if shows_loading else None).runs
    norms = lanes = case.routes.join(runs.select(LANE).unique(), LANE, "semi")
    wagons = _wagons_forecast(case, sightings)
    if lanes.is_empty() and wagons.is_empty():
        return case
    weekly, learnt, changed = as_on_monday(runs), case, 0
    for kind in KINDS:
        if (days := _lanes_apart(case, weekly, lanes, kind)).height:
            lanes, changed = lanes.update(days, LANE), changed + days.height
            learnt = replace(learnt, routes=learnt.routes.update(days, LANE))
        if not _is_certain(case):
            lengths = {*days[f"{kind}_days"], *_lengths_away(wagons)}
            trips_of_kind = runs.filter(kind=kind).join(norms_of(lanes, kind), LANE)
            learnt = replace(learnt, delays=_delays(learnt.delays, case, kind, lengths, trips_of_kind))
    learnt = _with_places_at_unloading(_with_free_dates(learnt, wagons), case, trips)
    if not (news := _news(replace(case, routes=norms), replace(learnt, routes=lanes), runs, changed, wagons)):
        return learnt
    others = (warning for warning in case.warnings if warning.code != "learn.from_trips")
    return replace(learnt, warnings=(*others, Problem(say("learn.from_trips", news=news))))


def _is_certain(case: Case) -> bool:
    """Whether the user asks for certain times. A case with no delays asks for nothing."""
    return bool(case.delays.height) and not runs_late(case)


def _lanes_apart(case: Case, runs: pl.DataFrame, lanes: pl.DataFrame, kind: str) -> pl.DataFrame:
    """New days for the lanes whose own trips clearly fit neither their norm nor the way that lanes usually miss it.

    A load to a station with an unloading limit keeps its norm, since the railway books its place by that.
    """
    trips = runs.filter(kind=kind).join(norms_of(lanes, kind), LANE).sort(*LANE, "days", "ended")
    if trips["ended"].sum() < _FEWEST_ON_A_LANE:
        return lanes.select(*LANE, f"{kind}_days").clear()
    mean = fit_times(trips).mean_days(trips)
    own = trips.with_columns(mean=mean).group_by(LANE).agg(pl.first("norm", "mean"), pl.sum("ended"), pl.len())
    usual = 1.0 if _is_certain(case) else float(np.median([*own["mean"] / own["norm"], *[1] * _LANES_ON_TIME]))
    norm, real, ended = pl.col("norm"), pl.col("mean"), pl.col("ended")
    days = (real / usual).clip(pl.min_horizontal(norm, real), pl.max_horizontal(norm, real))
    doubt = pl.max_horizontal(_CLEAR * spread_of(trips, mean) * days / ended.sqrt(), _MATERIAL * norm, 0.5)
    own = own.filter(ended >= _FEWEST_ON_A_LANE, 2 * ended >= pl.col("len"), (days - norm).abs() > doubt)
    if kind == "loaded":
        own = own.join(
            case.stations.drop_nulls("max_unloadings_per_day").select(destination="station"), "destination", "anti"
        )
    new = whole_days(own.select(days).to_series().to_numpy()).astype(np.int64)
    return own.select(LANE).with_columns(pl.Series(f"{kind}_days", new))


def _delays(delays: pl.DataFrame, case: Case, kind: str, more: set[int], trips: pl.DataFrame) -> pl.DataFrame:
    """With one kind's rows learnt. Of `more` lengths, those that are new to the case start at the usual spread."""
    prior = case.delays.filter(kind=kind)
    known = {*prior["days"], *case.routes[f"{kind}_days"].unique()}
    if case.delays.height and more - known:
        prior = pl.concat([prior, delays_of(USUAL_SPREAD, more - known).filter(kind=kind)])
    telling = trips.filter(pl.col("ended") | (pl.col("days") >= pl.col("norm"))).height
    if telling >= (1 if case.delays.height else FEWEST_TRIPS):
        lengths = {*known, *more, *case.fleet.filter(run_kind=kind)["run_days"].drop_nulls()}
        shares = delay_shares(trips, trips["norm"].to_numpy(), lengths, prior)
        prior = conform("delays", shares.with_columns(kind=pl.lit(kind)))
    elif not more - known:
        return delays
    return pl.concat([delays.filter(pl.col("kind") != kind), prior]).sort(pl.all())


def _lengths_away(wagons: pl.DataFrame) -> list[int]:
    """The lengths of run that a wagon under way may be given: each up to 20 days, and then one in every 5%."""
    longest = min(2 * max(wagons["to_free"], default=0), limits.RUN_DAYS)
    return sorted({round(_STEP**k) for k in range(int(np.log(longest) / np.log(_STEP)) + 1)}) if longest else []


def _wagons_forecast(case: Case, sightings: pl.DataFrame) -> pl.DataFrame:
    """`learnt_days`, with `norm_days`, for the wagons that the fleet still has on the run that the export shows."""
    if case.locations is None or case.locations["reported"].count() == 0:
        days = dict.fromkeys(["to_free", "to_arrive", "norm_days"], pl.Float64)
        return pl.DataFrame(schema={"wagon_number": pl.String, "left_date": pl.Date} | days)
    shown = case.locations.filter(pl.col("left_out").is_null())
    earlier = sightings.filter(pl.col("reported") < case.locations["reported"].max())
    wagons = learnt_days(shown, pl.concat([earlier, sightings_of(shown)]), case.routes)
    left = pl.max_horizontal("reported", "seen").dt.date()
    wagons = wagons.join(shown.select("wagon_number", "norm_days", left_date=left), "wagon_number")
    return wagons.join(case.fleet, ["wagon_number", "left_date"], "semi")


def _with_free_dates(case: Case, wagons: pl.DataFrame) -> Case:
    """A wagon stands in the fleet as a run that starts on the export's day, of the length that has its mean time.

    Its date is that run's median: a few long stops must not put off the orders of the many wagons that come on time.
    """
    if wagons.is_empty() or case.locations is None:
        return case

    def after(days: str) -> pl.Expr:
        return pl.col("left_date") + pl.duration(days=pl.col(days).round().cast(pl.Int64))

    wagons = wagons.join(case.fleet.select("wagon_number", kind="run_kind"), "wagon_number").sort("to_free")
    if runs_late(case):
        lengths = pl.DataFrame({"kind": KINDS}).join(pl.DataFrame({"days": _lengths_away(wagons)}), how="cross")
        means = lengths.join(case.delays.group_by(_RUN).agg(mean=_MEAN.round(6), median=_MEDIAN), _RUN, "left")
        means = means.with_columns(pl.col("mean", "median").fill_null(pl.col("days"))).sort("mean", "days")
        wagons = wagons.join_asof(
            means, left_on="to_free", right_on="mean", by="kind", strategy="nearest", check_sortedness=False
        )
        skew = (pl.col("median") / pl.col("mean")) ** pl.col("trust")
        wagons = wagons.with_columns((pl.col("to_free", "to_arrive") * skew).clip(1))
    else:
        wagons = wagons.with_columns(days=pl.col("to_free").round().cast(pl.Int64))
    arriving = wagons.join(case.locations.drop_nulls("arrival_date"), "wagon_number", "semi")
    return replace(
        case,
        fleet=case.fleet.update(wagons.select("wagon_number", date=after("to_free"), run_days="days"), "wagon_number"),
        locations=case.locations.update(
            arriving.select("wagon_number", arrival_date=after("to_arrive")), "wagon_number"
        ),
    )


def _with_places_at_unloading(case: Case, given: Case, trips: pl.DataFrame) -> Case:
    """The loads under way give up the places that they had in the `given` case, and take them anew."""
    if case.locations is None:
        return case
    watched = trips.filter("seen_from_start", pl.col("ended").is_null(), kind="loaded")
    watched = watched.join(case.locations.filter("loaded"), ["wagon_number", "destination"], "semi")
    locations = case.locations.with_columns(
        seen_leaving=pl.col("wagon_number").is_in(watched["wagon_number"].implode())
    )
    used = case.used.join(unloadings(given), case.used.columns, "anti", nulls_equal=True)
    return from_day(replace(case, locations=locations, used=used), case.settings.start)


def _news(case: Case, learnt: Case, runs: pl.DataFrame, lanes: int, wagons: pl.DataFrame) -> list[Message]:
    """What has changed by enough for a planner to notice."""
    news = []
    for kind in KINDS:
        before, after = (_mean_days(one, runs.filter(kind=kind), kind) for one in (case, learnt))
        if abs(after - before) > _MATERIAL * before:
            news.append(say(f"learn.{kind}_take", days=after, norm=before))
    if lanes:
        news.append(say("learn.lanes_changed", count=lanes))
    norm, shift = wagons.select(pl.mean("norm_days"), (pl.col("to_free") - pl.col("norm_days")).mean()).row(0)
    if wagons.height and abs(shift) > max(_MATERIAL * norm, 0.5):
        news.append(say("learn.free_later" if shift > 0 else "learn.free_sooner", days=abs(shift)))
    return news


def _mean_days(case: Case, runs: pl.DataFrame, kind: str) -> float:
    """What the case expects of such runs."""
    lanes = runs.group_by(LANE).len().join(case.routes.select(*LANE, days=f"{kind}_days"), LANE)
    lanes = lanes.join(case.delays.filter(kind=kind).group_by("days").agg(mean=_MEAN), "days", "left")
    return float(lanes.select(pl.coalesce("mean", "days").dot("len") / pl.sum("len").clip(1)).item())
