"""Finds the prices: minimises the smoothed bound at ever lower temperatures τ.

The search cools only once the flows meet the limits, and warms up again where prices are still far from home.
"""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from railplan.network.model import Floats, Proof
from railplan.solver.kernels.grid import FAR
from railplan.solver.limits import lowest_prices, valid_prices
from railplan.solver.model import Instance
from railplan.solver.monitor import Monitor
from railplan.solver.prices.lanes import Lanes, lanes_of
from railplan.solver.prices.level import Level, settle
from railplan.solver.prices.proof import exact_potentials, limit_slack, no_lanes, prove, whole
from railplan.solver.prices.working_set import no_trend
from railplan.solver.trace import trace


@dataclass(frozen=True, eq=False)
class PriceSearch:
    """Where a search stands. It can be taken up again for a tighter proof."""

    levels: tuple[Level, ...]  # the opening, and then each temperature in turn
    proof: Proof  # the best so far
    lanes: Lanes  # those that proofs have needed
    reheats: int = 0
    cut_short: bool = False

    @property
    def is_steady(self) -> bool:
        """Whether the last two levels were a plain step of cooling."""
        return len(self.levels) > 2 and self.levels[-1].tau < self.levels[-2].tau and not self.levels[-2].adrift


def open_search(instance: Instance, monitor: Monitor, prices: Floats | None) -> PriceSearch:
    """From given prices, or from a guess. A limit that no wagon can reach gets its lowest price, for good."""
    tau = _opening_tau(instance) if prices is None else instance.money / instance.parameters.known_prices_coldness
    prices = valid_prices(instance.limits, _opening_prices(instance) if prices is None else prices)
    at = exact_potentials(instance, no_lanes(instance), whole(instance), prices, monitor.threads)
    prices = np.where(limit_slack(instance, at) < FAR / 2, prices, lowest_prices(instance.limits))
    proof, lanes = prove(instance, at.lanes, prices, monitor.threads)
    monitor.report(bound=proof.bound)
    return PriceSearch((Level(instance.parameters.cooling * tau, prices, lanes, no_trend(instance)),), proof, lanes)


def cool(
    instance: Instance, monitor: Monitor, search: PriceSearch, gap: float, last_gap: float = np.inf
) -> PriceSearch:
    """Go on until the bound's own error is about `gap` of it, and prove the prices. A later call may ask `last_gap`."""
    parameters, before = instance.parameters, search
    reserve = monitor.seconds_left * (1 - parameters.search_time) if monitor.options.time_limit else -1.0
    while not search.cut_short and not _is_done(instance, search, gap):
        if monitor.out_of_time:
            search = replace(search, cut_short=True)
            break
        level, reheats = search.levels[-1], search.reheats
        if level.adrift and reheats < parameters.most_reheats:
            start, reheats = replace(level, tau=level.tau * parameters.reheating), reheats + 1
        else:
            start = replace(level, tau=level.tau / parameters.cooling, prices=_ahead(instance, search))
        error = min(gap, last_gap) * instance.stake(level.bound, level.turnover) if search.is_steady else 0.0
        levels = (*search.levels, settle(instance, monitor, start, reserve, error))
        search = replace(search, levels=levels, reheats=reheats, cut_short=monitor.seconds_left <= reserve)
    return search if search.levels is before.levels else _proved(instance, monitor, search)


def _is_done(instance: Instance, search: PriceSearch, gap: float) -> bool:
    """The bound's error falls in step with τ, so its last fall tells how much is left. Else take τ a wagon."""
    parameters, last = instance.parameters, search.levels[-1]
    coldness = instance.money / last.tau
    if len(search.levels) == 1 or (last.adrift and search.reheats < parameters.most_reheats):
        return False
    if search.is_steady:
        error = abs(search.levels[-2].bound - last.bound) / (parameters.cooling - 1)
    else:
        error = last.tau * instance.supply.sum()
    return coldness >= parameters.coldest or (
        coldness >= parameters.proving_coldness and error <= gap * instance.stake(last.bound, last.turnover)
    )


def _opening_prices(instance: Instance) -> Floats:
    """Prices at which every request leaves a wagon about the same a day, and so none draws the whole fleet."""
    demands, prices = instance.network.demands, np.zeros(len(instance.limits.most))
    left = instance.parameters.opening_margin * instance.money * pl.col("days") / pl.col("days").mean()
    prices[: demands.height] = demands.select((pl.col("rate") - left).fill_null(0).clip(0)).to_series()
    return prices


def _opening_tau(instance: Instance) -> float:
    """A price moves only a few τ in a round, so a penalty or a rate far above the others needs a hotter start."""
    parameters = instance.parameters
    by_penalty = -lowest_prices(instance.limits).min(initial=0) / parameters.penalty_in_tau
    by_rate = instance.flat.margin.max(initial=0) / parameters.rate_in_tau
    return float(max(by_penalty, by_rate, instance.money / parameters.opening_coldness))


def _ahead(instance: Instance, search: PriceSearch) -> Floats:
    """Prices are nearly linear in τ, so carry on along their last change, but not across the kink at 0."""
    last, parameters = search.levels[-1], instance.parameters
    if not search.is_steady:
        return last.prices
    farthest = parameters.farthest_ahead * last.tau
    change = np.clip((last.prices - search.levels[-2].prices) / parameters.cooling, -farthest, farthest)
    low, high = np.where(last.prices >= 0, 0.0, -np.inf), np.where(last.prices > 0, np.inf, 0.0)
    return valid_prices(instance.limits, np.clip(last.prices + change, low, high))


def _proved(instance: Instance, monitor: Monitor, search: PriceSearch) -> PriceSearch:
    level = search.levels[-1]
    proof, lanes = prove(
        instance, lanes_of(instance, search.lanes.keys, level.lanes.keys), level.prices, monitor.threads
    )
    trace("proof", coldness=instance.money / level.tau, bound=proof.bound)
    monitor.report(bound=proof.bound)
    return replace(search, proof=min(search.proof, proof, key=lambda found: found.bound), lanes=lanes)
