"""From prices to whole wagons, one day at a time.

Today's soft flow is rounded and carried out, and the prices are tuned again for the wagons and limits that are left.
Only today is ever fixed, so every wagon's future stays free to make up for the rounding. Towards the horizon each
wagon has one load left at most, and such a problem has whole answers by itself.
"""

from dataclasses import dataclass

import numpy as np

from railplan.network.model import NONE, Floats
from railplan.solve.limits import limits_left
from railplan.solve.monitor import Monitor
from railplan.solve.pricing import Pricer
from railplan.solve.routing import Routing, joined, limits_used, standing, supply_after
from railplan.solve.tuning import Effort, Round, Tuner
from railplan.solve.whole_wagons import whole_wagons

_REACH = (10.0, 40.0, 300.0)  # in τ: the first working set when warm and when cold, and the widest
_SMALL_SET = 5000  # arcs; below this a round's cost is all overhead
_STEPS = (80, 400)  # on the first working set, and at most
_LANE_DAYS = 6  # between two scans for lanes
_SURE_SHARE = 0.6  # of a day's undecided wagons, placed before the prices are tuned again


@dataclass(frozen=True)
class Care:
    """How carefully a dive works."""

    tau: float
    tolerance: float  # wagons missed, as a share of the loadings left
    batches: int  # in which a day is fixed
    rounds: int  # of tuning before a batch, at most
    seed: int = 0  # 0 rounds the flows as they are; any other jitters them first


class Dive:
    """One pass through the days. `prices_by_day` lets a later dive start from any day of this one."""

    def __init__(self, pricer: Pricer, monitor: Monitor, care: Care, prices: Floats) -> None:
        self.pricer, self.monitor, self.care = pricer, monitor, care
        self.tuner = Tuner(pricer, prices)
        self.prices_by_day: dict[int, Floats] = {}
        self.hurried = False
        self._random = np.random.default_rng(care.seed)
        self._reach = min(_REACH[1], max(_REACH[0], pricer.money / care.tau / 30))
        self._least_reach = self._reach
        self._first_size = self._size = 0

    def run(self, settled: Routing, first_day: int) -> Routing:
        """Keep the runs of `settled` that leave before `first_day`, and plan the rest."""
        pricer, tuner = self.pricer, self.tuner
        parts = [self._start_from(settled, first_day)]
        seconds = self.monitor.seconds_left
        for day in range(first_day, pricer.horizon):
            tuner.first_day = day
            self.prices_by_day[day] = tuner.prices
            if (day - first_day) % _LANE_DAYS == 0:
                tuner.choose_lanes(pricer.money / 8 + self._reach * self.care.tau)
            days_left = (pricer.horizon - day) / (pricer.horizon - first_day)
            hurry = self.monitor.seconds_left < 0.9 * seconds * days_left or self.monitor.out_of_time
            batch = 0
            while pricer.by_day(tuner.supply)[day].any():
                batch += 1
                tuned = self._tune_in_a_hurry() if hurry else self._tune(opening=day == first_day and batch == 1)
                parts.append(self._fix(tuned, day, 1.0 if hurry or batch >= self.care.batches else _SURE_SHARE))
        return joined(*parts)

    def _start_from(self, settled: Routing, first_day: int) -> Routing:
        pricer, tuner = self.pricer, self.tuner
        kept = settled.where(settled.arcs[0] < first_day * pricer.nodes_a_day)
        tuner.supply = supply_after(pricer, kept)
        pricer.by_day(tuner.supply)[first_day] = standing(pricer, kept)[first_day]
        pricer.by_day(tuner.supply)[:first_day] = 0
        tuner.limits = limits_left(pricer.limits, limits_used(pricer, kept))
        tuner.first_day = first_day
        self._loadings = float(tuner.supply.sum())
        return kept

    def _tune(self, opening: bool) -> Round:
        """Tune until no price is held back by its box. As the problem shrinks, the work saved widens the search."""
        for number in range(self.care.rounds * (2 if 0 < self._size <= _SMALL_SET else 1) + 2 * opening):
            roomy = self._first_size / self._size if self._size else 1.0
            self._reach = float(np.clip(self._reach * (roomy / 2) ** 0.5, self._least_reach, _REACH[2]))
            steps = int(np.clip(_STEPS[0] * roomy, *_STEPS))
            tolerance = max(0.05, self._loadings * self.care.tolerance)
            tuned = self.tuner.tune(Effort(self.care.tau, self._reach, self._reach / 4, tolerance, steps))
            self._size, self._loadings = len(tuned.flow), tuned.loadings
            self._first_size = self._first_size or max(self._size, _SMALL_SET)
            self.monitor.report()
            if (_settled(tuned, tolerance) and number >= opening) or self.monitor.out_of_time:
                break
        return tuned

    def _tune_in_a_hurry(self) -> Round:
        """One short round on a narrow working set."""
        self.hurried = True
        self.monitor.report()
        reach, steps = (3, 4) if self.monitor.out_of_time else (6, 20)
        return self.tuner.tune(Effort(self.care.tau, reach, reach / 3, 0.05, steps))

    def _fix(self, tuned: Round, day: int, share: float) -> Routing:
        """Round the flow that leaves on `day`, and carry it out."""
        pricer, tuner, graph = self.pricer, self.tuner, tuned.graph
        today = int(np.searchsorted(graph.arcs[0], (day + 1) * pricer.nodes_a_day))
        arcs, tail, flow = graph.arcs[:, :today], graph.tail[:today], tuned.flow[:today]
        loaded = graph.loaded[: np.searchsorted(graph.loaded, today)]
        limits = np.full((today, graph.limits.shape[1]), NONE, np.int32)
        limits[loaded] = graph.limits[: len(loaded)]
        request = limits[:, :1].max(axis=1, initial=NONE)
        group = np.unique(np.where(request == NONE, arcs[1], -1 - request), return_inverse=True)[1]
        jitter = self._random.normal(0, 0.15, today) if self.care.seed else np.zeros(today)
        free = tuner.supply[graph.node[: tail[-1] + 1]]
        fixed = Routing(arcs, whole_wagons(tail, group, limits, flow, jitter, free, tuner.limits.most.copy(), share))
        np.subtract.at(tuner.supply, arcs[0], fixed.wagons)
        np.add.at(tuner.supply, arcs[1], fixed.wagons)
        tuner.limits = limits_left(tuner.limits, limits_used(pricer, fixed))
        return fixed.where(fixed.wagons > 0)


def _settled(tuned: Round, tolerance: float) -> bool:
    """Misses spread thinly do little harm. One whole wagon on a price that is held back can cost a load."""
    return tuned.stuck < 0.2 + 2 * tolerance and tuned.missed < 25 * tolerance
