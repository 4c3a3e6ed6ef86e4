"""The enquiry that a form or a call of the API means, and the sheet of prices for every lane."""

from dataclasses import fields
from functools import lru_cache

import polars as pl

from railplan.analysis import quotes as action
from railplan.analysis.quotes import quote_message
from railplan.desk.forms import EnquiryForm
from railplan.desk.history import ShownRun
from railplan.model.messages import render
from railplan.model.plan import Plan
from railplan.report.labels import named


def enquiry_of(plan: Plan, asked: EnquiryForm) -> action.Enquiry:
    return action.enquiry_for(plan, asked.origin, asked.destination, asked.on, asked.wagon_type, asked.cargo)


@lru_cache(4)
def sheet_of(run: ShownRun, lang: str) -> pl.DataFrame:
    """A lane with no price says why, and one that is cheaper as a series gives that condition."""
    sheet = action.price_sheet(run.whole_plan())
    remarks = [
        render(quote_message(action.Quote(**row)), lang) if row["reason"] or row["series_rate"] is not None else None
        for row in sheet.select(field.name for field in fields(action.Quote)).iter_rows(named=True)
    ]
    sheet = sheet.with_columns(remark=pl.Series(remarks, dtype=pl.String), lowest_rate="rate", best_date="date")
    return named(run.plan, sheet, "origin", "destination").sort("origin_name", "destination_name", maintain_order=True)
