"""Keeps the prices in tune while a dive uses up wagons and limits."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from railplan.network.model import Floats
from railplan.solver.kernels.grid import Arcs, ArcTerms
from railplan.solver.limits import valid_prices
from railplan.solver.model import Instance
from railplan.solver.monitor import Monitor
from railplan.solver.prices.lanes import Lanes, keys_of
from railplan.solver.prices.proof import Remaining, TrustRegion, potentials, with_best_lanes
from railplan.solver.prices.working_set import Tuned, WorkingSet, arcs_before, leak, no_trend, tune, working_set
from railplan.solver.trace import trace


@dataclass(frozen=True)
class DiveSettings:
    """How carefully a dive works."""

    tau: float
    tolerance: float  # wagons missed, as a share of the loadings left
    effort: float = 1.0  # multiplies the work of a round, and the size up to which a day is fixed in two batches
    seed: int = 0  # 0 rounds the flows as they are; any other jitters them first
    widened: float = 1.0  # how many times wider than usual the price search needed its working sets
    may_stop: bool = False  # when it is overdue, since there is another plan to fall back on


@dataclass(frozen=True, eq=False)
class DayFlow:
    """The arcs of the working set that leave on the first day left, the soft flow on them, and its prices."""

    arcs: Arcs
    terms: ArcTerms
    flow: Floats
    prices: Floats


class Tuner:
    """One working set serves from day to day, until the prices press on its box."""

    def __init__(
        self, instance: Instance, monitor: Monitor, settings: DiveSettings, prices: Floats, lanes: Lanes
    ) -> None:
        self.prices = prices
        self._model, self._monitor, self._settings, self._lanes = instance, monitor, settings, lanes
        self._chosen: WorkingSet | None = None
        self._last: tuple[WorkingSet, Tuned] | None = None
        parameters = instance.parameters
        usual = np.clip(instance.money / settings.tau / parameters.coldness_a_reach, *parameters.dive_reach)
        self._least_reach = self._reach = float(usual)
        self._tau = settings.tau
        self._may_warm = True
        self._strain = 0  # the rounds lately needed beyond the usual
        self._size = 0  # arcs from today on
        self._scanned = -instance.horizon  # the day of the last scan for lanes

    @property
    def is_cheap(self) -> bool:
        """Whether it is worth tuning once more in the middle of a day."""
        return self._size <= self._settings.effort * self._model.parameters.two_batch_arcs

    def forget(self) -> None:
        """The working set no longer holds."""
        self._chosen = None

    def flow_for(self, left: Remaining, is_late: Callable[[], bool]) -> DayFlow:
        """Tune until no price is held back by its box. A dive that `is_late` gets one short round.

        Prices that cannot keep up with the rounding lose more than a warmer τ does, so the dive then goes on warmer.
        """
        parameters = self._model.parameters
        if self._strain >= parameters.strained_rounds and self._tau < self._settings.tau * parameters.most_dive_warming:
            self._tau, self._strain = self._tau * parameters.dive_warming, 0
            self.forget()
        self._strain = max(0, self._strain - parameters.easy_rounds)
        for _ in range(parameters.dive_rounds):
            late = is_late()
            chosen, tuned, tolerance = self._round(left, late)
            self._may_warm &= self.is_cheap  # a large case has such short rounds that it always needs many
            self._strain += self._may_warm
            # Misses spread thinly do little harm. One whole wagon on a price that is held back can cost a load.
            stuck = tuned.stuck > parameters.stuck_wagons + parameters.stuck_tolerances * tolerance
            if stuck and not late:
                self.forget()
            if late or not (stuck or tuned.missed.sum() > parameters.missed_tolerances * tolerance):
                break
        first, stop = (arcs_before(self._model, chosen, left.first_day + days) for days in (0, 1))
        arcs, terms = chosen.arcs.where(slice(first, stop)), chosen.terms.between(first, stop)
        return DayFlow(arcs, terms, tuned.flow[first:stop], self.prices)

    def _round(self, left: Remaining, late: bool) -> tuple[WorkingSet, Tuned, float]:
        """As the problem shrinks, the work saved goes into more steps."""
        instance, parameters, fresh = self._model, self._model.parameters, self._chosen is None
        chosen = self._chosen = self._chosen or self._choose(left)
        self._size = len(chosen.arcs.tail) - arcs_before(instance, chosen, left.first_day)
        loadings = self._last[1].trend.loadings(instance) if self._last else left.supply.sum()
        tolerance = max(parameters.least_tolerance, float(loadings) * self._settings.tolerance)
        steps = self._settings.effort * np.clip(parameters.round_work / max(self._size, 1), *parameters.dive_steps)
        tuned = tune(instance, chosen, left, tolerance, parameters.late_steps if late else int(steps))
        if not (fresh or np.isfinite(tuned.flow).all()):  # the weights of chains through shut limits have vanished
            self.forget()
            return self._round(left, late)
        self.prices, self._last = tuned.prices, (chosen, tuned)
        work = {"coldness": instance.money / self._tau, "fresh": int(fresh), "arcs": self._size, "steps": tuned.steps}
        trace("dive", day=left.first_day, **work, missed=tuned.missed.sum(), stuck=tuned.stuck, allowed=tolerance)
        self._monitor.report()
        return chosen, tuned, tolerance

    def _choose(self, left: Remaining) -> WorkingSet:
        """A small set is widened, which lets the prices move further in a round."""
        instance, parameters, tau = self._model, self._model.parameters, self._tau
        if self._size:
            wider = self._reach * np.sqrt(self._settings.effort * parameters.small_set / self._size)
            self._reach = float(np.clip(wider, self._least_reach, parameters.widest_dive_reach))
        region = TrustRegion(tau, self._reach * self._settings.widened, self._reach * parameters.dive_box_share)
        prices, trend = valid_prices(left.limits, self.prices), no_trend(instance)
        at = potentials(instance, self._lanes, left, prices)
        if self._last and leak(self._last[0], left, prices, at) <= parameters.leak * tau * left.supply.sum():
            trend = self._last[1].trend
        if left.first_day >= self._scanned + parameters.days_a_scan and not self._monitor.out_of_time:
            kept = self._lanes.keys
            if self._last:
                kept = keys_of(instance, self._last[0].arcs, self._last[1].flow > parameters.dive_in_use)
            wide = TrustRegion(tau, region.reach + parameters.dive_lane_reach * instance.money / tau, region.box)
            at = with_best_lanes(instance, at, left, prices, kept, wide, self._monitor.threads)
            self._lanes, self._scanned = at.lanes, left.first_day
        return working_set(instance, at, left, prices, region, trend)
