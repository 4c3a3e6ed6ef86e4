"""From prices to whole wagons, one day at a time.

Today's soft flow is rounded and carried out, and the prices are tuned again for the wagons and limits that are left.
Only today is ever fixed, so every wagon's future stays free to make up for the rounding. Towards the horizon each
wagon has one load left at most, and such a problem has whole answers by itself.
"""

from dataclasses import dataclass, replace

import numpy as np

from railplan.network.model import NONE, Floats
from railplan.solve.kernels.whole_wagons import whole_wagons
from railplan.solve.limits import limits_left, valid_prices
from railplan.solve.model import Model
from railplan.solve.monitor import Monitor
from railplan.solve.prices.lanes import Lanes, best_lanes, keys_of, lanes_of
from railplan.solve.prices.proof import Remaining, potentials
from railplan.solve.prices.working_set import Region, Tuned, WorkingSet, next_streak, tune, working_set
from railplan.solve.routing import Routing, joined, standing, supply_after, use_of, with_standing
from railplan.solve.trace import trace


@dataclass(frozen=True)
class Care:
    """How carefully a dive works."""

    tau: float
    tolerance: float  # wagons missed, as a share of the loadings left
    batches: int  # in which a day is fixed
    rounds: int  # of tuning before a batch, at most
    seed: int = 0  # 0 rounds the flows as they are; any other jitters them first


@dataclass(frozen=True, eq=False)
class Dived:
    routing: Routing
    prices_by_day: dict[int, Floats]  # from which a later dive can start on any day of this one
    hurried: bool


def dive(
    model: Model, monitor: Monitor, care: Care, prices: Floats, lanes: Lanes, settled: Routing, first_day: int
) -> Dived:
    """Keep the runs of `settled` that leave before `first_day`, and plan the rest."""
    kept = settled.where(settled.arcs.tail < first_day * model.nodes_a_day)
    diver = _Diver(model, monitor, care, _left_after(model, kept, first_day), prices, lanes)
    parts, prices_by_day, seconds, hurried = [kept], {}, monitor.seconds_left, False
    for day in range(first_day, model.horizon):
        prices_by_day[day] = diver.prices
        days_left = (model.horizon - day) / (model.horizon - first_day)
        hurry = monitor.seconds_left < 0.9 * seconds * days_left or monitor.out_of_time
        parts += diver.plan_day(day, hurry)
        hurried |= hurry
    return Dived(joined(*parts), prices_by_day, hurried)


def _left_after(model: Model, kept: Routing, first_day: int) -> Remaining:
    supply, past = supply_after(model.supply, kept), with_standing(model, kept)
    model.by_day(supply)[first_day] = standing(model, kept)[first_day]
    model.by_day(supply)[:first_day] = 0
    used = use_of(model, past.where(past.arcs.tail < first_day * model.nodes_a_day))
    return Remaining(supply, limits_left(model.limits, used), first_day)


