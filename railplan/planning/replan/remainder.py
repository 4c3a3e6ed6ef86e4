"""What is left of a month on a given day, as a case of its own, and the way back to the whole month."""

from dataclasses import dataclass, replace
from datetime import date, timedelta

import polars as pl

from railplan.model.case import Case, day_of
from railplan.model.locations import from_day
from railplan.model.messages import first_few, say
from railplan.model.plan import Plan, first_day, loaded_before, locations_of, quotas_used_before
from railplan.model.problems import InputError, Problem
from railplan.model.spread import delays_for, delays_of
from railplan.model.tables.inputs import conform
from railplan.network.rules.windows import requests_by_period
from railplan.planning.replan.done import Done, done_before
from railplan.planning.replan.identity import with_lanes_joined, with_old_ids
from railplan.planning.terms import Terms

_FEWEST_OVERDUE = 20  # wagons; fewer are mishaps, which say nothing about the next run
_SPREADS = [step / 20 for step in range(2, 13)]  # 0.1 to 0.6


@dataclass(frozen=True, eq=False)
class Remainder:
    """`dropped` are the requests that stay only for what they have loaded. The spread is assumed, if it is given."""

    case: Case
    done: Done
    dropped: list[str]
    assumed_spread: float | None


def remainder_of(case: Case, old: Plan | None, terms: Terms) -> Remainder:
    """`case` is the whole month's, with the fleet as it is now."""
    as_of = terms.as_of
    if old:
        refuse_mismatch(old, case, as_of)
        old, case = with_lanes_joined(old, with_old_ids(old, case))
    done = done_before(as_of, _with_old_requests(case, old), terms.done)
    dropped = sorted(done.loaded.keys() - set(case.requests["request_id"]))
    whole = case
    if old:
        whole = _with_dropped_requests(_with_past_days_ahead(case, old, as_of), old, done.loaded)
        whole = replace(whole, warnings=(*whole.warnings, *_missed_days(old, as_of, done.loaded)))
    left, spread = with_spread_assumed(remaining_case(whole, as_of, done), as_of)
    return Remainder(left, done, dropped, spread)


def _with_old_requests(case: Case, old: Plan | None) -> Case:
    """What a request has loaded stays counted against its shared volumes, though it has left the list."""
    if old is None:
        return case
    gone = old.case.requests.join(case.requests, "request_id", "anti")
    return replace(case, requests=pl.concat([case.requests, gone]))


def refuse_mismatch(old: Plan, case: Case, as_of: date) -> None:
    was, now = old.case.settings, case.settings
    first, last = first_day(old), was.start + timedelta(was.days - 1)
    problems = []
    if (now.start, now.days) != (was.start, was.days):
        cause = say("replan.other_month", days=was.days, start=was.start, case_days=now.days, case_start=now.start)
        problems.append(Problem(cause, "case.toml"))
    if not first <= as_of <= last:
        problems.append(Problem(say("replan.day_not_covered", as_of=as_of, first=first, last=last)))
    if problems:
        raise InputError(problems)


def remaining_case(case: Case, as_of: date, done: Done) -> Case:
    """No wagon is free before `as_of`. What is done comes off volumes, minimums and limits, but not off the look-ahead.

    The pace is written out as each request's daily limit, since it is that of the whole month's volume.
    """
    left = replace(
        case,
        fleet=case.fleet.with_columns(pl.col("date").clip(lower_bound=as_of)),
        requests=_requests_left(case.requests, case, done.loaded),
        forecast=case.ahead,
        quotas=case.quotas.with_columns((pl.col("wagons") - _by("quota_id", done.quotas)).clip(lower_bound=0)),
        used=done.used,
        warnings=case.warnings + done.warnings,
    )
    return from_day(left, as_of)


def _with_past_days_ahead(case: Case, old: Plan, as_of: date) -> Case:
    """People delete the past days of a loading plan. Without them, no wagon would be sent for next month's start."""
    first_listed = _days_of(case.requests)["first_date"].min()
    if case.forecast is not None or not isinstance(first_listed, date):
        return case
    known = pl.col("origin", "destination").is_in(case.stations["station"].implode())
    past = _days_of(old.case.ahead).filter(
        pl.col("first_date").is_between(case.settings.start, min(as_of, first_listed), closed="left"),
        pl.all_horizontal(known),
    )
    past = past.join(case.requests, "request_id", "anti")
    return replace(case, forecast=pl.concat([case.requests, past])) if past.height else case


def _missed_days(old: Plan, as_of: date, loaded: dict[str, int]) -> list[Problem]:
    """What a day of a loading plan did not get is not owed on a later one, unless the planner adds it there."""
    days = _days_of(old.case.requests.filter(pl.col("first_date") < as_of))
    due = old.requests.filter(period=0).join(days, "request_id", "semi").select("request_id", wagons="served")
    since = _by("request_id", loaded) - _by("request_id", loaded_before(old.summary))
    missed = due.with_columns(pl.col("wagons") - since).filter(pl.col("wagons") > 0).sort("request_id")
    if missed.is_empty():
        return []
    requests = first_few(missed["request_id"].to_list())
    return [Problem(say("replan.days_missed", count=int(missed["wagons"].sum()), requests=requests))]


