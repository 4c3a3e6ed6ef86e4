"""Finds the prices: minimises the smoothed bound at ever lower temperatures τ."""

import numpy as np
import polars as pl

from railplan.network.model import Floats, Proof
from railplan.solve.limits import lowest_prices
from railplan.solve.monitor import Monitor
from railplan.solve.pricing import Pricer
from railplan.solve.tuning import Effort, Tuner

# Temperatures are given as coldness: the typical amount over τ.
OPENING_COLDNESS = 16
_OPENING_MARGIN = 0.4  # of the typical amount
_PROVING_COLDNESS = 128  # warmer bounds are too loose to be worth an exact pass
_COLDEST = 1 << 22
_ROUNDS = 12  # at one temperature; cooling before the flows meet the limits stalls for good
_STEPS = 200
_OUTLYING = 4  # times the typical amount
_SHARE_OF_TIME = 0.5  # of a time limit; the rest is left for whole wagons


def opening_prices(pricer: Pricer) -> Floats:
    """Prices at which every request leaves a wagon about the same a day, and so none draws the whole fleet."""
    demands, prices = pricer.network.demands, np.zeros(len(pricer.limits.most))
    left = _OPENING_MARGIN * pricer.money * pl.col("days") / pl.col("days").mean()
    prices[: demands.height] = demands.select((pl.col("rate") - left).fill_null(0).clip(0)).to_series()
    return prices


class PriceSearch:
    """Holds the best proof so far, and can be asked for a tighter one at any time."""

    def __init__(self, pricer: Pricer, monitor: Monitor, prices: Floats, coldness: float = OPENING_COLDNESS) -> None:
        self.pricer, self.monitor = pricer, monitor
        self.tuner = Tuner(pricer, prices)
        self.proof = pricer.prove(prices)
        self.tau = 2 * pricer.money / coldness
        self.error = np.inf  # how far the bound may lie above the LP's optimum, by its fall in the last halving
        self.cut_short = False
        self._bound = np.inf
        self._streak = np.zeros(len(prices))  # rounds for which each price has been held back; negative downwards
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
        """Prices are nearly linear in τ, so carry on along their last change. None crosses its kink at 0."""
        if len(self._settled) == 2:
            before, last = self._settled
            guess = last + np.clip((last - before) / 2, -6 * self.tau, 6 * self.tau)
            lowest = np.where(last >= 0, 0.0, lowest_prices(self.pricer.limits))
            self.tuner.prices = np.clip(guess, lowest, np.where(last > 0, np.inf, 0.0))

    def _settle(self, reserve: float) -> None:
        """Repeat rounds until the flows meet the limits. Warm working sets are large, so they are kept narrow."""
        chill = self.coldness / OPENING_COLDNESS
        reach = min(7 * chill ** (1 / 3), 60)
        allowed = max(0.002, 0.06 * chill**-1.3) * self.pricer.supply.sum()
        effort = Effort(self.tau, reach, max(4, reach / 5), allowed / 2, _STEPS)
        for number in range(_ROUNDS):
            if number % 2 == 0:
                self.tuner.choose_lanes(max(1.5 * reach * self.tau, self.pricer.money / 20))
            tuned = self.tuner.tune(effort)
            self.monitor.report()
            self.cut_short = self.monitor.seconds_left <= reserve
            if self.cut_short or (not self._stride(tuned.pressing, effort) and tuned.missed <= allowed):
                break
        self._settled = [*self._settled[-1:], self.tuner.prices]

    def _stride(self, pressing: Floats, effort: Effort) -> bool:
        """Move outlying prices that are held back round after round, in strides that double. Returns whether any is.

        A penalty or one odd rate can be any multiple of the typical amount, and a box would never cover the distance.
        """
        prices, money = self.tuner.prices, self.pricer.money
        pressing = pressing * ((prices < 0) | (prices > _OUTLYING * money))
        self._streak = np.where(pressing * self._streak > 0, self._streak + pressing, pressing)
        stride = pressing * effort.box * effort.tau * (2.0 ** np.clip(np.abs(self._streak) - 2, 0, 60) - 1)
        lowest = np.where(prices < 0, lowest_prices(self.pricer.limits), np.minimum(prices, _OUTLYING * money))
        self.tuner.prices = np.clip(prices + stride, lowest, np.where(prices < 0, 0.0, np.inf))
        return bool(pressing.any())

    def _prove(self) -> None:
        proof = self.pricer.prove(self.tuner.prices)
        self.error, self._bound = abs(self._bound - proof.bound), proof.bound
        self.proof = min(self.proof, proof, key=lambda candidate: candidate.bound)
        self.monitor.report(bound=proof.bound)
