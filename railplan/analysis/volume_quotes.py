"""Prices a volume by planning again with it as a contract minimum that earns nothing."""

from dataclasses import replace
from functools import cached_property

import polars as pl

from railplan.analysis.quotes import Enquiry, VolumeQuote, as_requests, quote
from railplan.model.case import Case
from railplan.model.messages import say
from railplan.model.observer import Observer
from railplan.model.options import METHODS, Options
from railplan.model.plan import Plan, Summary, last_day
from railplan.model.problems import InputError
from railplan.model.tables import limits
from railplan.planning import plan as planning
from railplan.planning.reasons.messages import Row

_PENALTY_MARGIN = 2  # over what a load can cost at the plan's prices, which rise as wagons are taken


def quote_volume(
    plan: Plan, enquiry: Enquiry, wagons: int, options: Options | None = None, observer: Observer | None = None
) -> list[VolumeQuote]:
    """For each wagon type, what the rest of the plan gives up to carry so many wagons. It plans again for each."""
    if not 1 <= wagons <= limits.COUNT:
        raise InputError(say("quotes.bad_wagons", wagons=wagons, most=limits.COUNT))
    if enquiry.last_date > last_day(plan):
        raise InputError(say("quotes.past_month", last=last_day(plan)))
    pricer = VolumePricer(plan, options or Options(), observer)
    return [
        VolumeQuote(one.wagon_type, wagons, reason=one.reason)
        if one.reason
        else pricer.price(replace(enquiry, wagon_type=one.wagon_type), wagons)
        for one in quote(plan, enquiry)
    ]


class VolumePricer:
    """Plans of one case with and without a volume, each started from the saved plan's prices."""

    def __init__(self, plan: Plan, options: Options, observer: Observer | None) -> None:
        self.plan, self.options, self.observer = plan, options, observer

    def price(self, enquiry: Enquiry, wagons: int) -> VolumeQuote:
        trial, row = self._with_volume(enquiry, wagons)
        reason = row["reason"]
        if reason and row["served"]:  # the penalties for the rest would swamp the gap
            trial, row = self._with_volume(enquiry, row["served"])
        if not (carried := row["served"]):
            return VolumeQuote(enquiry.wagon_type, wagons, reason=reason)
        penalties = (row["wagons"] - carried) * row["shortfall_penalty"]
        rate, lowest, highest = ((cost - penalties) / carried for cost in _costs(self._without, trial))
        if trial.expected and not penalties:
            rate, lowest, highest = self._within_margins(enquiry, rate, last=-row["shadow_price"])
        return VolumeQuote(enquiry.wagon_type, wagons, carried, rate, lowest, highest, reason)

    def _within_margins(self, enquiry: Enquiry, rate: float, last: float) -> tuple[float, float, float]:
        """Two expected bounds differ by their errors too. A volume's cost lies between its first and last wagon's."""
        first = quote(self.plan, enquiry)[0].rate
        lowest = last if first is None else min(first, last)
        return min(max(rate, lowest), last), lowest, last

    @cached_property
    def _without(self) -> Summary:
        """A replan pays for keeping orders, and a loose plan for its gap. Neither is the volume's cost."""
        summary = self.plan.summary
        if (
            summary.replan
            or summary.method not in METHODS  # a stored plan may have been made by a rule of thumb
            or (summary.stopped == "gap" and summary.gap > self.options.gap)
        ):
            return self._planned(self.plan.case).summary
        return summary

    def _with_volume(self, enquiry: Enquiry, wagons: int) -> tuple[Summary, Row]:
        case = self.plan.case
        forecast = case.requests if case.forecast is None else case.forecast  # so the look-ahead does not repeat it
        name = _unused_id(case)
        request = as_requests(self.plan, pl.DataFrame([vars(enquiry)])).with_columns(
            request_id=pl.lit(name), wagons=wagons, min_wagons=wagons, rate=0.0, shortfall_penalty=self._penalty
        )
        requests = pl.concat([case.requests, request], how="vertical_relaxed")
        trial = self._planned(replace(case, requests=requests, forecast=forecast))
        return trial.summary, trial.requests.filter(request_id=name, period=0).row(0, named=True)

    def _planned(self, case: Case) -> Plan:
        return planning.plan(case, self.plan, options=self.options, observer=self.observer)

    @cached_property
    def _penalty(self) -> float:
        """More than any load can cost: a wagon's whole worth, the dearest way to fetch it, and a slot."""
        worth, fetch = (pl.col(name).abs().max() for name in ("worth", "fetch_cost"))
        wagon = self.plan.values.select(pl.sum_horizontal(worth, fetch)).item()
        slot = self.plan.requests.select(pl.sum_horizontal(pl.max("rate"), pl.max("shortfall_penalty"))).item()
        return float(_PENALTY_MARGIN * (wagon + slot)) or 1.0


def _costs(without: Summary, trial: Summary) -> tuple[float, float, float]:
    """The profit given up, with the least and the most that it can be. Under delays, what can be expected."""
    if without.expected_bound is not None and trial.expected_bound is not None:
        expected = without.expected_bound - trial.expected_bound
        return expected, expected, expected
    return without.profit - trial.profit, without.profit - trial.bound, without.bound - trial.profit


def _unused_id(case: Case) -> str:
    taken, name = set(case.requests["request_id"]), "quote"
    while name in taken:
        name += "+"
    return name
