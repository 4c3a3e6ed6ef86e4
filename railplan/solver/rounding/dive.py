"""From prices to whole wagons, one day at a time.

Today's soft flow is rounded and carried out, and the prices are tuned again for the wagons and limits that are left.
Only today is ever fixed, so every wagon's future stays free to make up for the rounding. Towards the horizon each
wagon has one load left at most, and such a problem has whole answers by itself.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from railplan.network.model import Floats
from railplan.solver.limits import limits_left
from railplan.solver.model import Instance
from railplan.solver.monitor import Monitor
from railplan.solver.prices.lanes import Lanes
from railplan.solver.prices.proof import Remaining
from railplan.solver.rounding.groups import slots_of
from railplan.solver.rounding.one_day import filled_groups, rounded
from railplan.solver.rounding.tuner import DiveSettings, Tuner
from railplan.solver.routing import Routing, joined, split_at, supply_after, use_of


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
            groups, limits, postponed = filled_groups(instance, left, slots, due, tuner.flow_for(left, is_late))
            parts.append(groups)
            left = _after(instance, replace(left, limits=limits), groups)
            if postponed:
                tuner.forget()
        while instance.by_day(left.supply)[day].any():
            if share == 1:  # every arc of the working set was full for some wagons
                tuner.forget()
            today = tuner.flow_for(left, is_late)
            share = instance.parameters.first_batch if not share and tuner.is_cheap and not is_late() else 1.0
            parts.append(rounded(instance, left, slots, today, share, random))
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
