"""The plan and the days that an enquiry means, and the sheet of prices for every lane."""

from dataclasses import fields
from datetime import date
from functools import lru_cache

import polars as pl

from railplan.analysis import quotes as action
from railplan.analysis.quotes import quote_message, rate_remark
from railplan.desk.forms import EnquiryForm
from railplan.desk.history import NoPlan, ShownRun
from railplan.desk.viewer import Viewer
from railplan.model.messages import render, say
from railplan.model.plan import Plan, first_day, last_day, last_lookahead_day
from railplan.model.problems import InputError
from railplan.report.labels import named


def run_to_quote(viewer: Viewer, on: date | None) -> ShownRun:
    """The run that the address names. Else the one in force on that day, or the one whose look-ahead may reach it."""
    history = viewer.desk.history
    return viewer.run() if viewer.asked("run") else history.latest_by(max(on or date.min, history.today()))


def first_day_to_quote(viewer: Viewer, run: ShownRun) -> date:
    """Today, unless the address names a run whose month is over."""
    today = viewer.desk.history.today()
    return run.first_day if viewer.asked("run") and today > run.last_day else max(today, run.first_day)


def days_from(plan: Plan, since: date) -> tuple[date, date]:
    """The rest of the plan's month or, after that, of its look-ahead."""
    if since > last_lookahead_day(plan):
        raise NoPlan(say("desk_faults.no_plan_on", day=since))
    return max(since, first_day(plan)), last_day(plan) if since <= last_day(plan) else last_lookahead_day(plan)


def enquiry_of(plan: Plan, asked: EnquiryForm, since: date) -> action.Enquiry:
    days = None if asked.on else days_from(plan, since)
    enquiry = action.enquiry_for(plan, **asked.model_dump(include=set(EnquiryForm.model_fields)), days=days)
    if asked.on and asked.on < since:
        raise InputError(say("desk_faults.day_gone_by", day=asked.on, today=since))
    return enquiry


@lru_cache(4)
def sheet_of(run: ShownRun, days: tuple[date, date], lang: str) -> pl.DataFrame:
    """A lane with no price or one below zero says why, and one whose price is not sharp gives its range."""
    sheet = action.price_sheet(run.whole_plan(), days=days)
    quotes = [action.Quote(*row) for row in sheet.select(field.name for field in fields(action.Quote)).iter_rows()]
    remarks = [quote_message(one) if one.reason else rate_remark(one) for one in quotes]
    untyped = render(say("quotes.untyped"), lang) if sheet["any_type"].any() else None
    wagon_type = pl.when("any_type").then(pl.lit(render(say("desk.any_type"), lang))).otherwise("wagon_type")
    sheet = sheet.with_columns(
        remark=pl.Series([remark and render(remark, lang) for remark in remarks], dtype=pl.String),
        wagon_type=pl.coalesce(wagon_type, pl.lit(untyped, pl.String)),
        lowest_rate="rate",
        best_date="date",
    )
    return named(run.plan, sheet, "origin", "destination").sort("origin_name", "destination_name", maintain_order=True)
