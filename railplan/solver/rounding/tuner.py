"""Keeps the prices in tune while a dive fixes the wagons of one day after another."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from railplan.network.model import Floats
from railplan.solver.instance import Instance, Remaining, valid_prices
from railplan.solver.kernels.arcs import Arcs, ArcTerms
from railplan.solver.monitor import Monitor
from railplan.solver.parameters import PARAMETERS
from railplan.solver.prices.proof import Lanes, keys_of, potentials, with_best_lanes
from railplan.solver.prices.search import Tuned, no_trend
from railplan.solver.prices.working_set import TrustRegion, WorkingSet, arcs_before, leak, tune, working_set
from railplan.solver.trace import trace


@dataclass(frozen=True)
class DiveSettings:
    """How carefully a dive works."""

    tau: float
    tolerance: float  # wagons missed, as a share of the loadings left
    effort: float = 1.0  # multiplies the work of a round, and the size up to which a day is fixed in two batches
    seed: int = 0  # 0 rounds the flows as they are; any other jitters them first
    is_rough: bool = False  # it works as if it were late
    widened: float = 1.0  # how many times wider than usual the price search needed its working sets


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
        self._instance, self._monitor, self._settings, self._lanes = instance, monitor, settings, lanes
        self._chosen: WorkingSet | None = None
        self._last: tuple[WorkingSet, Tuned, Floats] | None = None
        self._least_reach = self._reach = min(
            PARAMETERS.most_reach, PARAMETERS.lane_reach * instance.money / settings.tau
        )
        self._tau = settings.tau
        self._is_stale, self._chosen_on = False, 0
        self._size = 0  # arcs from today on
        self._scanned = -instance.horizon  # the day of the last scan for lanes

    @property
    def is_cheap(self) -> bool:
        """Whether it is worth tuning once more in the middle of a day."""
        return self._size <= self._settings.effort * PARAMETERS.two_batch_arcs

    def forget(self) -> None:
        """The working set no longer holds."""
        self._is_stale = True

    def flow_for(self, left: Remaining, is_late: Callable[[], bool]) -> DayFlow:
        """Tune until no price is held back by its box. Prices that cannot keep up lose more than a warmer τ does.

        A dive that `is_late` gets two rounds on a cheap set, and else one, with a new set every other day at most.
        """
        for done in range(PARAMETERS.dive_rounds):
            late = is_late()
            if self._is_stale and (not late or self.is_cheap or left.first_day > self._chosen_on + 1):
                self._chosen = None
            loadings = self._last[1].trend.loadings(self._instance.network) if self._last else left.supply.sum()
            tolerance = max(PARAMETERS.least_tolerance, float(loadings) * self._settings.tolerance)
            chosen, tuned, flow = self._round(left, tolerance)
            # Misses spread thinly do little harm. One whole wagon on a price that is held back can cost a load.
            stuck = tuned.stuck > PARAMETERS.least_tolerance + tolerance
            if stuck:
                self.forget()
            is_tuned = not stuck and tuned.missed.sum() <= PARAMETERS.missed_tolerances * tolerance
            if is_tuned or (late and (done or not self.is_cheap)):
                break
        else:
            if self.is_cheap and self._tau < PARAMETERS.dive_warming * self._settings.tau:
                self._tau *= 2
                self.forget()
        first, stop = (arcs_before(self._instance, chosen, left.first_day + days) for days in (0, 1))
        arcs, terms = chosen.arcs.where(slice(first, stop)), chosen.terms.between(first, stop)
        return DayFlow(arcs, terms, flow[first:stop], self.prices)

    def _round(self, left: Remaining, tolerance: float) -> tuple[WorkingSet, Tuned, Floats]:
        """As the problem shrinks, the work saved goes into more steps."""
        instance, fresh = self._instance, self._chosen is None
        chosen = self._chosen = self._chosen or self._choose(left)
        self._size = len(chosen.arcs.tail) - arcs_before(instance, chosen, left.first_day)
        usual = np.clip(PARAMETERS.round_work / max(self._size, 1), PARAMETERS.fewest_steps, PARAMETERS.steps)
        steps = int(self._settings.effort * usual)
        tuned, flow = tune(instance, self._monitor, chosen, left, tolerance, steps)
        if not (fresh or np.isfinite(flow).all()):  # the weights of chains through shut limits have vanished
            self._chosen = None
            return self._round(left, tolerance)
        self.prices, self._last = tuned.prices, (chosen, tuned, flow)
        work = {"coldness": instance.money / self._tau, "fresh": int(fresh), "arcs": self._size, "steps": tuned.steps}
        trace("dive", day=left.first_day, **work, missed=tuned.missed.sum(), stuck=tuned.stuck, allowed=tolerance)
        self._monitor.report()
        return self._last

    def _choose(self, left: Remaining) -> WorkingSet:
        instance, monitor, tau = self._instance, self._monitor, self._tau
        self._is_stale, self._chosen_on = False, left.first_day
        if self._size:  # a small set is widened, which lets the prices move further in a round
            wider = self._reach * np.sqrt(self._settings.effort * PARAMETERS.small_set / self._size)
            self._reach = float(np.clip(wider, self._least_reach, 2 * PARAMETERS.widest_box))
        region = TrustRegion(tau, self._reach * self._settings.widened, self._reach / 2)
        prices, trend = valid_prices(left.limits, self.prices), no_trend(left.limits)
        at = potentials(instance, self._lanes, left, prices)
        if self._last and leak(self._last[0], left, prices, at) <= PARAMETERS.leak * tau * left.supply.sum():
            trend = self._last[1].trend
        if left.first_day >= self._scanned + PARAMETERS.days_a_scan and not monitor.out_of_time:
            kept = (
                keys_of(instance, self._last[0].arcs, self._last[2] > PARAMETERS.in_use)
                if self._last
                else self._lanes.keys
            )
            at = with_best_lanes(instance, monitor, at, left, prices, kept, region.reach * tau)
            self._lanes, self._scanned = at.lanes, left.first_day
        return working_set(instance, monitor, at, left, prices, region, trend)
