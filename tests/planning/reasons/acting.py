"""Acts on break-even rates and quotes, and counts how often the optimum responds as they say.

A rate clearly below the price must never raise the optimum; one clearly above should.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta

import numpy as np
import polars as pl

from railplan.analysis.quotes import Enquiry, quote
from railplan.model.case import Case
from railplan.model.options import Method, Options
from railplan.model.plan import Plan
from railplan.model.tables.inputs import conform
from railplan.planning.plan import plan_case

CLEARLY = 0.1  # of the case's median rate


def optimum(case: Case) -> float:
    """In whole wagons: a fraction of a wagon could make a longer series of loads than a request asks for."""
    return plan_case(case, Options(method="full", gap=0)).summary.profit


def with_month_requests(case: Case, requests: pl.DataFrame) -> Case:
    """The look-ahead keeps the old list."""
    return replace(case, requests=requests, forecast=case.requests if case.forecast is None else case.forecast)


def with_rate(case: Case, request_id: str, rate: float) -> Case:
    changed = pl.when(pl.col("request_id") == request_id).then(rate).otherwise("rate")
    return with_month_requests(case, case.requests.with_columns(rate=changed))


def with_request(case: Case, enquiry: Enquiry, rate: float) -> Case:
    row = vars(enquiry) | {"request_id": "new", "wagons": 1, "rate": rate, "wagon_types": enquiry.wagon_type}
    return with_month_requests(case, pl.concat([case.requests, conform("requests", pl.DataFrame([row]))]))


def trials(plan: Plan, seed: int, count: int) -> Iterator[tuple[str, Case, Case]]:
    """What was priced, and the case with its rate clearly below and clearly above that price."""
    case, random = plan.case, np.random.default_rng(seed)
    step = CLEARLY * float(np.median(case.requests["rate"]))
    declined = plan.requests.filter(period=0, served=0).drop_nulls("break_even_rate").head(count)
    for request_id, rate in declined.select("request_id", "break_even_rate").iter_rows():
        yield "declined request", with_rate(case, request_id, rate - step), with_rate(case, request_id, rate + step)
    start, days = case.settings.start, case.settings.days
    for number in range(count):
        origin, destination = map(str, random.choice(case.stations["station"], 2, replace=False))
        first, last = [int(random.integers(days))] * 2 if number % 2 else (0, days - 1)
        enquiry = Enquiry(origin, destination, start + timedelta(first), start + timedelta(last))
        if rates := [found.rate for found in quote(plan, enquiry) if found.rate is not None]:
            below, above = (with_request(case, enquiry, min(rates) + change) for change in (-step, step))
            yield "quote for a date" if first == last else "quote for the month", below, above


def measure(case: Case, method: Method, seed: int, count: int) -> Counter[tuple[str, str]]:
    before, counts = optimum(case), Counter[tuple[str, str]]()
    raised = before + 1e-6 * float(np.median(case.requests["rate"]))
    for kind, below, above in trials(plan_case(case, Options(method=method)), seed, count):
        counts[kind, "tried"] += 1
        counts[kind, "below"] += optimum(below) <= raised
        counts[kind, "above"] += optimum(above) > raised
    return counts