class _Diver:
    """What is left to plan, its prices, and a working set that is kept from day to day for as long as it holds."""

    def __init__(
        self, model: Model, monitor: Monitor, care: Care, left: Remaining, prices: Floats, lanes: Lanes
    ) -> None:
        self.model, self.monitor, self.care = model, monitor, care
        self.left, self.prices, self.lanes = left, prices, lanes
        self.chosen: WorkingSet | None = None
        self.tuned: Tuned | None = None
        self.streak = np.zeros(len(prices))
        self.random = np.random.default_rng(care.seed)
        warm, cold, _ = model.parameters.dive_reach
        self.least_reach = self.reach = min(cold, max(warm, model.money / care.tau / 30))
        self.first_size = self.size = 0
        self.loadings = float(left.supply.sum())
        self.scanned = -model.horizon
        self.demand = np.append(model.network.arcs["demand"].to_numpy(), [NONE, NONE])

    def plan_day(self, day: int, hurry: bool) -> list[Routing]:
        self.left, parts = replace(self.left, first_day=day), []
        while self.model.by_day(self.left.supply)[day].any():
            chosen, tuned = self._tune(hurry)
            last = hurry or len(parts) + 1 >= self.care.batches
            parts.append(self._fix(chosen, tuned, 1.0 if last else self.model.parameters.sure_share))
            if last and self.model.by_day(self.left.supply)[day].any():  # every arc of the set is full for them
                self.chosen = None
        return parts

    def _tune(self, hurry: bool) -> tuple[WorkingSet, Tuned]:
        """Tune until no price is held back by its box. As the problem shrinks, the work saved widens the search."""
        model, care, parameters = self.model, self.care, self.model.parameters
        opening = self.tuned is None
        for number in range(care.rounds * (2 if 0 < self.size <= parameters.small_set else 1) + 2 * opening):
            spare = self.first_size / self.size if self.size else 1.0
            fresh = self.chosen is None
            chosen = self.chosen = self.chosen or self._choose(spare)
            steps = int(np.clip(parameters.dive_steps[0] * spare, *parameters.dive_steps))
            tolerance = max(0.05, self.loadings * care.tolerance)
            tuned = self.tuned = tune(
                model, chosen, self.left, tolerance, (1 if self.monitor.out_of_time else 10) if hurry else steps
            )
            if not np.isfinite(tuned.missed.sum()):
                self.chosen = None
                return self._tune(hurry)
            self.arcs = chosen.arcs
            self.prices, self.loadings = tuned.prices, float(tuned.used[: model.network.demands.height].sum())
            self.size = len(tuned.flow) - int(
                np.searchsorted(chosen.arcs.tail, self.left.first_day * model.nodes_a_day)
            )
            self.first_size = self.first_size or max(self.size, parameters.small_set)
            self.streak = next_streak(self.streak, tuned)
            trace(
                "dive",
                day=self.left.first_day,
                fresh=int(fresh),
                reach=self.reach,
                arcs=self.size,
                prices=len(chosen.rows),
                steps=tuned.steps,
                missed=tuned.missed.sum(),
                stuck=tuned.stuck,
                allowed=tolerance,
            )
            self.monitor.report()
            # Misses spread thinly do little harm. One whole wagon on a price that is held back can cost a load.
            holds = tuned.stuck < 0.2 + 2 * tolerance
            if not holds and not self.monitor.out_of_time:
                self.chosen = None
            if hurry or (holds and tuned.missed.sum() < 25 * tolerance and number >= opening):
                break
        return chosen, tuned

    def _choose(self, spare: float) -> WorkingSet:
        model, left, parameters, tau = self.model, self.left, self.model.parameters, self.care.tau
        self.reach = float(np.clip(self.reach * (spare / 2) ** 0.5, self.least_reach, parameters.dive_reach[2]))
        self.prices = valid_prices(left.limits, self.prices)
        at = potentials(model, self.lanes, left, self.prices)
        if left.first_day >= self.scanned + parameters.lane_days and not self.monitor.out_of_time:
            below = model.money / 8 + self.reach * tau
            best, _ = best_lanes(model, at.scan, below, parameters.lanes_a_station, self.monitor.threads)
            self.lanes, self.scanned = lanes_of(model, self.in_use, best), left.first_day
            at = potentials(model, self.lanes, left, self.prices)
        region = Region(tau, self.reach, self.reach / 4)
        return working_set(model, at, left, self.prices, region, self.streak, 2 * self.size or 1 << 16)

    @property
    def in_use(self):
        return (
            self.lanes.keys
            if self.tuned is None
            else keys_of(self.model, self.arcs.where(self.tuned.flow > self.model.parameters.in_use))
        )

    def _fix(self, chosen: WorkingSet, tuned: Tuned, share: float) -> Routing:
        """Round the flow that leaves today, and carry it out."""
        model, left = self.model, self.left
        today = slice(
            *np.searchsorted(chosen.arcs.tail, np.array([left.first_day, left.first_day + 1]) * model.nodes_a_day)
        )
        arcs, flow = chosen.arcs.where(today), tuned.flow[today]
        terms = chosen.terms._replace(
            margin=chosen.terms.margin[today], first=chosen.terms.first[today.start : today.stop + 1]
        )
        demand = self.demand[arcs.listed]
        kin = np.unique(np.where(demand == NONE, arcs.head, -1 - demand), return_inverse=True)[1]
        jitter = self.random.normal(0, model.parameters.jitter, len(flow)) if self.care.seed else np.zeros(len(flow))
        free = model.by_day(left.supply)[left.first_day].flatten()
        tail = arcs.tail - np.int32(left.first_day * model.nodes_a_day)
        fixed = Routing(arcs, whole_wagons(terms, tail, kin, flow, jitter, free, left.limits.room, share))
        fixed = fixed.where(fixed.wagons > 0)
        self.left = Remaining(
            supply_after(left.supply, fixed), limits_left(left.limits, use_of(model, fixed)), left.first_day
        )
        return fixed
