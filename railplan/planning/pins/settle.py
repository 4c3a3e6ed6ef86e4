"""Ties wagons to their chains, and has the rest of the plan made around them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from railplan.model.case import Case
from railplan.network.arcs import limit_use, profit_of, summed
from railplan.network.limits import dear_amount
from railplan.network.model import ARC_KEY, KIND, RUNS, Flags, Ints, Network, Proof, Solution, Start
from railplan.planning.pins.chains import Chains
from railplan.planning.pins.earlier import OldOrders
from railplan.planning.pins.graphs import Graphs, planned_arcs
from railplan.planning.pins.model import Pin, PinOutcome, TiedWagon
from railplan.planning.pins.totals import forecast_on_totals, outcome_on_totals, pinned_network, proof_for, wagons_off
from railplan.planning.pins.ways import KINDS

SolveAgain = Callable[[Network, Start, pl.DataFrame | None], Solution]

# In a fleet this small one wagon moves the prices, so a tied wagon's way is chosen by those of the fleet without it.
_SMALL_FLEET = 500
_TRIES_AT_GROUPS = 3


@dataclass(frozen=True, eq=False)
class Situation:
    """A plan that was made with no thought of pins or repair dates."""

    case: Case
    network: Network
    free: Solution
    fleet: pl.DataFrame  # as `placed_fleet` gives it
    old_orders: OldOrders


@dataclass(frozen=True, eq=False)
class Settled:
    solution: Solution  # with the proof of the free plan
    wagons: list[TiedWagon]
    outcomes: dict[str, PinOutcome]


class Settlement:
    """One set of pins, with the repair dates, against the free plan."""

    def __init__(self, situation: Situation, pins: Sequence[Pin]) -> None:
        self.situation, network, free = situation, situation.network, situation.free
        self.on_flows = [pin for pin in pins if pin.binds_totals]
        self.on_wagons = [pin for pin in pins if not pin.binds_totals]
        self.dear = dear_amount(network, free.proof.worth)
        self.network = pinned_network(situation.case, network, self.on_flows, self.dear)
        self.proof = proof_for(self.network, network, free.proof)
        self.planned = planned_arcs(network, free.runs)

    def _chains(self, proof: Proof, closed: Ints) -> Chains:
        situation = self.situation
        search = Graphs(self.network, proof, self.planned, closed, self.dear)
        chains = Chains(search, situation.fleet, situation.old_orders, situation.case.settings.start)
        chains.tie(self.on_wagons)
        return chains

    def foreseen(self) -> dict[str, PinOutcome]:
        """The outcomes as far as the prices tell them, with no solve."""
        network, free = self.situation.network, self.situation.free
        on_flows = {pin.pin_id: forecast_on_totals(network, free, pin) for pin in self.on_flows}
        return self._chains(self.proof, np.empty(0, np.intp)).outcomes | on_flows

    def settled(self, solve_again: SolveAgain) -> Settled:
        network, free = self.situation.network, self.situation.free
        first = chains = self._chains(self.proof, np.empty(0, np.intp))
        solution = free
        if self._changes_the_plan(first):
            chains, mended = self._mended(first, solve_again)
            profit, timed_out = profit_of(network, mended.runs), free.timed_out or mended.timed_out
            solution = replace(free, runs=mended.runs, profit=profit, timed_out=timed_out)
        outcomes = {pin: replace(own, estimate=first.outcomes[pin].estimate) for pin, own in chains.outcomes.items()}
        outcomes |= {pin.pin_id: outcome_on_totals(network, free, solution.runs, pin) for pin in self.on_flows}
        return Settled(solution, chains.wagons(), outcomes)

    def _changes_the_plan(self, chains: Chains) -> bool:
        network, runs = self.situation.network, self.situation.free.runs
        beyond = summed(fixed_runs(chains.wagons()), self.planned.with_columns(-pl.col("wagons")))
        return (beyond["wagons"] > 0).any() or any(wagons_off(network, runs, pin) for pin in self.on_flows)

    def _mended(self, chains: Chains, solve_again: SolveAgain) -> tuple[Chains, Solution]:
        """A tied wagon may be one of a least group. Where no others can fill it up, its chain is chosen anew."""
        proof, closed = self.proof, np.empty(0, np.intp)
        start = Start(proof.prices, self.situation.free.runs)
        if self.network.supply.sum() <= _SMALL_FLEET and any(wagon.leaves_guide for wagon in chains.wagons()):
            proof = solve_again(_without(self.network, chains.wagons()), start, None).proof
            chains = self._chains(proof, closed)
        groups, tries = self.network.limits["group"].to_numpy(), 0
        while True:
            fixed = fixed_runs(chains.wagons())
            begun = _begun(groups, limit_use(self.network, fixed))
            mended = solve_again(_filling(self.network, begun, self.dear), start, fixed)
            if not (unfilled := _begun(groups, limit_use(self.network, mended.runs))).any():
                return chains, mended
            tries += 1
            more = _but_last_day(self.network, unfilled) if tries < _TRIES_AT_GROUPS else np.flatnonzero(groups > 1)
            closed = np.union1d(closed, more)
            chains = self._chains(proof, closed)


def fixed_runs(wagons: Sequence[TiedWagon]) -> pl.DataFrame:
    return summed(arcs_of(wagons).with_columns(wagons=1))


def arcs_of(wagons: Sequence[TiedWagon]) -> pl.DataFrame:
    """A row for each wagon and arc: `wagon_number` and ARC_KEY."""
    rows = [(wagon.number, KINDS[kind], *rest) for wagon in wagons for kind, *rest in wagon.arcs]
    schema = {"wagon_number": pl.String(), "kind": KIND} | {name: RUNS[name] for name in ARC_KEY[1:]}
    return pl.DataFrame(rows, schema, orient="row")


def _without(network: Network, wagons: Sequence[TiedWagon]) -> Network:
    supply = network.supply.copy()
    for wagon in wagons:
        supply[wagon.home] -= wagon.leaves_guide
    return replace(network, supply=supply)


def _begun(groups: Ints, used: Ints) -> Flags:
    return (used > 0) & (used < groups)


def _filling(network: Network, begun: Flags, dear: float) -> Network:
    """A group that tied wagons have begun becomes a minimum, which the solver must fill."""
    when = pl.when(pl.Series(begun))
    limits = network.limits.with_columns(
        least=when.then("group").otherwise("least"),
        penalty=when.then(dear).otherwise("penalty"),
        group=when.then(1).otherwise("group"),
    )
    return replace(network, limits=limits)


def _but_last_day(network: Network, unfilled: Flags) -> Ints:
    """These days of groups, and all others of their requests but the last, which the most wagons can reach."""
    limits = network.limits.with_columns(unfilled=pl.Series(unfilled))
    earlier = (
        (pl.col("day") < pl.max("day").over("demand")) & pl.col("unfilled").any().over("demand") & (pl.col("group") > 1)
    )
    return np.flatnonzero(limits.select((earlier | pl.col("unfilled")).fill_null(False)).to_series())
