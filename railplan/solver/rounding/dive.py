"""From prices to whole wagons, one day at a time.

Today's soft flow is rounded and carried out, and the prices are tuned again for the wagons and limits that are left.
Only today is ever fixed, so every wagon's future stays free to make up for the rounding. Towards the horizon each
wagon has one load left at most, and such a problem has whole answers by itself.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from railplan.network.model import NONE, Floats, Ints
from railplan.solver.instance import Instance, Limits, Remaining, limits_left, valid_prices
from railplan.solver.kernels.arcs import Arcs, ArcTerms, limits_used
from railplan.solver.kernels.whole_wagons import Stock, whole_wagons
from railplan.solver.monitor import Monitor
from railplan.solver.prices.proof import Lanes, TrustRegion, keys_of, potentials, with_best_lanes
from railplan.solver.prices.working_set import Tuned, WorkingSet, arcs_before, leak, no_trend, tune, working_set
from railplan.solver.rounding.groups import Slots, postponed, slots_of
from railplan.solver.routing import Routing, joined, split_at, supply_after, use_of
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
    """Keeps the prices in tune. One working set serves from day to day, until the prices press on its box."""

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


@dataclass(frozen=True, eq=False)
class Dive:
    routing: Routing
    prices_by_day: dict[int, Floats]  # from which a later dive can start on any day of this one
    hurried: bool


def dive(
    instance: Instance,
    monitor: Monitor,
    settings: DiveSettings,
    prices: Floats,
    lanes: Lanes,
    settled: Routing,
    first_day: int,
) -> Dive:
    """Keep the runs of `settled` that leave before `first_day`, and plan the rest.

    Each limit that asks for a group must be closed or have that group as its minimum.
    """
    (kept, _, left), slots = split_at(instance, settled, first_day), slots_of(instance)
    tuner, random = (
        Tuner(instance, monitor, settings, prices, lanes),
        np.random.default_rng(settings.seed) if settings.seed else None,
    )
    parts, prices_by_day, seconds, hurried = [kept], {}, monitor.seconds_left, False
    for day in range(first_day, instance.horizon):
        left, prices_by_day[day], share = replace(left, first_day=day), tuner.prices, 0.0
        due_by = instance.parameters.on_time * seconds * (instance.horizon - day) / (instance.horizon - first_day)
        is_late = partial(_is_late, monitor, due_by)
        if len(due := np.flatnonzero((slots.day == day) & (left.limits.least[slots.row] > 0))):
            groups, limits, postponed = _filled_groups(instance, left, slots, due, tuner.flow_for(left, is_late))
            parts.append(groups)
            left = _after(instance, replace(left, limits=limits), groups)
            if postponed:
                tuner.forget()
        while instance.by_day(left.supply)[day].any():
            if share == 1:  # every arc of the working set was full for some wagons
                tuner.forget()
            today = tuner.flow_for(left, is_late)
            share = instance.parameters.first_batch if not share and tuner.is_cheap and not is_late() else 1.0
            parts.append(_rounded(instance, left, slots, today, share, random))
            left = _after(instance, left, parts[-1])
        hurried |= is_late()
        if settings.may_stop and monitor.overdue:  # the wagons stand from here on
            break
    return Dive(joined(*parts), prices_by_day, hurried)


def _is_late(monitor: Monitor, seconds_needed: float) -> bool:
    return monitor.seconds_left < seconds_needed or monitor.out_of_time


def _after(instance: Instance, left: Remaining, fixed: Routing) -> Remaining:
    return Remaining(
        supply_after(left.supply, fixed), limits_left(left.limits, use_of(instance, fixed)), left.first_day
    )


def _rounded(
    instance: Instance, left: Remaining, slots: Slots, today: DayFlow, share: float, random: np.random.Generator | None
) -> Routing:
    """The whole part of each flow, and `share` of the other wagons. No room is taken that later groups need."""
    arcs, flow = today.arcs, today.flow
    jitter = random.normal(0, instance.parameters.jitter, len(flow)) if random else np.zeros(len(flow))
    tail, free = _free(instance, left, today)
    due = _due(instance, left, today) if share == 1 else np.zeros(len(today.prices))
    stock = Stock(free, slots.spare_room(left.limits), due)
    wagons = whole_wagons(today.terms, tail, _kin(instance, arcs), flow, jitter, stock, share)
    return Routing(arcs, wagons).where(wagons > 0)


def _due(instance: Instance, left: Remaining, today: DayFlow) -> Floats:
    """(R,): a dear limit is due its soft use, and on its last day all that it lacks. A place unused loses its price."""
    parameters, prices = instance.parameters, today.prices
    lacking = np.where(prices > 0, left.limits.most, left.limits.least) * (instance.last_day <= left.first_day)
    due: Floats = np.maximum(lacking, limits_used(today.terms, today.flow, len(prices)) + parameters.nearly_due)
    return due * (np.abs(prices) > parameters.dear_price * instance.money)


def _kin(instance: Instance, arcs: Arcs) -> Ints:
    """(A, 3): the node that an arc reaches, its station, and its request or that node again.

    Rounding keeps the wagons of each near to their soft flow, so that the days to come find what they counted on.
    """
    demand = np.full(len(arcs.head), NONE)
    demand[arcs.listed >= 0] = instance.network.arcs["demand"].to_numpy()[arcs.listed[arcs.listed >= 0]]
    node = np.unique(arcs.head, return_inverse=True)[1]
    families = node, arcs.head % instance.nodes_a_day, np.where(demand == NONE, node, len(node) + demand)
    return 3 * np.column_stack(families).astype(np.int64) + np.arange(3)


def _filled_groups(
    instance: Instance, left: Remaining, slots: Slots, due: Ints, today: DayFlow
) -> tuple[Routing, Limits, bool]:
    """The wagons for today's groups, the limits to go on with, and whether any group had too few wagons.

    Such a group is put off to the request's next day, since most of its wagons are already there.
    """
    tail, free = _free(instance, left, today)
    first, wagons, short = today.terms.first, np.zeros(len(tail), np.int64), []
    counted = today.terms.limit[first[0] : first[-1]]
    for slot in due[np.argsort(-slots.size[due], kind="stable")]:
        arcs = np.searchsorted(first, np.flatnonzero(counted == slots.row[slot]) + first[0], side="right") - 1
        if (taken := _gathered(int(slots.size[slot]), today.flow[arcs], tail[arcs], free)) is None:
            short.append(slot)
        else:
            wagons[arcs] = taken
            np.subtract.at(free, tail[arcs], taken)
    limits = (
        postponed(instance, left.limits, slots, np.array(short), instance.parameters.group_penalty)
        if short
        else left.limits
    )
    return Routing(today.arcs, wagons).where(wagons > 0), limits, bool(short)


def _gathered(size: int, flow: Floats, tail: Ints, free: Ints) -> Ints | None:
    """Wagons for each arc of one group, as near to its flow as the free wagons allow. None if there are too few."""
    taken = np.zeros(len(flow), np.int64)
    for _ in range(size):
        has_more = np.array([taken[tail == node].sum() < free[node] for node in tail], bool)
        if not has_more.any():
            return None
        taken[np.argmax(np.where(has_more, flow - taken, -np.inf))] += 1
    return taken


def _free(instance: Instance, left: Remaining, today: DayFlow) -> tuple[Ints, Ints]:
    """Each arc's tail among the day's nodes, and the wagons at those nodes."""
    first_node = np.int32(left.first_day * instance.nodes_a_day)
    return today.arcs.tail - first_node, instance.by_day(left.supply)[left.first_day].flatten()
