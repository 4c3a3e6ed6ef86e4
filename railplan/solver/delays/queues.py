"""Makes the expected flows gather wagons for least groups.

Left alone, the flows bring a request's wagons in dribs, as if each could load by itself. In life they queue until they
make a group, and the queue holds half a group on average, however thin the stream. So each day of a request charges its
wagons for that day's queue, shared among them. Thin days become dear and full ones free, and as the prices are tuned
again the wagons gather on fewer days, which the spread of their arrivals picks. A day is free only once its flow
exceeds the group by about that spread, which is the group's reserve.
"""

from dataclasses import replace

import numpy as np
import polars as pl

from railplan.network.model import Floats
from railplan.solver.delays.expected import ExpectedKernel
from railplan.solver.delays.losses import chance_below
from railplan.solver.delays.relaxation import Relaxation, Response, under
from railplan.solver.instance import Limits
from railplan.solver.kernels.arcs import net_margins
from railplan.solver.monitor import Monitor
from railplan.solver.parameters import PARAMETERS
from railplan.solver.prices.search import A_WAGON, Level, settle


def gathered(kernel: ExpectedKernel, monitor: Monitor, level: Level[Response]) -> tuple[Relaxation, Response]:
    """The problem with the queues charged to its margins, and its flows.

    The charge is raised in steps. Today's wagons are certain, so today's loads are settled instead.
    """
    charged = kernel.relaxation
    group, day = (charged.network.limits[name].fill_null(0).to_numpy() for name in ("group", "day"))
    if not (group > 1).any():
        return charged, level.state
    is_ahead, free = day > charged.first_day, under(charged, _with_todays_loads(kernel, level.prices))
    for step in range(1, PARAMETERS.queue_steps + 1):
        if monitor.out_of_time:
            break
        flow, cost = level.state.used, PARAMETERS.queue_cost * kernel.money * step / PARAMETERS.queue_steps
        too_few = chance_below(PARAMETERS.queue_spread**2 * np.maximum(flow, 1), group - A_WAGON - flow)
        charge = is_ahead * cost * too_few * (group - 1) / 2 / (flow + PARAMETERS.queue_floor * group)
        charged = replace(free, terms=free.terms._replace(margin=net_margins(free.terms, charge)))
        level = settle(replace(kernel, relaxation=charged), monitor, level, kernel.care, rounds=1)
    return charged, level.state


def _with_todays_loads(kernel: ExpectedKernel, prices: Floats) -> Limits:
    """A group that today's wagons cannot fill is closed.

    A load is cut where that costs less than leaving a rest of its volume that no group can take. For the same reason it
    may wait a day, if the wagons that are due by then can take the whole volume.
    """
    network, today, most = kernel.network, kernel.relaxation.first_day, kernel.limits.most.copy()
    tails = (
        network.arcs.filter(kind="loaded", day=today).select("demand", "layer", "origin").unique(maintain_order=True)
    )
    demand, layer, origin = (column.to_numpy() for column in tails)
    at_hand = np.bincount(demand, network.supply[layer, today, origin], network.demands.height)
    due = np.bincount(demand, kernel.relaxation.supply[layer * len(network.stations) + origin, today + 1], len(at_hand))
    slots = network.limits.with_row_index("row").filter(pl.col("group") > 1)
    slots = slots.with_columns(has_later=pl.max("day").over("demand") > today).filter(day=today)
    for row, own, group, has_later in slots.select("row", "demand", "group", "has_later").iter_rows():
        loads = np.arange(group, min(at_hand[own], most[row], most[own]) + 1)
        if not len(loads) or at_hand[own] + due[own] >= most[own]:
            loads = np.append(0, loads)
        rest, price = most[own] - loads, max(prices[own], 0.0) * has_later
        lost = np.maximum(rest - rest // group * most[row], 0)
        most[row] = loads[np.argmax(loads * PARAMETERS.queue_cost * kernel.money - lost * price)]
    return kernel.limits._replace(most=most)
