"""Several loads of one request by one wagon, which runs straight back for each. It has to be fetched only once."""

from typing import NamedTuple

import numpy as np
import polars as pl

from railplan.network.arcs import empty_cost
from railplan.network.model import Floats, Ints, Network


class Series(NamedTuple):
    """By the arc of the first load: what so many `loads` cost together, or inf, and the arc of the `last`."""

    loads: int
    cost: Floats
    last: Ints


def series_of(
    network: Network, prices: Floats, arcs: pl.DataFrame, own: Floats, after: Floats, most: int
) -> list[Series]:
    """The cheapest of each length up to `most` on these ARCS of one lane, for a wagon that is at its origin.

    By arc, `own` is what the load costs, and `after` is the wagon's worth at its end.
    """
    rows = np.arange(arcs.height)
    found = [Series(1, own - after, rows)]
    between = _returns(network, prices, arcs) if most > 1 and arcs.height else None
    while between is not None and len(found) < most:
        loads, rest, last = found[-1]
        second = (between + rest).argmin(axis=1)
        if not np.isfinite(cost := own + between[rows, second] + rest[second]).any():
            break
        found.append(Series(loads + 1, cost, last[second]))
    return found


def _returns(network: Network, prices: Floats, arcs: pl.DataFrame) -> Floats:
    """(A, A): what it costs to come back from one load in time for another, or inf."""
    origin, destination = (np.array(arcs[end][0]) for end in ("origin", "destination"))
    layer, to_layer, day = (arcs[name].to_numpy() for name in ("layer", "to_layer", "day"))
    free = day + arcs["days"][0]
    back = empty_cost(network, to_layer, np.minimum(free, network.horizon - 1), destination, origin, prices)
    waits = day - (free + network.empties.days[destination, origin])[:, None]
    cost = back[:, None] + waits * network.standing.cost[[origin, destination]].min()
    return np.where((waits >= 0) & (to_layer[:, None] == layer), cost, np.inf)
