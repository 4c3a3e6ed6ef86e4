"""What decides between plans of equal profit: fewer empty kilometres, and then earlier loading."""

import numpy as np

from railplan.network.arcs import EMPTY
from railplan.network.model import Floats, Ints
from railplan.solve.pricing import Pricer

_KM_A_DAY = 300.0  # stands in for a distance that the routes do not give


def empty_distance(pricer: Pricer, arcs: Ints) -> Floats:
    """(A,): kilometres on empty arcs, and 0 on the others."""
    lane = arcs[0] % pricer.stations, arcs[1] % pricer.stations
    km = pricer.network.km[lane]
    return np.where(arcs[2] == EMPTY, np.where(np.isnan(km), _KM_A_DAY * pricer.network.empty_days[lane], km), 0.0)


def loading_day(pricer: Pricer, arcs: Ints) -> Floats:
    """(A,): the day of a loaded arc, counted from 1, and 0 on the others."""
    return np.where(arcs[2] >= 0, arcs[0] // pricer.nodes_a_day + 1.0, 0.0)
