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
from railplan.solver.delays.expected import kernel_of, search_flows
from railplan.solver.delays.likely import LikelyOutcome, likely_outcome
from railplan.solver.delays.policy import first_orders, flows_holding, ordered_before
from railplan.solver.delays.proof import expected_fetch_cost, expected_proof
from railplan.solver.delays.relaxation import Relaxation, Response
from railplan.solver.instance import is_large
from railplan.solver.mend import solve_holding
from railplan.solver.monitor import Monitor
from railplan.solver.parameters import PARAMETERS
from railplan.solver.prices.search import cool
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
    kernel = kernel_of(relaxation)
    search = search_flows(kernel, monitor, start)
    flows, proof = search.level.state, expected_proof(relaxation, search.level.prices)
    if tight and not is_large(relaxation.network):
        search = cool(kernel, monitor, search, flows.tau, PARAMETERS.loose_gap)
        if search.level.state is not flows:
            proof = min(proof, expected_proof(relaxation, search.level.prices), key=lambda found: found.bound)
    return Expectation(relaxation, flows, proof, search.cut_short)


def find_schedule(
    expectation: Expectation, monitor: Monitor, network: Network, start: Start, orders: HeldOrders
) -> tuple[pl.DataFrame, bool, LikelyOutcome | None]:
    """RUNS, whether time ran out, and what is likely to come of them, unless it ran out too soon to tell.

    `network` is the expectation's own, or has more limits. `start.prices` fit its limits.
    """
    assert start.prices is not None
    firm, stop = orders.firm(), ordered_before(expectation.relaxation, orders)
    ordering = monitor.within(share=PARAMETERS.search_time)
    rest, flows = flows_holding(expectation.relaxation, expectation.flows, ordering, network, start.prices, firm)
    hurried, later, likely = ordering.out_of_time or not flows, orders, None
    if flows:
        first, likely = first_orders(rest, flows, orders), likely_outcome(network, rest, flows, firm)
        fixed = summed(frozen_before(network, first, stop), first.filter(pl.col("day") >= stop))
        later = HeldOrders(orders.firm_before, fixed, orders.given.filter(pl.col("day") >= stop))
    # An outlook dives even when time is up, which is of use only at prices that have been found.
    is_outlook = not (rest.is_small or (expectation.timed_out and monitor.out_of_time))
    outlook = solve_holding(
        network, monitor.for_outlook(PARAMETERS.outlook_gap) if is_outlook else monitor.within(), start, later
    )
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
