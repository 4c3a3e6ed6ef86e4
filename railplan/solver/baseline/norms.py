"""The norms that a team works out once a month: what a wagon's day is worth, and the empty run after each load.

Requests are ranked by their yield a day, and accepted until the fleet's days are used up. The last one's yield is the
rent. Wagons unloaded from the accepted requests are then matched to their loadings as cheaply as can be, and the dual
prices of that match say how dear each station is to end at. That changes the yields, so the two steps are repeated.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from railplan.network.model import NONE, Floats, Ints, Network
from railplan.solver.baseline.transport import best_flows

PASSES = 4
NEAREST = 40  # loading stations that an unloading station may be matched to


@dataclass(frozen=True, eq=False)
class Norms:
    rent: float
    onward: Floats  # (N,) the cost, in tariff and rent, of the empty run after a load that ends at a station


def norms_of(network: Network) -> Norms:
    demands = network.demands.filter(pl.col("days").is_not_null(), pl.col("wagons") > 0)
    size = len(network.stations)
    if demands.is_empty():
        return Norms(0.0, np.zeros(size))
    origin, destination, days, rate, wagons = (
        demands[c].to_numpy() for c in ("origin", "destination", "days", "rate", "wagons")
    )
    wagon_days = network.supply.sum(axis=(0, 2)).cumsum().sum()
    onward, fetch, empty_days, rent = np.zeros(size), np.zeros(size), 0.0, 0.0
    for number in range(1, PASSES + 1):
        cycle = days + empty_days
        yields = (rate - onward[destination] - fetch[origin] + rent * empty_days) / cycle
        best_first = np.argsort(-yields, kind="stable")
        days_before = (wagons * cycle)[best_first].cumsum() - (wagons * cycle)[best_first]
        taken = best_first[(days_before <= wagon_days) & ((yields[best_first] > 0) | (days_before == 0))]
        rent += (max(yields[taken[-1]], 0.0) * (len(taken) < len(yields)) - rent) / number
        unloaded, loaded = (
            np.bincount(end[taken], wagons[taken], size).astype(np.int64) for end in (destination, origin)
        )
        leaving, reaching, empty_days = _match(network, unloaded, loaded, rent)
        onward, fetch = onward + (leaving - onward) / number, fetch + (reaching - fetch) / number
    return Norms(rent, onward)


def _match(network: Network, unloaded: Ints, loaded: Ints, rent: float) -> tuple[Floats, Floats, float]:
    """(N,) what leaving and what reaching each station adds to the cost of an empty run, and its mean days."""
    origins, empties = np.flatnonzero(loaded), network.empties
    here = np.arange(len(loaded))[:, None] == origins
    cost = np.where(here, 0.0, empties.tariff[:, origins] + empties.fee + rent * empties.days[:, origins])
    near = np.argsort(cost, axis=1, kind="stable")[:, :NEAREST]
    cost, days = np.take_along_axis(cost, near, axis=1), np.take_along_axis(empties.days[:, origins], near, axis=1)
    known = np.isfinite(cost)
    dearest = float(cost.max(where=known, initial=0.0))
    gain = np.where(known, dearest - cost, 0.0)
    flow, price = best_flows(unloaded, loaded[origins], np.where(known, near, NONE), gain)
    leaving = dearest - np.maximum(gain - price[near], 0.0).max(axis=1)
    reaching = np.zeros(len(loaded))
    reaching[origins] = -price
    shift = np.average(reaching[origins], weights=loaded[origins])
    reaching[origins] -= shift
    return leaving + shift, reaching, float((flow * days).sum() / max(flow.sum(), 1))
