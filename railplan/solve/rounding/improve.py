"""Closes the gap between a plan and its bound, by the cheapest means first."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import cycle

import numpy as np

from railplan.network.arcs import count_arcs
from railplan.network.model import Floats, Proof
from railplan.solve.exact import finish
from railplan.solve.kernels.grid import Arcs
from railplan.solve.monitor import Monitor
from railplan.solve.priced import Priced
from railplan.solve.prices.proof import all_arcs_within
from railplan.solve.prices.search import cool
from railplan.solve.rounding.carry_out import carried
from railplan.solve.rounding.dive import dive
from railplan.solve.rounding.tuner import Care
from railplan.solve.rounding.groups import with_days_chosen
from railplan.solve.prices.level import Level
from railplan.solve.rounding.early_start import leave_early
from railplan.solve.rounding.empties import reroute_empties
from railplan.solve.routing import NO_RUNS, Routing, joined, profit_of
from railplan.solve.trace import trace

_NOISE = 1e-11  # of a profit, from adding in another order


@dataclass(frozen=True, eq=False)
class Best:
    """The best plan and the best proof so far."""

    priced: Priced
    routing: Routing
    profit: float
    timed_out: bool
    prices_by_day: dict[int, Floats] = field(default_factory=dict)  # of the dives that made the plan

    @property
    def gap(self) -> float:
        return self.priced.proof.bound - self.profit


def improve(priced: Priced, monitor: Monitor, known: Routing) -> Best:
    """From a `known` plan, until the gap is reached, stops closing, or time is up."""
    model, parameters = priced.model, priced.model.parameters
    best = _offer(Best(priced, NO_RUNS, profit_of(model, NO_RUNS), priced.timed_out), monitor, known)
    if priced.whole:
        best = _offer(best, monitor, joined(carried(model, priced.whole)))
    if not model.supply.any():
        return best
    if count_arcs(model.network) <= parameters.tiny_arcs:
        found = finish.solve_mip(model, monitor, finish.every_arc(model), best.routing, parameters.mip_nodes[1], True)
        return _offer(best, monitor, found, ties_win=True)
    for better in _improvements(best, monitor):
        best = better
        if monitor.gap_reached or monitor.out_of_time:
            break
    return _with_ties_settled(best, monitor)


def _improvements(best: Best, monitor: Monitor) -> Iterator[Best]:
    """Yields after each attempt, so that the caller can stop."""
    model, parameters = best.priced.model, best.priced.model.parameters
    yield best
    aim = max(monitor.options.gap, parameters.finest_gap)
    if (model.network.limits["group"] > 1).any():
        import os
        for seed in range(int(os.environ.get("SEEDS",1))):
            tau = model.money / parameters.group_coldness
            m, level = with_days_chosen(model, monitor, Level(tau, best.priced.proof.prices, best.priced.lanes), seed)
            dived = dive(m, monitor, Care(tau, 1e-3, 1, 4, seed), level.prices, level.lanes, NO_RUNS, 0)
            routing = joined(carried(model, dived.routing))
            trace("plan", dived=profit_of(model, dived.routing), carried=profit_of(model, routing))
            routing = reroute_empties(model, monitor, routing, level.prices, level.lanes)
            yield (best := _offer(best, monitor, routing))
        return
    care = _first_care(best.priced, aim)
    yield (best := _dived(best, monitor, care, 0))
    if best.priced.search:
        search = cool(model, monitor, best.priced.search, parameters.bound_share * aim / 5)
        yield (best := replace(best, priced=Priced(model, search.proof, search.lanes, search)))
    failures = 0
    for seed, share in enumerate(cycle([0.6, 0.4, 0.0, 0.5, 0.25, 0.0]), start=1):
        finer, gap = (
            Care(care.tau / (1 + seed % 2), care.tolerance / 2, care.batches + 1, care.rounds + 2, seed),
            best.gap,
        )
        yield (best := _dived(best, monitor, finer, int(share * model.horizon)))
        failures = failures + 1 if best.gap > 0.95 * gap else 0
        if failures == parameters.patience:
            break
    proof = finish.exact_proof(model, monitor, best.priced.proof, best.priced.lanes, parameters.small_arcs)
    yield (best := _with_proof(best, monitor, proof))
    if (arcs := _rival_arcs(best, monitor, parameters.small_arcs)) is not None:
        nodes = parameters.mip_nodes[monitor.options.gap == 0]
        yield _offer(best, monitor, finish.solve_mip(model, monitor, arcs, best.routing, nodes, False))


def _first_care(priced: Priced, aim: float) -> Care:
    """A dive loses about a third of τ on each wagon, so τ follows from the gap that a wagon may lose."""
    model, parameters = priced.model, priced.model.parameters
    allowance = aim * abs(priced.proof.bound) / model.supply.sum()
    tau = float(np.clip(parameters.dive_tau * allowance, model.money / 200_000, model.money / 300))
    if priced.search and priced.search.cut_short:
        tau = max(tau, priced.search.levels[-1].tau)
    return Care(tau, min(aim * parameters.dive_miss, 1e-3), 1 if aim >= parameters.loose_gap else parameters.batches, 4)


def _dived(best: Best, monitor: Monitor, care: Care, first_day: int) -> Best:
    """Plan again from `first_day`."""
    model, proof, lanes = best.priced.model, best.priced.proof, best.priced.lanes
    dived = dive(model, monitor, care, best.prices_by_day.get(first_day, proof.prices), lanes, best.routing, first_day)
    routing, profit = joined(carried(model, dived.routing)), profit_of(model, dived.routing)
    if not monitor.out_of_time:
        routing = reroute_empties(model, monitor, routing, proof.prices, lanes)
    better = _offer(replace(best, timed_out=best.timed_out or dived.hurried), monitor, routing)
    trace(
        "plan",
        first_day=first_day,
        coldness=model.money / care.tau,
        dived=profit,
        rerouted=profit_of(model, routing),
        best=better.profit,
        bound=proof.bound,
    )
    if better.routing is routing:
        return replace(better, prices_by_day=best.prices_by_day | dived.prices_by_day)
    return better


def _with_ties_settled(best: Best, monitor: Monitor) -> Best:
    model, parameters = best.priced.model, best.priced.model.parameters
    if not monitor.out_of_time and (arcs := _rival_arcs(best, monitor, parameters.tie_arcs)) is not None:
        found = finish.solve_mip(model, monitor, arcs, best.routing, parameters.mip_nodes[0], True)
        best = _offer(best, monitor, found, ties_win=True)
    return _offer(best, monitor, leave_early(model, best.routing), ties_win=True)


def _rival_arcs(best: Best, monitor: Monitor, most: int) -> Arcs | None:
    """A plan as good as this one uses no arc whose slack exceeds the gap. None if over `most` arcs are left."""
    priced, reach = best.priced, best.gap + 1e-9 * best.priced.model.money
    if len(best.routing.wagons) > most:
        return None
    return all_arcs_within(priced.model, priced.lanes, priced.proof.prices, reach, most, monitor.threads)


def _with_proof(best: Best, monitor: Monitor, proof: Proof) -> Best:
    monitor.report(bound=proof.bound)
    return replace(best, priced=replace(best.priced, proof=proof)) if proof.bound < best.priced.proof.bound else best


def _offer(best: Best, monitor: Monitor, routing: Routing, ties_win: bool = False) -> Best:
    model = best.priced.model
    profit = profit_of(model, routing)
    if profit > best.profit - ties_win * _NOISE * max(abs(best.profit), model.money):
        best = replace(best, routing=routing, profit=profit)
    monitor.report(profit=best.profit)
    return best
