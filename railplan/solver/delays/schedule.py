"""A whole plan under delays, in the solver's two stages: prices that know the delays, and then whole wagons.

The first days' orders come from the expected flows. The rest is an outlook, which the solver for certain times plans
around them, so that the whole is a schedule that can be carried out if nothing is late.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from railplan.network.arcs import profit_of, summed
from railplan.network.model import Floats, Network, Proof, Solution, Start
from railplan.network.rules.given_orders import HeldOrders, frozen_before
from railplan.solver.delays.likely import LikelyOutcome, likely_outcome
from railplan.solver.delays.policy import expected_flows, first_orders, flows_holding, ordered_before
from railplan.solver.delays.proof import expected_fetch_cost, expected_proof
from railplan.solver.delays.relaxation import Relaxation, Response, respond
from railplan.solver.delays.search import DelaySearch, is_far_off
from railplan.solver.instance import limits_value, typical_amount
from railplan.solver.mend import solve_holding
from railplan.solver.monitor import Monitor
from railplan.solver.solver import priced_at


@dataclass(frozen=True, eq=False)
class Expectation:
    """`proof` bounds what any way of dispatching can expect, and `flows` are those that orders come from."""

    relaxation: Relaxation
    flows: Response
    proof: Proof
    timed_out: bool


def find_expectation(relaxation: Relaxation, monitor: Monitor, start: Floats | None, tight: bool) -> Expectation:
    """Unless it is to be `tight`, no time is spent on a proof that is colder than the flows."""
    searching = monitor.within(share=relaxation.parameters.time_for_prices)
    flows = expected_flows(relaxation, searching, start)
    timed_out, polishing = searching.out_of_time, monitor.within(share=relaxation.parameters.time_for_proof)
    prices = _polished(relaxation, flows, polishing) if tight else flows.prices
    return Expectation(relaxation, flows, expected_proof(relaxation, prices), timed_out or polishing.out_of_time)


def find_schedule(
    expectation: Expectation, monitor: Monitor, network: Network, start: Start, orders: HeldOrders
) -> tuple[pl.DataFrame, bool, LikelyOutcome | None]:
    """RUNS, whether time ran out, and what is likely to come of them, unless it ran out too soon to tell.

    `network` is the expectation's own, or has more limits. `start.prices` fit its limits.
    """
    assert start.prices is not None
    parameters, firm = expectation.relaxation.parameters, orders.firm()
    ordering, stop = monitor.within(share=parameters.time_for_orders), ordered_before(expectation.relaxation, orders)
    rest, flows = flows_holding(expectation.relaxation, expectation.flows, ordering, network, start.prices, firm)
    hurried, later, likely = ordering.out_of_time, orders, None
    if not (hurried and is_far_off(rest, flows)):  # such flows are no guide to anything
        first, likely = first_orders(rest, flows, orders), likely_outcome(network, rest, flows, firm)
        fixed = summed(frozen_before(network, first, stop), first.filter(pl.col("day") >= stop))
        later = HeldOrders(orders.firm_before, fixed, orders.given.filter(pl.col("day") >= stop))
    gap = parameters.outlook_gap_in_groups if (network.limits["group"] > 1).any() else parameters.outlook_gap
    # Prices that know the delays are too far from those for certain times to be a start for them.
    outlook = solve_holding(network, monitor.within(max(gap, monitor.options.gap)), Start(None, start.runs), later)
    return outlook.runs, hurried or outlook.timed_out, likely


def with_expected_proof(expectation: Expectation, runs: pl.DataFrame, timed_out: bool, threads: int) -> Solution:
    """RUNS with the expectation's prices, the bound that they prove for certain times, and expected worths."""
    relaxation, expected = expectation.relaxation, expectation.proof
    certain = priced_at(relaxation.network, expected.prices, threads).proof
    proof = Proof(keeping_off(relaxation, certain, expected), expected.worth, certain.bound)
    fetch_cost = expected_fetch_cost(relaxation, expected)
    return Solution(runs, profit_of(relaxation.network, runs), proof, fetch_cost, timed_out or expectation.timed_out)


def keeping_off(relaxation: Relaxation, certain: Proof, expected: Proof) -> Floats:
    """The two proofs' prices differ only on closed limits, where the higher one serves both."""
    return np.where(relaxation.limits.closed, np.maximum(certain.prices, expected.prices), expected.prices)


def _polished(relaxation: Relaxation, flows: Response, monitor: Monitor) -> Floats:
    """Colder prices prove a tighter bound. Each temperature gains about a quarter of what the one before it did."""
    parameters = relaxation.parameters
    search = DelaySearch(relaxation, monitor, parameters.opening_steps)
    coldest = typical_amount(relaxation.network) / parameters.coldest

    def bound(at: Response) -> float:
        """On the listed lanes, with no smoothing to speak of."""
        earned = respond(relaxation, at.working, at.prices, coldest / 1e6).earned
        return earned + limits_value(relaxation.limits, at.prices)

    best, lowest = flows, bound(flows)
    while flows.tau > coldest and not monitor.out_of_time:
        flows = search.settle(flows, flows.tau / parameters.cooling)
        if (gain := lowest - bound(flows)) > 0:
            best, lowest = flows, lowest - gain
        if gain <= parameters.polish_gain * monitor.options.gap * abs(lowest):
            break
    return best.prices
