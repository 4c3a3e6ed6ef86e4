"""The price of a volume. Where the plan's market cannot give it, the case is planned again with the volume in it."""

from dataclasses import replace
from functools import cached_property

import numpy as np
import polars as pl

from railplan.analysis.quotes import Enquiry, Quote, asked_of, priced, quote
from railplan.model.case import Case
from railplan.model.earnings import earnings_of
from railplan.model.messages import say
from railplan.model.observer import Observer
from railplan.model.options import METHODS, Options
from railplan.model.plan import Plan, Summary, last_day
from railplan.model.problems import InputError
from railplan.model.tables import limits
from railplan.network.limits import dear_amount
from railplan.network.offers import Offer
from railplan.planning import plan as planning
from railplan.planning.prices.market import Market
from railplan.planning.prices.saved import SavedPlan
from railplan.planning.reasons.messages import Row, has_rough_prices

_EXPECTED_ERROR = 10  # times the gap asked for: how far an expected bound may lie above the best one
_WIDEST_GAP = 0.01  # of a plan that ran out of time, beyond which it tells neither what fits nor what that costs


def quote_volume(
    plan: Plan, enquiry: Enquiry, wagons: int, options: Options | None = None, observer: Observer | None = None
) -> Quote:
    """What the rest of the plan gives up to carry so many wagons, in any mix of the types that the enquiry allows."""
    if not 1 <= wagons <= limits.COUNT:
        raise InputError(say("quotes.bad_wagons", wagons=wagons, most=limits.COUNT))
    if enquiry.last_date > last_day(plan):
        raise InputError(say("quotes.past_month", last=last_day(plan)))
    if wagons < (enquiry.min_group or 1):
        raise InputError(say("quotes.less_than_group", group=enquiry.min_group))
    if (one := quote(plan, enquiry).any_type).reason or wagons == 1:
        return replace(one, wagons=wagons)
    volume = VolumePricer(plan, enquiry, wagons, options or Options(), observer).price()
    return volume if volume.carried > 1 or one.carried > 1 else replace(one, wagons=wagons, reason=volume.reason)


class VolumePricer:
    """A trial plan has the volume as a contract minimum that earns nothing, and starts from the saved plan's prices."""

    def __init__(self, plan: Plan, enquiry: Enquiry, wagons: int, options: Options, observer: Observer | None) -> None:
        plan, request = asked_of(plan, enquiry, wagons)
        self.plan, self.wagons, self.options, self.observer = plan, wagons, options, observer
        self.market = market = Market(SavedPlan(plan, request))
        self.offered = market.loads.filter(demand=market.first_enquiry)
        self.penalty = dear_amount(market.setting.network, market.saved.solution.proof.worth)
        pace = market.setting.network.demands["max_per_day"][-1]  # of the whole volume, however much of it fits
        self.request = request.with_columns(max_per_day=pace, shortfall_penalty=self.penalty)

    def price(self) -> Quote:
        wagon_types, rows = self.request["wagon_types"].item(), np.arange(self.offered.height)
        if price := self.market.prices(self.offered, [Offer(rows, self.wagons, self.wagons)])[0]:
            return priced(wagon_types, price, self.wagons)
        trial, row, fits = self._with_volume(self.wagons)
        reason = None if fits == self.wagons else row["reason"] or "no_wagon"
        while 0 < fits < row["wagons"]:  # the penalties for the rest would swamp the gap
            trial, row, fits = self._with_volume(fits)
        if not fits:
            return Quote(wagon_types, self.wagons, reason=reason)
        first, exact = self.market.prices(self.offered, [Offer(rows, 1, fits), Offer(rows, fits, fits)])
        if exact:
            return replace(priced(wagon_types, exact, fits), wagons=self.wagons, reason=reason)
        # The two plans have gaps, but a volume costs no less than its cheapest loads, and no more than its last.
        rate, lowest, highest = (cost / fits for cost in self._costs(trial))
        if first and not has_rough_prices(self.plan.summary):
            lowest = max(lowest, (first.series or first).lowest)
        highest = max(lowest, min(highest, -row["shadow_price"]))
        return Quote(wagon_types, self.wagons, fits, min(max(rate, lowest), highest), lowest, highest, reason)

    def _costs(self, trial: Summary) -> tuple[float, float, float]:
        """The profit given up, with the least and the most that it can be. Under delays, what can be expected."""
        without = self._without
        if without.expected_bound is None or trial.expected_bound is None:
            return without.profit - trial.profit, without.profit - trial.bound, without.bound - trial.profit
        cost = without.expected_bound - trial.expected_bound
        was_hurried = "time_limit" in (without.stopped, trial.stopped)
        error = max(_EXPECTED_ERROR * self.options.gap, _WIDEST_GAP * was_hurried) * abs(without.expected_bound)
        return cost, cost - error, cost + error

    @cached_property
    def _without(self) -> Summary:
        """A replan pays for keeping orders, and a loose plan for its gap. Neither is the volume's cost."""
        summary = self.plan.summary
        if (
            summary.replan
            or summary.method not in METHODS  # a stored plan may have been made by a rule of thumb
            or summary.gap_asked > self.options.gap
            or has_rough_prices(summary)
        ):
            return self._planned(self.plan.case).summary
        return summary

    def _with_volume(self, wagons: int) -> tuple[Summary, Row, int]:
        """Also the wagons that fit. Under delays the schedule may show more than can be expected to."""
        case = self.plan.case
        key = {"request_id": self.request["request_id"].item(), "period": 0}
        request = self.request.with_columns(wagons=wagons, min_wagons=wagons)
        requests = pl.concat([case.requests, request], how="vertical_relaxed")
        trial = self._planned(replace(case, requests=requests, forecast=case.ahead))  # not repeated ahead
        row = trial.requests.filter(**key).row(0, named=True)
        if "likely" in trial.more and -row["shadow_price"] > self.penalty / 2:
            return trial.summary, row, min(row["served"], int(trial.more["likely"].filter(**key)["likely"].item()))
        return trial.summary, row, row["served"]

    def _planned(self, case: Case) -> Plan:
        planned = planning.plan(case, self.plan, options=self.options, observer=self.observer)
        if planned.summary.stopped == "time_limit" and earnings_of(planned.summary).is_looser_than(_WIDEST_GAP):
            raise InputError(say("quotes.no_time"))
        return planned
