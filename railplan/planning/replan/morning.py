"""A morning's orders alone, quickly: those that a replan under delays gives, without its outlook, tables or check."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl

from railplan.model.case import Case
from railplan.model.options import Options
from railplan.model.plan import FIRM_DAYS
from railplan.network.arcs import with_arcs
from railplan.network.build import build_network
from railplan.network.model import RUNS, Floats, Network
from railplan.planning.replan.done import done_before
from railplan.planning.replan.likely import likely_table
from railplan.planning.replan.remainder import remaining_case, with_spread_assumed
from railplan.planning.start import runs_from_moves
from railplan.planning.tables import moves_table
from railplan.planning.terms import Terms, held_orders
from railplan.solver.delays.likely import likely_outcome
from railplan.solver.delays.policy import expected_flows, first_orders, flows_holding
from railplan.solver.delays.proof import expected_proof
from railplan.solver.delays.relaxation import Relaxation, relaxation_of
from railplan.solver.delays.search import opening
from railplan.solver.instance import typical_amount
from railplan.solver.monitor import Monitor

_WHOSE = ["kind", "request_id", "period_start", "station", "quota_id", "date"]


@dataclass(frozen=True, eq=False)
class Morning:
    """`orders` are the moves of the firm days, and `ahead` has those of the day after them too."""

    case: Case
    relaxation: Relaxation
    prices: Floats
    orders: pl.DataFrame
    ahead: pl.DataFrame
    likely: pl.DataFrame

    @cached_property
    def expected_bound(self) -> float:
        return expected_proof(self.relaxation, self.prices).bound


def plan_morning(
    case: Case,
    as_of: date,
    yesterday: Morning | None = None,
    *,
    firm_days: int = FIRM_DAYS,
    change_cost: float | None = None,
    freeze_days: int = 0,
) -> Morning:
    """`case` is the whole month's, with today's fleet and the actuals so far. `yesterday` may be last month's."""
    case, _ = with_spread_assumed(remaining_case(case, as_of, done_before(as_of, case)), as_of)
    network, monitor, settings = build_network(case), Monitor(Options()), case.settings
    holding = Terms(as_of, freeze_days, change_cost, firm_days).holding(settings, typical_amount(network))
    relaxation = relaxation_of(case, network, as_of)
    flows = expected_flows(relaxation, monitor, _prices_from(yesterday, case, relaxation) if yesterday else None)
    old = RUNS.to_frame()
    if yesterday and yesterday.case.settings.start == settings.start:
        old = runs_from_moves(yesterday.ahead.filter(pl.col("depart_date") >= as_of), network, settings)
    held = held_orders(network, old, holding).firm()
    rest, holding_flows = flows_holding(relaxation, flows, monitor, network, flows.prices, held)
    runs = with_arcs(network, first_orders(rest, holding_flows, held))
    firm = runs.filter(pl.col("day") < max(holding.firm_before, holding.today + 1))
    loaded = likely_outcome(network, rest, holding_flows, held).loaded
    orders, ahead = (moves_table(settings, network, part) for part in (firm, runs))
    return Morning(case, relaxation, flows.prices, orders, ahead, likely_table(network, loaded, loaded))


def _prices_from(yesterday: Morning, case: Case, relaxation: Relaxation) -> Floats:
    known = _limit_names(yesterday.case, yesterday.relaxation.network).with_columns(price=yesterday.prices)
    names = _limit_names(case, relaxation.network)
    prices = names.join(known, _WHOSE, "left", nulls_equal=True, maintain_order="left")["price"].to_numpy()
    return np.where(np.isnan(prices), opening(relaxation)[0], prices)


def _limit_names(case: Case, network: Network) -> pl.DataFrame:
    """Names and dates stay the same from one morning and one month to the next, where indices do not."""
    start, limits = pl.lit(case.settings.start), network.limits
    period_start = start + pl.duration(days=pl.col("period") * case.settings.days)
    demands = network.demands.select("demand", "request_id", period_start=period_start)
    return (
        limits.join(demands, "demand", "left", maintain_order="left")
        .with_columns(station=network.stations.gather(limits["station"]), date=start + pl.duration(days="day"))
        .select(_WHOSE)
    )
