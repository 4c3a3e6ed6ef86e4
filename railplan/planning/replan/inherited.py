"""What a replan takes over from the old plan, in the indices of the new network."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from railplan.model.case import Case
from railplan.model.plan import Plan, first_day
from railplan.network.arcs import profit_of
from railplan.network.limits import past_limits
from railplan.network.model import Floats, Network, Start
from railplan.planning.start import prices_from, runs_from_moves
from railplan.planning.terms import Holding, Terms
from railplan.solver.instance import limits_of, lowest_prices, typical_amount
from railplan.solver.routing import carry_out

_ROUNDING = 1e-9  # of a bound


@dataclass(frozen=True, eq=False)
class Inherited:
    plan: Plan
    holding: Holding
    prices: Floats
    runs: pl.DataFrame  # RUNS from the replan's day on that the new rules allow
    possible: pl.DataFrame  # those of them that have wagons and room
    whole: bool  # all of them have
    profit: float  # of the possible ones
    # In money: how far the old plan may stand below its bound, and still need no mending.
    settled_gap: float
    same_morning: bool  # the day, the case and the terms are those of the old plan
    no_news: bool  # and it can be carried out whole

    @property
    def start(self) -> Start:
        return Start(self.prices, self.runs)

    def is_as_good_as_ever(self, bound: float) -> bool:
        """`bound` is what the old prices prove in the new network."""
        noise = _ROUNDING * max(abs(bound), self.holding.typical_rate)
        return self.whole and bound - self.profit <= self.settled_gap + noise


def inherit(old: Plan, case: Case, network: Network, terms: Terms) -> Inherited:
    holding = terms.holding(case.settings, typical_amount(network))
    runs = runs_from_moves(old.moves.filter(pl.col("depart_date") >= terms.as_of), network, case.settings)
    possible, as_free = carry_out(network, runs), _was_as_free(old, holding)
    whole = possible["wagons"].sum() == runs["wagons"].sum()
    settled = as_free and old.summary.expected is None
    same_morning = as_free and terms.as_of == first_day(old) and _same_problem(old.case, case)
    lowest = lowest_prices(limits_of(network))
    return Inherited(
        plan=old,
        holding=holding,
        prices=np.where(past_limits(network, holding.today), lowest, prices_from(old, network)),
        runs=runs,
        possible=possible,
        whole=whole,
        profit=profit_of(network, possible),
        settled_gap=old.summary.bound - old.summary.profit if settled else 0.0,
        same_morning=same_morning,
        no_news=whole and same_morning,
    )


def _was_as_free(old: Plan, holding: Holding) -> bool:
    """Whether nothing held the old plan back that does not hold this one: a pin, the clock, or stricter terms."""
    facts = old.summary.replan or {}
    stricter = (
        facts.get("freeze_days", 0) > holding.freeze_days
        or facts.get("firm_days", 0) > holding.firm_days
        or facts.get("change_cost", 0) > 1.25 * holding.change_cost  # the usual cost drifts with the requests left
    )
    return not stricter and old.case.pins.is_empty() and old.summary.stopped != "time_limit"


def _same_problem(was: Case, now: Case) -> bool:
    """A new pin is no news if the old plan obeys it. A replan's case has its look-ahead written out."""

    def tables(case: Case) -> dict[str, pl.DataFrame]:
        named = case.tables() | {"forecast": case.ahead}
        if case.settings.max_pace:  # a replan writes the pace out too, and the forecast shows any other daily limit
            named["requests"] = case.requests.drop("max_per_day")
        return {name: table for name, table in named.items() if name not in ("pins", "actuals", "waybills")}

    before, after = tables(was), tables(now)
    in_turn = sorted(after, key=lambda name: after[name].height)
    return was.settings == now.settings and all(_same_rows(before[name], after[name]) for name in in_turn)


def _same_rows(one: pl.DataFrame, other: pl.DataFrame) -> bool:
    """Millions of routes nearly always come in the same order, and take seconds to sort."""
    return one.equals(other) or one.sort(pl.all()).equals(other.sort(pl.all()))
