"""Finds the prices: minimises the smoothed bound at ever lower temperatures τ."""

import numpy as np
import polars as pl

from railplan.network.model import Floats, Proof
from railplan.solve.limits import lowest_prices
from railplan.solve.monitor import Monitor
from railplan.solve.passes import FAR
from railplan.solve.pricing import Pricer
from railplan.solve.tuning import Effort, Tuner

# Temperatures are given as coldness: the typical amount over τ.
OPENING_COLDNESS = 16
_OPENING_MARGIN = 0.4  # of the typical amount
_PROVING_COLDNESS = 128  # warmer bounds are too loose to be worth an exact pass
_COLDEST = 1 << 22
_ROUNDS = 12  # at one temperature; cooling before the flows meet the limits stalls for good
_STEPS = 200
_HOT_TOLERANCE = 0.5  # wagons; above the usual opening, each one missed can be worth a huge penalty
_SHARE_OF_TIME = 0.5  # of a time limit; the rest is left for whole wagons


def opening_prices(pricer: Pricer) -> Floats:
    """Prices at which every request leaves a wagon about the same a day, and so none draws the whole fleet.

    A limit that no wagon can reach has its lowest price, for good.
    """
    demands, prices = pricer.network.demands, np.zeros(len(pricer.limits.most))
    left = _OPENING_MARGIN * pricer.money * pl.col("days") / pl.col("days").mean()
    prices[: demands.height] = demands.select((pl.col("rate") - left).fill_null(0).clip(0)).to_series()
    reachable = pricer.limit_slack(pricer.exact_potentials(prices, pricer.supply)) < FAR / 2
    return np.where(reachable, prices, lowest_prices(pricer.limits))


def opening_coldness(pricer: Pricer) -> float:
    """A price moves only a few τ in a round, so a penalty or a rate far above the others needs a hotter start."""
    tau = max(-lowest_prices(pricer.limits).min(initial=0) / 64, pricer.rate.max(initial=0) / 256)
    return pricer.money / max(tau, pricer.money / OPENING_COLDNESS)


class PriceSearch:
    """Holds the best proof so far, and can be asked for a tighter one at any time."""

    def __init__(self, pricer: Pricer, monitor: Monitor, prices: Floats, coldness: float) -> None:
        self.pricer, self.monitor = pricer, monitor
        self.tuner = Tuner(pricer, prices)
        self.proof = pricer.prove(prices)
        self.tau = 2 * pricer.money / coldness
        self.error = np.inf  # how far the bound may lie above the LP's optimum, by its fall in the last halving
        self.cut_short = False
        self._bound = np.inf
        asked = pricer.network.demands["wagons"].to_numpy().sum()
        self._busy_wagons = min(pricer.supply.sum(), max(asked / 4, 1))  # a fleet that mostly stands is no measure
        self._settled: list[Floats] = []
        monitor.report(bound=self.proof.bound)

    def run(self, gap: float) -> Proof:
        """Cool until the bound's own error is about `gap` of it."""
        reserve = self.monitor.seconds_left * (1 - _SHARE_OF_TIME) if self.monitor.options.time_limit else -1.0
        while self.error > gap * abs(self.proof.bound) and self.coldness < _COLDEST and not self.cut_short:
            self.tau /= 2
            self._look_ahead()
            self._settle(reserve)
            if self.coldness >= _PROVING_COLDNESS or self.cut_short:
                self._prove()
        return self.proof

    @property
    def coldness(self) -> float:
        return self.pricer.money / self.tau

    def _look_ahead(self) -> None:
        """Prices are nearly linear in τ, so carry on along their last change."""
        if len(self._settled) == 2:
            before, last = self._settled
            self.tuner.prices = _moved(self.pricer, last, np.clip((last - before) / 2, -6 * self.tau, 6 * self.tau))

    def _settle(self, reserve: float) -> None:
        """Repeat rounds until the flows meet the limits. Warm working sets are large, so they are narrow and rough."""
        chill = max(1.0, self.coldness / OPENING_COLDNESS)
        hot = self.coldness < OPENING_COLDNESS / 2
        reach = min(7 * chill ** (1 / 3), 60)
        allowed = max(0.002, 0.06 * chill**-1.3) * self._busy_wagons
        tolerance = _HOT_TOLERANCE if hot else allowed / 2
        effort, missed = Effort(self.tau, reach, max(4, reach / 5), tolerance, _STEPS), np.inf
        for number in range(_ROUNDS):
            if number % 2 == 0:
                self.tuner.choose_lanes(max(1.5 * reach * self.tau, self.pricer.money / 20))
            tuned = self.tuner.tune(effort)
            self.monitor.report()
            self.cut_short = self.monitor.seconds_left <= reserve
            met, swinging, missed = tuned.missed <= allowed, number > 2 and tuned.missed > 0.9 * missed, tuned.missed
            if hot:
                settled = met and tuned.stuck < _HOT_TOLERANCE
            elif self.coldness < _PROVING_COLDNESS:
                settled = met or swinging
            else:
                settled = met and not tuned.travelling
            if settled or self.cut_short:
                break
        self._settled = [*self._settled[-1:], self.tuner.prices]

    def _prove(self) -> None:
        proof = self.pricer.prove(self.tuner.prices)
        self.error, self._bound = abs(self._bound - proof.bound), proof.bound
        self.proof = min(self.proof, proof, key=lambda candidate: candidate.bound)
        self.monitor.report(bound=proof.bound)


def _moved(pricer: Pricer, prices: Floats, change: Floats) -> Floats:
    """The changed prices, none of which crosses its kink at 0."""
    lowest = np.where(prices >= 0, 0.0, lowest_prices(pricer.limits))
    return np.clip(prices + change, lowest, np.where(prices > 0, np.inf, 0.0))
