"""Keeps the prices in tune while a dive uses up wagons and limits."""

from dataclasses import dataclass

import numpy as np

from railplan.network.model import Floats
from railplan.solve.kernels.grid import Arcs, Terms
from railplan.solve.limits import valid_prices
from railplan.solve.model import Model
from railplan.solve.monitor import Monitor
from railplan.solve.prices.lanes import Lanes, keys_of
from railplan.solve.prices.proof import Region, Remaining, potentials, with_best_lanes
from railplan.solve.prices.working_set import Tuned, WorkingSet, no_trend, tune, working_set
from railplan.solve.trace import trace


@dataclass(frozen=True)
class Care:
    """How carefully a dive works."""

    tau: float
    tolerance: float  # wagons missed, as a share of the loadings left
    batches: int  # in which a day is fixed
    rounds: int  # of tuning before a batch, at most
    seed: int = 0  # 0 rounds the flows as they are; any other jitters them first
    caution: float = 1.0  # how many times wider than usual the price search needed its working sets


@dataclass(frozen=True, eq=False)
class Today:
    """The arcs of the working set that leave on the first day left, and the soft flow on them."""

    arcs: Arcs
    terms: Terms
    flow: Floats


class Tuner:
    """One working set serves from day to day, until the prices press on its box."""

    def __init__(self, model: Model, monitor: Monitor, care: Care, prices: Floats, lanes: Lanes) -> None:
        self.prices = prices
        self._model, self._monitor, self._care, self._lanes = model, monitor, care, lanes
        self._chosen: WorkingSet | None = None
        self._last: tuple[WorkingSet, Tuned] | None = None
        warm, cold, _ = model.parameters.dive_reach
        usual = np.clip(model.money / care.tau / model.parameters.coldness_a_reach, warm, cold)
        self._least_reach = self._reach = float(usual)
        self._first_size = self._size = 0  # arcs from today on
        self._scanned = -model.horizon  # the day of the last scan for lanes

    def forget(self) -> None:
        """The working set no longer holds."""
        self._chosen = None

    def flow_for(self, left: Remaining, hurry: bool) -> Today:
        """Tune until no price is held back by its box."""
        parameters, opening = self._model.parameters, self._last is None
        is_small = 0 < self._size <= parameters.small_set
        for _ in range(1 if hurry else self._care.rounds * (2 if is_small or opening else 1)):
            chosen, tuned, tolerance = self._round(left, hurry)
            # Misses spread thinly do little harm. One whole wagon on a price that is held back can cost a load.
            if tuned.stuck > parameters.stuck_wagons + parameters.stuck_tolerances * tolerance:
                self._chosen = chosen if self._monitor.out_of_time else None
            elif tuned.missed.sum() < parameters.missed_tolerances * tolerance:
                break
        days = np.array([left.first_day, left.first_day + 1], np.int32)
        first, stop = np.searchsorted(chosen.arcs.tail, days * np.int32(self._model.nodes_a_day))
        terms = Terms(chosen.terms.margin[first:stop], chosen.terms.first[first : stop + 1], chosen.terms.limit)
        return Today(chosen.arcs.where(slice(first, stop)), terms, tuned.flow[first:stop])

    def _round(self, left: Remaining, hurry: bool) -> tuple[WorkingSet, Tuned, float]:
        """As the problem shrinks, the work saved goes into more steps and a wider set."""
        model, parameters, fresh = self._model, self._model.parameters, self._chosen is None
        spare = self._first_size / self._size if self._size else 1.0
        chosen = self._chosen = self._chosen or self._choose(left, spare)
        loadings = self._last[1].trend.used[: model.network.demands.height].sum() if self._last else left.supply.sum()
        tolerance = max(parameters.least_tolerance, float(loadings) * self._care.tolerance)
        steps = int(np.clip(parameters.dive_steps[0] * spare, *parameters.dive_steps))
        if hurry:
            steps = 1 if self._monitor.out_of_time else parameters.hurried_steps
        tuned = tune(model, chosen, left, tolerance, steps)
        if not (fresh or np.isfinite(tuned.flow).all()):  # the weights of chains through shut limits have vanished
            self.forget()
            return self._round(left, hurry)
        self.prices, self._last = tuned.prices, (chosen, tuned)
        past = np.searchsorted(chosen.arcs.tail, np.int32(left.first_day * model.nodes_a_day))
        self._size = len(tuned.flow) - int(past)
        self._first_size = self._first_size or max(self._size, parameters.small_set)
        sizes = {"fresh": int(fresh), "reach": self._reach, "arcs": self._size, "steps": tuned.steps}
        trace("dive", day=left.first_day, **sizes, missed=tuned.missed.sum(), stuck=tuned.stuck, allowed=tolerance)
        self._monitor.report()
        return chosen, tuned, tolerance

    def _choose(self, left: Remaining, spare: float) -> WorkingSet:
        model, parameters = self._model, self._model.parameters
        self._reach = float(np.clip(self._reach * (spare / 2) ** 0.5, self._least_reach, parameters.dive_reach[2]))
        region = Region(self._care.tau, self._reach * self._care.caution, self._reach * parameters.dive_box_share)
        prices = valid_prices(left.limits, self.prices)
        at = potentials(model, self._lanes, left, prices)
        if left.first_day >= self._scanned + parameters.lane_days and not self._monitor.out_of_time:
            kept = self._lanes.keys
            if self._last:
                kept = keys_of(model, self._last[0].arcs.where(self._last[1].flow > parameters.in_use))
            wide = Region(region.tau, region.reach + parameters.dive_lane_reach * model.money / region.tau, region.box)
            at = with_best_lanes(model, at, left, prices, kept, wide, self._monitor.threads)
            self._lanes, self._scanned = at.lanes, left.first_day
        return working_set(model, at, left, prices, region, self._last[1].trend if self._last else no_trend(model))