def _days_of(requests: pl.DataFrame) -> pl.DataFrame:
    return requests.filter(pl.Series([bool(day_of(name)) for name in requests["request_id"]], dtype=pl.Boolean))


def _with_dropped_requests(case: Case, old: Plan, loaded: dict[str, int]) -> Case:
    """A request that has left the list stays in the month with what it has loaded, and is not in the look-ahead."""
    stations = case.stations["station"].implode()
    dropped = old.case.requests.join(case.requests, "request_id", "anti").with_columns(
        wagons=_by("request_id", loaded), min_wagons=None
    )
    dropped = dropped.filter(
        pl.col("wagons") > 0, pl.col("origin").is_in(stations), pl.col("destination").is_in(stations)
    )
    if dropped.is_empty():
        return case
    return replace(case, requests=pl.concat([case.requests, conform("requests", dropped)]), forecast=case.ahead)


def whole_case(plan: Plan) -> Case:
    """The month's case that a plan or a replan was given, from which it can be planned again."""
    case = replace(plan.case, warnings=(), locations=locations_of(plan))
    if plan.summary.replan is None:
        return case
    loaded, forecast = loaded_before(plan.summary), case.forecast
    if forecast is not None and _same_rows(_requests_left(forecast, case, loaded), case.requests):
        requests, forecast = forecast, None
    else:
        minimum = pl.when(pl.col("min_wagons") > 0).then(pl.col("min_wagons") + _by("request_id", loaded))
        requests = case.requests.with_columns(
            pl.col("wagons") + _by("request_id", loaded), minimum.otherwise("min_wagons")
        )
    quotas = case.quotas.with_columns(pl.col("wagons") + _by("quota_id", quotas_used_before(plan.summary)))
    delays = conform("delays") if plan.summary.replan.get("assumed_spread") else case.delays
    return replace(case, requests=requests, forecast=forecast, quotas=quotas, delays=delays, used=conform("used"))


def _requests_left(requests: pl.DataFrame, case: Case, loaded: dict[str, int]) -> pl.DataFrame:
    month = requests_by_period(replace(case, requests=requests)).filter(period=0)
    paced = requests.update(month.select("request_id", "max_per_day"), "request_id")
    return paced.with_columns((pl.col("wagons", "min_wagons") - _by("request_id", loaded)).clip(lower_bound=0))


def _by(key: str, counts: dict[str, int]) -> pl.Expr:
    return pl.col(key).replace_strict(counts, default=0, return_dtype=pl.Int64) if counts else pl.lit(0)


def _same_rows(one: pl.DataFrame, other: pl.DataFrame) -> bool:
    return one.sort("request_id").equals(other.sort("request_id"))


def with_spread_assumed(case: Case, as_of: date) -> tuple[Case, float | None]:
    """A case with no delays gets those of the spread that its overdue wagons show, if they are many."""
    runs = _watched_runs(case, as_of)
    overdue, watched = int(runs["overdue"].sum()), int(runs["wagons"].sum())
    if case.delays.height or overdue < _FEWEST_OVERDUE:
        return case, None
    spread = min([0.0, *_SPREADS], key=lambda spread: abs(_overdue_at(spread, runs) - overdue))
    if not spread:
        return case, None
    warning = Problem(say("replan.spread_assumed", overdue=overdue, watched=watched, spread=spread), "fleet")
    return replace(case, delays=delays_for(case, spread), warnings=(*case.warnings, warning)), spread


def _watched_runs(case: Case, as_of: date) -> pl.DataFrame:
    """`wagons` under way and those `overdue`, by planned `days`.

    Where runs have been recorded for a short time, none of the long ones can be overdue yet, so they are left out.
    """
    elapsed = (pl.lit(as_of) - pl.col("left_date")).dt.total_days()
    return (
        case.fleet.drop_nulls(["run_kind", "run_days", "left_date"])
        .filter(pl.col("date") > as_of)
        .filter(1.5 * pl.col("run_days") <= elapsed.max())
        .group_by(days="run_days")
        .agg(pl.sum("wagons"), overdue=pl.col("wagons").filter(elapsed >= pl.col("run_days")).sum())
    )


def _overdue_at(spread: float, runs: pl.DataFrame) -> float:
    """A run that takes k days is seen under way on k − 1 mornings, and is overdue on k − days of them."""
    chance, actual = pl.col("share"), pl.col("actual_days")
    shares = (
        delays_of(spread, runs["days"])
        .group_by("days")
        .agg(late=(chance * (actual - pl.col("days")).clip(0)).sum() / (chance * (actual - 1)).sum())
    )
    return float(runs.join(shares, "days").select((pl.col("wagons") * pl.col("late").fill_nan(0)).sum()).item())
