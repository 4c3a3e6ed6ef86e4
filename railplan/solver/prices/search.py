"""Finds the prices: minimises the smoothed bound at ever lower temperatures τ.

The search cools only once the flows meet the limits, and warms up again where prices are still far from home.
"""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from railplan.network.model import Floats, Proof
from railplan.solver.kernels.grid import FAR
from railplan.solver.limits import lowest_prices, valid_prices
from railplan.solver.model import Model
from railplan.solver.monitor import Monitor
from railplan.solver.prices.lanes import Lanes, lanes_of
from railplan.solver.prices.level import Level, settle
from railplan.solver.prices.proof import exact_potentials, limit_slack, no_lanes, prove, whole
from railplan.solver.prices.working_set import no_trend
from railplan.solver.trace import trace


@dataclass(frozen=True, eq=False)
class Search:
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


def open_search(model: Model, monitor: Monitor, prices: Floats | None) -> Search:
    """From given prices, or from a guess. A limit that no wagon can reach gets its lowest price, for good."""
    tau = _opening_tau(model) if prices is None else model.money / model.parameters.known_prices_coldness
    prices = valid_prices(model.limits, _opening_prices(model) if prices is None else prices)
    at = exact_potentials(model, no_lanes(model), whole(model), prices, monitor.threads)
    prices = np.where(limit_slack(model, at) < FAR / 2, prices, lowest_prices(model.limits))
    proof, lanes = prove(model, at.lanes, prices, monitor.threads)
    monitor.report(bound=proof.bound)
    return Search((Level(model.parameters.cooling * tau, prices, lanes, no_trend(model)),), proof, lanes)


def cool(model: Model, monitor: Monitor, search: Search, gap: float, last_gap: float = np.inf) -> Search:
    """Go on until the bound's own error is about `gap` of it, and prove the prices. A later call may ask `last_gap`."""
    parameters, before = model.parameters, search
    reserve = monitor.seconds_left * (1 - parameters.search_time) if monitor.options.time_limit else -1.0
    while not search.cut_short and not _is_done(model, search, gap):
        if monitor.out_of_time:
            search = replace(search, cut_short=True)
            break
        level, reheats = search.levels[-1], search.reheats
        if level.adrift and reheats < parameters.most_reheats:
            start, reheats = replace(level, tau=level.tau * parameters.reheating), reheats + 1
        else:
            start = replace(level, tau=level.tau / parameters.cooling, prices=_ahead(model, search))
        error = min(gap, last_gap) * model.stake(level.bound, level.turnover) if search.is_steady else 0.0
        levels = (*search.levels, settle(model, monitor, start, reserve, error))
        search = replace(search, levels=levels, reheats=reheats, cut_short=monitor.seconds_left <= reserve)
    return search if search.levels is before.levels else _proved(model, monitor, search)


def _is_done(model: Model, search: Search, gap: float) -> bool:
    """The bound's error falls in step with τ, so its last fall tells how much is left. Else take τ a wagon."""
    parameters, last = model.parameters, search.levels[-1]
    coldness = model.money / last.tau
    if len(search.levels) == 1 or (last.adrift and search.reheats < parameters.most_reheats):
        return False
    if search.is_steady:
        error = abs(search.levels[-2].bound - last.bound) / (parameters.cooling - 1)
    else:
        error = last.tau * model.supply.sum()
    return coldness >= parameters.coldest or (
        coldness >= parameters.proving_coldness and error <= gap * model.stake(last.bound, last.turnover)
    )


def _opening_prices(model: Model) -> Floats:
    """Prices at which every request leaves a wagon about the same a day, and so none draws the whole fleet."""
    demands, prices = model.network.demands, np.zeros(len(model.limits.most))
    left = model.parameters.opening_margin * model.money * pl.col("days") / pl.col("days").mean()
    prices[: demands.height] = demands.select((pl.col("rate") - left).fill_null(0).clip(0)).to_series()
    return prices


def _opening_tau(model: Model) -> float:
    """A price moves only a few τ in a round, so a penalty or a rate far above the others needs a hotter start."""
    parameters = model.parameters
    by_penalty = -lowest_prices(model.limits).min(initial=0) / parameters.penalty_in_tau
    by_rate = model.grid.margin.max(initial=0) / parameters.rate_in_tau
    return float(max(by_penalty, by_rate, model.money / parameters.opening_coldness))


def _ahead(model: Model, search: Search) -> Floats:
    """Prices are nearly linear in τ, so carry on along their last change, but not across the kink at 0."""
    last, parameters = search.levels[-1], model.parameters
    if not search.is_steady:
        return last.prices
    farthest = parameters.farthest_ahead * last.tau
    change = np.clip((last.prices - search.levels[-2].prices) / parameters.cooling, -farthest, farthest)
    low, high = np.where(last.prices >= 0, 0.0, -np.inf), np.where(last.prices > 0, np.inf, 0.0)
    return valid_prices(model.limits, np.clip(last.prices + change, low, high))


def _proved(model: Model, monitor: Monitor, search: Search) -> Search:
    level = search.levels[-1]
    proof, lanes = prove(model, lanes_of(model, search.lanes.keys, level.lanes.keys), level.prices, monitor.threads)
    trace("proof", coldness=model.money / level.tau, bound=proof.bound)
    monitor.report(bound=proof.bound)
    return replace(search, proof=min(search.proof, proof, key=lambda found: found.bound), lanes=lanes)
