"""Warns of a plan whose loadings come in heaps that no station or client could handle."""

import polars as pl

from railplan.model.locations import USUAL_PACE
from railplan.model.messages import Message, say
from railplan.model.plan import Plan
from railplan.model.problems import Problem
from railplan.planning.reasons.loads import loading_days
from railplan.planning.reasons.requests import requests_with_rules

PEAK = 2.5  # times what a day would load if every request were spread evenly over its window
HEAPED_SHARE = 0.2  # of the month's loadings, above the sensible pace of their requests
FEW_WAGONS = 10  # an excess below this troubles nobody


def bunching(plan: Plan) -> list[Problem]:
    """One warning, or none. A window, weekdays or a least group that the user set is no cause for one."""
    loaded = (
        plan.moves.filter(kind="loaded", period=0)
        .group_by("request_id", date="depart_date")
        .agg(loaded=pl.sum("wagons"))
    )
    requests = requests_with_rules(plan).filter(pl.col("served") > 0, period=0)
    terms = ("request_id", "first_date", "last_date", "weekdays", "min_group", "paced", "wagons", "served")
    days = loading_days(plan, requests.select(terms)).filter("working").join(loaded, ["request_id", "date"], "left")
    days = days.with_columns(pl.col("loaded", "min_group").fill_null(0), open_days=pl.len().over("request_id"))
    if (finding := _peak_day(days) or _heaped_request(days)) is None:
        return []
    pace = plan.case.settings.max_pace
    remedy = say("advice.set_pace", pace=USUAL_PACE) if not pace else say("advice.lower_pace", pace=pace)
    return [Problem(say("advice.bunched", finding=finding, remedy=remedy))]


def _peak_day(days: pl.DataFrame) -> Message | None:
    even = pl.max_horizontal(pl.col("served") / pl.col("open_days"), pl.min_horizontal("loaded", "min_group"))
    totals = days.group_by("date").agg(pl.sum("loaded"), even=even.sum())
    peaks = totals.filter(pl.col("loaded") >= pl.max_horizontal(PEAK * pl.col("even"), pl.col("even") + FEW_WAGONS))
    if peaks.is_empty():
        return None
    day, wagons, even_wagons = peaks.sort(-pl.col("loaded"), "date").row(0)
    return say("advice.peak_day", wagons=wagons, date=day, even=max(1, round(even_wagons)))


def _heaped_request(days: pl.DataFrame) -> Message | None:
    limit = pl.max_horizontal((USUAL_PACE * pl.col("wagons") / pl.col("open_days")).ceil(), "min_group")
    heaps = days.filter("paced").with_columns(excess=pl.col("loaded") - limit).filter(pl.col("excess") > 0)
    if heaps["excess"].sum() < max(FEW_WAGONS, HEAPED_SHARE * int(days["loaded"].sum())):
        return None
    worst = heaps.sort(-pl.col("excess"), "request_id", "date").row(0, named=True)
    return say(
        "advice.heap", request=worst["request_id"], wagons=worst["loaded"], of=worst["served"], date=worst["date"]
    )
