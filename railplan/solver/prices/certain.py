"""The price search for runs that take their planned time: its kernel, and the proofs that come of it."""

from dataclasses import dataclass, replace

import numpy as np

from railplan.network.model import FAR, Floats, Ints, Network, Proof
from railplan.solver.instance import (
    Instance,
    Limits,
    is_large,
    lowest_prices,
    opening_prices,
    valid_prices,
    whole,
)
from railplan.solver.kernels.arcs import STANDING
from railplan.solver.monitor import Monitor
from railplan.solver.parameters import PARAMETERS
from railplan.solver.prices.proof import (
    Lanes,
    Potentials,
    bound_of,
    exact_potentials,
    keys_of,
    lanes_of,
    limit_slack,
    no_lanes,
    potentials,
    prove,
    with_best_lanes,
)
from railplan.solver.prices.search import Level, Search, Tuned, cool, no_trend, opening_tau, reach_at
from railplan.solver.prices.working_set import TrustRegion, leak, tune, working_set
from railplan.solver.routing import Routing
from railplan.solver.trace import trace


@dataclass(frozen=True, eq=False)
class Listed:
    """The passes over the lanes of the last round, and the keys of the lanes that stay on the list."""

    at: Potentials
    in_use: Ints  # for the next round
    needed: Ints  # for good


@dataclass(frozen=True, eq=False)
class CertainKernel:
    instance: Instance

    @property
    def network(self) -> Network:
        return self.instance.network

    @property
    def limits(self) -> Limits:
        return self.instance.limits

    @property
    def money(self) -> float:
        return self.instance.money

    def under(self, limits: Limits) -> "CertainKernel":
        return CertainKernel(replace(self.instance, limits=limits))

    def start(self, tau: float, prices: Floats, lanes: Lanes) -> Level[Listed]:
        at = potentials(self.instance, lanes, whole(self.instance), prices)
        none = np.zeros(0, np.int64)
        return Level(tau, prices, no_trend(self.limits), Listed(at, none, none))

    def resume(self, level: Level[Listed]) -> Level[Listed]:
        left, prices = whole(self.instance), valid_prices(self.limits, level.prices)
        at = potentials(self.instance, level.state.at.lanes, left, prices)
        bound = bound_of(self.instance, left, prices, at.worth)
        return replace(level, prices=prices, state=replace(level.state, at=at), bound=bound)

    def round(self, monitor: Monitor, level: Level[Listed], tolerance: float) -> tuple[Level[Listed], Tuned, float]:
        instance, left = self.instance, whole(self.instance)
        reach = reach_at(self.money / level.tau)
        region = TrustRegion(level.tau, reach * level.widened, reach * PARAMETERS.box)
        few = PARAMETERS.warm_lanes if self.money / level.tau < 1.01 * PARAMETERS.warm_coldness else None
        at = with_best_lanes(
            instance,
            monitor,
            level.state.at,
            left,
            level.prices,
            np.append(level.state.in_use, level.state.needed),
            region.reach * level.tau,
            few,
        )
        chosen = working_set(instance, monitor, at, left, level.prices, region, level.trend)
        tuned, flow = tune(instance, monitor, chosen, left, tolerance, PARAMETERS.steps)
        at = potentials(instance, at.lanes, left, tuned.prices)
        moved = np.sum(np.abs(chosen.terms.margin) * flow, where=chosen.arcs.listed != STANDING)
        level = replace(
            level,
            prices=tuned.prices,
            state=replace(level.state, at=at, in_use=keys_of(instance, chosen.arcs, flow > PARAMETERS.in_use)),
            bound=bound_of(instance, left, tuned.prices, at.worth),
            turnover=max(float(moved) + self.network.constant, 0.0),  # without the bonuses that it takes off
        )
        return level, tuned, leak(chosen, left, tuned.prices, at)


@dataclass(frozen=True, eq=False)
class Priced:
    """What the first stage of a solve hands to the second."""

    instance: Instance
    proof: Proof
    lanes: Lanes  # those that proofs have needed
    search: Search[Listed] | None = None  # which can go on, if the prices came from one
    whole: Routing | None = None  # the LP's own answer, if HiGHS found the prices and the flows were whole

    @property
    def timed_out(self) -> bool:
        return self.search is not None and self.search.cut_short


def is_rough(instance: Instance, monitor: Monitor) -> bool:
    """Whether the plan is made with little care: it is only an outlook, and care would take many seconds."""
    return monitor.is_outlook and is_large(instance.network)


def open_search(instance: Instance, monitor: Monitor, prices: Floats | None) -> Priced:
    """From given prices, or from a guess. A limit that no wagon can reach gets its lowest price, for good."""
    tau = instance.money / (PARAMETERS.warm_coldness if monitor.is_outlook else PARAMETERS.working_coldness)
    if prices is None:
        tau = opening_tau(instance.network, instance.limits, instance.money)
        prices = opening_prices(instance.network, PARAMETERS.opening_margin * instance.money)
    prices = valid_prices(instance.limits, prices)
    at = exact_potentials(instance, no_lanes(instance), whole(instance), prices, monitor.threads)
    prices = np.where(limit_slack(instance, at) < FAR / 2, prices, lowest_prices(instance.limits))
    proof, lanes = prove(instance, at.lanes, prices, monitor.threads)
    monitor.report(bound=proof.bound)
    return Priced(instance, proof, lanes, Search(CertainKernel(instance).start(tau, prices, lanes)))


def cooled(priced: Priced, monitor: Monitor, gap: float, care: float = 1.0) -> Priced:
    """Go on with its search until the bound's own error is about `gap` of it, and prove the prices.

    A scan sees only one empty run ahead, so on sparse routes the search can lose a way of several. The proof then finds
    it, and the search warms up again with those lanes.
    """
    instance, rough = priced.instance, is_rough(priced.instance, monitor)
    kernel, tau = CertainKernel(instance), instance.money / PARAMETERS.working_coldness
    if rough:
        gap, care = np.inf, PARAMETERS.rough_care
    while priced.search:
        search = cool(kernel, monitor, priced.search, 1.5 * tau, gap, care)
        if (level := search.level) is priced.search.level:
            return replace(priced, search=search)
        lanes = lanes_of(instance, priced.lanes.keys, level.state.at.lanes.keys)
        proof, all_lanes = prove(instance, lanes, level.prices, monitor.threads)
        trace("proof", coldness=instance.money / level.tau, bound=proof.bound)
        monitor.report(bound=proof.bound)
        priced = Priced(instance, min(priced.proof, proof, key=lambda found: found.bound), all_lanes, search)
        harmless = max(tau * instance.supply.sum(), monitor.options.gap * abs(proof.bound))
        is_whole_list = proof.bound - level.bound <= harmless
        if is_whole_list or rough or search.cut_short or search.reheats >= PARAMETERS.most_reheats:
            break
        needed = np.union1d(level.state.needed, np.setdiff1d(all_lanes.keys, level.state.at.lanes.keys))
        start = replace(level, tau=tau, state=replace(level.state, needed=needed), adrift=False)
        priced = replace(priced, search=Search(start, reheats=search.reheats + 1))
    return priced
