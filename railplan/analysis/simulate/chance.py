"""Everything random in a simulation. A draw depends on the seed and on what it is for, never on what was ordered.

So two ways of dispatching meet the same luck: a wagon's third run is equally slow under both, wherever it goes.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

Ints = NDArray[np.int64]

_RUNS, _CANCELLATIONS, _BREAKDOWNS = range(3)


@dataclass(frozen=True)
class Upsets:
    """`cancelled` is the share of requests withdrawn in a month, and `broken` the share of wagons that break down."""

    cancelled: float = 0.0
    broken: float = 0.0
    repair_days: int = 7


class Chance:
    def __init__(self, delays: pl.DataFrame, wagons: int, seed: int) -> None:
        self.wagons, self.seed = wagons, seed
        groups = delays.filter(pl.col("share") > 0).sort("actual_days").partition_by("kind", "days", as_dict=True)
        self._times = {key: (rows["actual_days"].to_numpy(), rows["share"].to_numpy()) for key, rows in groups.items()}
        self._luck = np.zeros((0, wagons))

    def real_days(self, kind: str, days: int, wagons: Ints, trips: Ints, gone: int = 0) -> Ints:
        """What a run planned for `days` takes for each wagon, given that it takes more than `gone`; 0 if it cannot."""
        times, shares = self._later_than(kind, days, gone)
        if not len(times):
            return np.zeros(len(wagons), np.int64)
        while len(self._luck) <= trips.max(initial=0):
            self._luck = np.vstack([self._luck, self._random(_RUNS, len(self._luck)).random(self.wagons)])
        return times[np.searchsorted(shares.cumsum()[:-1] / shares.sum(), self._luck[trips, wagons], side="right")]

    def expected_days(self, kind: str, days: int, gone: int) -> int:
        times, shares = self._later_than(kind, days, gone)
        return round(np.average(times, weights=shares)) if len(times) else gone + 1

    def cancellations(self, period: int, requests: int, days: int, share: float) -> Ints:
        """The day of the period on which each request is withdrawn; `days` for one that never is."""
        random = self._random(_CANCELLATIONS, period)
        return np.where(random.random(requests) < share, random.integers(0, days, requests), days)

    def breakdowns(self, day: int, chance: float) -> NDArray[np.bool_]:
        return self._random(_BREAKDOWNS, day).random(self.wagons) < chance

    def _later_than(self, kind: str, days: int, gone: int) -> tuple[Ints, NDArray[np.float64]]:
        times, shares = self._times.get((kind, days), (np.array([days]), np.ones(1)))
        return times[times > gone], shares[times > gone]

    def _random(self, purpose: int, number: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, purpose, number])
