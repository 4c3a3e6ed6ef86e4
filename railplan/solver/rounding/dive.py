"""From prices to whole wagons, one day at a time.

Today's soft flow is rounded and carried out, and the prices are tuned again for the wagons and limits that are left.
Only today is ever fixed, so every wagon's future stays free to make up for the rounding. Towards the horizon each
wagon has one load left at most, and such a problem has whole answers by itself.
"""

from dataclasses import dataclass, replace

import numpy as np

from railplan.network.model import NONE, Floats, Ints
from railplan.solver.instance import Instance, Limits, Remaining, limits_left
from railplan.solver.kernels.arcs import STANDING, Arcs, limits_used, take_room
from railplan.solver.kernels.whole_wagons import Stock, whole_wagons
from railplan.solver.monitor import Monitor
from railplan.solver.parameters import PARAMETERS
from railplan.solver.prices.proof import Lanes
from railplan.solver.rounding.groups import Slots, slots_of
from railplan.solver.rounding.tuner import DayFlow, DiveSettings, Tuner
from railplan.solver.routing import NO_RUNS, Routing, arcs_of, joined, supply_after, use_of

_ON_TIME = 0.9  # a dive is late with less than this share of the time that its days left are due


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
    left: Remaining,
) -> Dive | None:
    """Runs for the wagons that are `left`.

    Each limit that asks for a group must be closed or have that group as its minimum. The first dive, of seed 0,
    hurries to its end if time is short, since half a plan is worth little. Any other gives None once time is up.
    """
    first_day, slots, seconds = left.first_day, slots_of(instance.network), monitor.seconds_left
    tuner = Tuner(instance, monitor, settings, prices, lanes)
    random = np.random.default_rng(settings.seed) if settings.seed else None
    parts, prices_by_day, hurried = [NO_RUNS], {}, False

    def is_behind() -> bool:
        days_left = (instance.horizon - left.first_day) / (instance.horizon - first_day)
        return monitor.seconds_left < _ON_TIME * seconds * days_left or monitor.out_of_time

    def is_late() -> bool:
        return settings.is_rough or is_behind()

    for day in range(first_day, instance.horizon):
        left, prices_by_day[day] = replace(left, first_day=day), tuner.prices
        if len(due := np.flatnonzero((slots.day == day) & (left.limits.least[slots.row] > 0))):
            groups, limits, postponed = _filled_groups(instance, left, slots, due, tuner.flow_for(left, is_late))
            parts.append(groups)
            left = _after(instance, replace(left, limits=limits), groups)
            if postponed:
                tuner.forget()
        share = 0.0
        while instance.by_day(left.supply)[day].any():
            if is_retry := share == 1:  # every arc of the working set was full for some wagons
                tuner.forget()
            placed = NO_RUNS
            if not (is_retry and is_late()) or tuner.is_cheap:
                today = tuner.flow_for(left, is_late)
                share = PARAMETERS.first_batch if not share and tuner.is_cheap and not is_late() else 1.0
                placed = _rounded(instance, left, slots, today, share, random) if len(today.flow) else NO_RUNS
            parts.append(_standing(instance, left) if is_retry and not len(placed.wagons) else placed)
            left = _after(instance, left, parts[-1])
        hurried |= is_behind()
        if settings.seed and monitor.out_of_time:
            return None
    return Dive(joined(*parts), prices_by_day, hurried)


def _after(instance: Instance, left: Remaining, fixed: Routing) -> Remaining:
    return Remaining(
        supply_after(left.supply, fixed), limits_left(left.limits, use_of(instance, fixed)), left.first_day
    )


def _standing(instance: Instance, left: Remaining) -> Routing:
    """Today's wagons, for which no way on was found. The room that they want may be kept for groups."""
    node = np.flatnonzero(instance.by_day(left.supply)[left.first_day]) + left.first_day * instance.nodes_a_day
    return Routing(arcs_of(node, node + instance.nodes_a_day, STANDING), left.supply[node])


def _rounded(
    instance: Instance, left: Remaining, slots: Slots, today: DayFlow, share: float, random: np.random.Generator | None
) -> Routing:
    """The whole part of each flow, and `share` of the other wagons. No room is taken that later groups need."""
    arcs, flow = today.arcs, today.flow
    jitter = random.normal(0, PARAMETERS.jitter, len(flow)) if random else np.zeros(len(flow))
    tail, free = _free(instance, left, today)
    due = _due(instance, left, today) if share == 1 else np.zeros(len(today.prices))
    stock = Stock(free, slots.spare_room(left.limits), due)
    wagons = whole_wagons(today.terms, tail, _kin(instance, arcs), flow, jitter, stock, share)
    return Routing(arcs, wagons).where(wagons > 0)


def _due(instance: Instance, left: Remaining, today: DayFlow) -> Floats:
    """(R,): a dear limit is due its soft use, and on its last day all that it lacks. A place unused loses its price."""
    prices = today.prices
    lacking = np.where(prices > 0, left.limits.most, left.limits.least) * (instance.last_day <= left.first_day)
    due: Floats = np.maximum(lacking, limits_used(today.terms, today.flow, len(prices)) + PARAMETERS.nearly_due)
    return due * (np.abs(prices) > PARAMETERS.dear_price * instance.money)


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
    (tail, free), terms, room = _free(instance, left, today), today.terms, left.limits.room
    wagons, short, counted = np.zeros(len(tail), np.int64), [], terms.limit[terms.first[0] : terms.first[-1]]
    for slot in due[np.argsort(-slots.size[due], kind="stable")]:
        entries = np.flatnonzero(counted == slots.row[slot]) + terms.first[0]
        arcs, size = np.searchsorted(terms.first, entries, side="right") - 1, int(slots.size[slot])
        for _ in range(size):  # as near to the flow as the free wagons and each arc's own limits allow
            for arc in arcs[np.argsort(wagons[arcs] - today.flow[arcs], kind="stable")].tolist():
                if free[tail[arc]] and take_room(terms, arc, 1, room):
                    wagons[arc], free[tail[arc]] = wagons[arc] + 1, free[tail[arc]] - 1
                    break
        if wagons[arcs].sum() < size:
            short.append(slot)
            for arc in arcs.tolist():
                free[tail[arc]] -= take_room(terms, arc, -int(wagons[arc]), room)
            wagons[arcs] = 0
    limits = (
        slots.postponed(left.limits, np.array(short), PARAMETERS.group_penalty * instance.money)
        if short
        else left.limits
    )
    return Routing(today.arcs, wagons).where(wagons > 0), limits, bool(short)


def _free(instance: Instance, left: Remaining, today: DayFlow) -> tuple[Ints, Ints]:
    """Each arc's tail among the day's nodes, and the wagons at those nodes."""
    first_node = np.int32(left.first_day * instance.nodes_a_day)
    return today.arcs.tail - first_node, instance.by_day(left.supply)[left.first_day].flatten()
