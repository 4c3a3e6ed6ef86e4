"""What decides between plans of equal profit: fewer empty kilometres, and then earlier loading."""

import numpy as np

from railplan.network.model import Floats
from railplan.solver.kernels.grid import EMPTY, Arcs
from railplan.solver.model import Instance


def empty_distance(instance: Instance, arcs: Arcs) -> Floats:
    """(A,): kilometres on empty arcs, and 0 on the others."""
    empties, lane = instance.network.empties, (arcs.tail % instance.stations, arcs.head % instance.stations)
    km = np.where(np.isnan(empties.km[lane]), instance.parameters.km_a_day * empties.days[lane], empties.km[lane])
    return np.where(arcs.listed == EMPTY, km, 0.0)


def loading_day(instance: Instance, arcs: Arcs) -> Floats:
    """(A,): the day of a listed arc, counted from 1, and 0 on the others."""
    return np.where(arcs.listed >= 0, arcs.tail // instance.nodes_a_day + 1.0, 0.0)
