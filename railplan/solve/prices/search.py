"""Finds the prices: minimises the smoothed bound at ever lower temperatures τ."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from railplan.network.model import Floats, Ints, Proof
from railplan.solve.kernels.grid import FAR
from railplan.solve.limits import lowest_prices, valid_prices
from railplan.solve.model import Model
from railplan.solve.monitor import Monitor
from railplan.solve.prices.lanes import Lanes, best_lanes, keys_of, lanes_of
from railplan.solve.prices.proof import bound_of, exact_potentials, limit_slack, no_lanes, potentials, prove, whole
from railplan.solve.prices.working_set import Region, next_streak, tune, working_set
from railplan.solve.trace import trace


@dataclass(frozen=True, eq=False)
class Level:
    """The prices that the search settled on at one temperature."""

    tau: float
    prices: Floats
    lanes: Lanes
    in_use: Ints  # the keys of the lanes that carry flow
    bound: float = np.inf  # on the listed lanes, so not proved
    settled: bool = False
    arcs: int = 1 << 16


@dataclass(frozen=True, eq=False)
class Search:
    """Where a search stands. It can be taken up again for a tighter proof."""

    levels: tuple[Level, ...]
    proof: Proof  # the best so far
    lanes: Lanes  # those that proofs have needed
    cut_short: bool = False

    @property
    def error(self) -> float:
        """How far the bound may lie above the LP's optimum: it halves with τ, so it is about its last fall."""
        return abs(self.levels[-2].bound - self.levels[-1].bound) if len(self.levels) > 2 else np.inf


def open_search(model: Model, monitor: Monitor, prices: Floats | None) -> Search:
    """From given prices, or from a guess. A limit that no wagon can reach gets its lowest price, for good."""
    parameters = model.parameters
    tau = _opening_tau(model) if prices is None else model.money / parameters.warm_coldness
    prices = valid_prices(model.limits, _opening_prices(model) if prices is None else prices)
    at = exact_potentials(model, no_lanes(model), whole(model), prices, monitor.threads)
    prices = np.where(limit_slack(model, at) < FAR / 2, prices, lowest_prices(model.limits))
    proof, lanes = prove(model, at.lanes, prices, monitor.threads)
    monitor.report(bound=proof.bound)
    return Search((Level(2 * tau, prices, lanes, np.zeros(0, np.int64)),), proof, lanes)


def cool(model: Model, monitor: Monitor, search: Search, gap: float) -> Search:
    """Halve τ until the bound's own error is about `gap` of it, and prove the prices."""
    parameters, before = model.parameters, search
    reserve = monitor.seconds_left * (1 - parameters.search_time) if monitor.options.time_limit else -1.0
    while not search.cut_short and model.money / search.levels[-1].tau < parameters.coldest:
        level = search.levels[-1]
        if model.money / level.tau >= parameters.proving_coldness and search.error <= gap * abs(level.bound):
            break
        level = _settle(model, monitor, replace(level, tau=level.tau / 2, prices=_ahead(model, search)), reserve)
        search = replace(search, levels=(*search.levels, level), cut_short=monitor.seconds_left <= reserve)
    return search if search is before else _proved(model, monitor, search)


def _opening_prices(model: Model) -> Floats:
    """Prices at which every request leaves a wagon about the same a day, and so none draws the whole fleet."""
    demands, prices = model.network.demands, np.zeros(len(model.limits.most))
    left = model.parameters.opening_margin * model.money * pl.col("days") / pl.col("days").mean()
    prices[: demands.height] = demands.select((pl.col("rate") - left).fill_null(0).clip(0)).to_series()
    return prices


def _opening_tau(model: Model) -> float:
    """A price moves only a few τ in a round, so a penalty or a rate far above the others needs a hotter start."""
    tau = max(-lowest_prices(model.limits).min(initial=0) / 64, model.grid.margin.max(initial=0) / 256)
    return float(max(tau, model.money / model.parameters.opening_coldness))


def _ahead(model: Model, search: Search) -> Floats:
    """Prices are nearly linear in τ, so carry on along their last change, but not across the kink at 0."""
    last = search.levels[-1]
    if len(search.levels) < 3:
        return last.prices
    change = np.clip((last.prices - search.levels[-2].prices) / 2, -3 * last.tau, 3 * last.tau)
    ahead = np.clip(
        last.prices + change, np.where(last.prices >= 0, 0.0, -np.inf), np.where(last.prices > 0, np.inf, 0)
    )
    return valid_prices(model.limits, ahead)


def _settle(model: Model, monitor: Monitor, level: Level, reserve: float) -> Level:
    """Repeat rounds until the flows meet the limits. Warm working sets are large, so they are narrow and rough."""
    parameters, left, tau = model.parameters, whole(model), level.tau
    coldness = model.money / tau
    chill = max(1.0, coldness / parameters.opening_coldness)
    reach = min(7 * chill ** (1 / 3), 60)
    asked = model.network.demands["wagons"].to_numpy().sum()
    busy = min(model.supply.sum(), max(asked / 4, 1))  # a fleet that mostly stands is no measure
    allowed = max(parameters.miss, 0.06 * chill**-1.3) * busy
    region, streak = Region(tau, reach, max(4, reach / 5)), np.zeros(len(level.prices))
    prices, lanes, in_use, size = level.prices, level.lanes, level.in_use, level.arcs
    least, idle = np.inf, 0
    for number in range(parameters.most_rounds):
        at = potentials(model, lanes, left, prices)
        if number % 2 == 0:
            below = max(1.5 * reach * tau, model.money / 20)
            best, _ = best_lanes(model, at.scan, below, parameters.lanes_a_station, monitor.threads)
            lanes = lanes_of(model, in_use, best)
            at = potentials(model, lanes, left, prices)
        chosen = working_set(model, at, left, prices, region, streak, 2 * size)
        tuned = tune(model, chosen, left, allowed / 2, parameters.search_steps)
        before = bound_of(model, left, prices, at.worth)
        prices, streak, size, missed = tuned.prices, next_streak(streak, tuned), len(tuned.flow), tuned.missed.sum()
        in_use = keys_of(model, chosen.arcs.where(tuned.flow > parameters.in_use))
        travelling = ((np.abs(streak) >= 2) & (tuned.missed > 0.5)).any()
        trace(
            "search",
            coldness=coldness,
            lanes=len(lanes.keys),
            arcs=size,
            folded=len(chosen.folded.tail),
            prices=len(chosen.rows),
            steps=tuned.steps,
            missed=missed,
            stuck=tuned.stuck,
            allowed=allowed,
            travelling=int(travelling),
            bound=before,
        )
        monitor.report()
        settled = missed <= allowed and not (travelling and coldness >= parameters.proving_coldness)
        least, idle = min(least, missed), 0 if missed < 0.9 * least or travelling else idle + 1
        if settled or idle == parameters.idle_rounds or monitor.seconds_left <= reserve:
            break
    bound = bound_of(model, left, prices, potentials(model, lanes, left, prices).worth)
    return Level(tau, prices, lanes, in_use, bound, settled, size)


def _proved(model: Model, monitor: Monitor, search: Search) -> Search:
    level = search.levels[-1]
    proof, lanes = prove(model, lanes_of(model, search.lanes.keys, level.lanes.keys), level.prices, monitor.threads)
    trace("proof", coldness=model.money / level.tau, bound=proof.bound, estimate=level.bound)
    monitor.report(bound=proof.bound)
    return replace(search, proof=min(search.proof, proof, key=lambda found: found.bound), lanes=lanes)
