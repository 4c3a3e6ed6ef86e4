"""What is left of a month on a given day, as a case of its own, and the way back to the whole month."""

from dataclasses import replace
from datetime import date, timedelta

import polars as pl

from railplan.model.case import Case
from railplan.model.locations import from_day
from railplan.model.messages import say
from railplan.model.plan import Plan, first_day, loaded_before, locations_of, quotas_used_before
from railplan.model.problems import InputError, Problem
from railplan.model.tables.inputs import conform
from railplan.network.rules.windows import requests_by_period
from railplan.planning.replan.done import Done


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
        forecast=case.requests if case.forecast is None else case.forecast,
        quotas=case.quotas.with_columns((pl.col("wagons") - _by("quota_id", done.quotas)).clip(lower_bound=0)),
        used=done.used,
        warnings=case.warnings + done.warnings,
    )
    return from_day(left, as_of)


def with_dropped_requests(case: Case, old: Plan, loaded: dict[str, int] | None = None) -> Case:
    """The case with the old plan's requests that it no longer has, as they are done or cancelled.

    Loadings are matched with them as they were. Given what is `loaded`, each asks for just that, so that its wagons and
    its revenue stay in the month. None of them is repeated in the look-ahead.
    """
    stations = case.stations["station"].implode()
    dropped = whole_case(old).requests.join(case.requests, "request_id", "anti")
    dropped = dropped.filter(pl.col("origin").is_in(stations), pl.col("destination").is_in(stations))
    if loaded is not None:
        dropped = dropped.with_columns(wagons=_by("request_id", loaded), min_wagons=None).filter(pl.col("wagons") > 0)
    if dropped.is_empty():
        return case
    forecast = case.requests if case.forecast is None else case.forecast
    return replace(case, requests=pl.concat([case.requests, conform("requests", dropped)]), forecast=forecast)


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
