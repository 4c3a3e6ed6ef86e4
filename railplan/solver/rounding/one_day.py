"""Rounds the soft flow that leaves on one day."""

import numpy as np

from railplan.network.model import NONE, Floats, Ints
from railplan.solver.kernels.grid import Arcs, limits_used
from railplan.solver.kernels.whole_wagons import Stock, whole_wagons
from railplan.solver.limits import Limits
from railplan.solver.model import Instance
from railplan.solver.prices.proof import Remaining
from railplan.solver.rounding.groups import Slots, postponed
from railplan.solver.rounding.tuner import DayFlow
from railplan.solver.routing import Routing


def rounded(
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


def filled_groups(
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
