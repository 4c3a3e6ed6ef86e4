"""The cost of a wagon for a small request that the plan declines, and its worth afterwards.

At the plan's prices a declined request has no limit, so both figures may count shuttling with more of its loads than it
asks for. That would make it look cheap. Here they are found again without its own loads.

The passes look only at stations near the request, and leave out bans and the prices of quotas and storage. That can
only make a break-even rate lower, so "at least" still holds.
"""

from collections.abc import Iterator

import numpy as np
import polars as pl

from railplan.model.plan import Plan
from railplan.network.model import Floats, Ints, Network, Proof, Solution

_NEAR_STATIONS = 16
_MOST_REQUESTS = 30  # each takes two passes over the days
_TIE = 1e-6
_OWN_LOAD = ["request_id", "period", "wagon_type", "condition", "date"]
_TAIL, _HEAD = ("layer", "day", "origin"), ("to_layer", "arrival", "destination")


def without_own_loads(plan: Plan, network: Network, solution: Solution) -> pl.DataFrame | None:
    """`fetch_cost` and `worth` for each load of the requests that this concerns, if any. None under delays."""
    small, worth = _outrun_by_one_wagon(plan, network), solution.proof.worth
    if small.is_empty() or plan.case.delays.height:
        return None
    arcs = _priced(network, solution.proof)
    own = arcs.filter(pl.col("demand").is_in(small["demand"].implode()))
    is_best = own["gain"].to_numpy() + _at(own, _HEAD, worth) >= _at(own, _TAIL, worth) - _TIE
    chosen = own.filter(is_best)["demand"].unique().sort().head(_MOST_REQUESTS)
    if chosen.is_empty():
        return None
    found = pl.concat(_repriced(own.filter(demand=demand), arcs, network, solution) for demand in chosen)
    found = found.with_columns(date=pl.lit(plan.case.settings.start) + pl.duration(days="day"))
    found = found.join(small.select("demand", "request_id", "period"), "demand").join(network.layers, "layer")
    return found.select(*_OWN_LOAD, "fetch_cost", "worth").cast({"condition": pl.String}).unique(_OWN_LOAD)


def _outrun_by_one_wagon(plan: Plan, network: Network) -> pl.DataFrame:
    """The declined demands whose rate pays for the way back, and whose window holds more rounds than they ask for."""
    declined = plan.requests.filter(served=0).select("request_id", "period")
    demands = network.demands.drop_nulls("days").join(declined, ["request_id", "period"], "semi")
    back = demands["destination"].to_numpy(), demands["origin"].to_numpy()
    demands = demands.with_columns(back_days=network.empties.days[back], back_tariff=network.empties.tariff[back])
    rounds = (pl.col("last_day") - pl.col("first_day")) // (pl.col("days") + pl.col("back_days")) + 1
    pays = pl.col("rate") > pl.col("back_tariff") * network.empties.factor.min(initial=1.0)
    return demands.filter(pays, rounds > pl.col("wagons"))


def _priced(network: Network, proof: Proof) -> pl.DataFrame:
    """The listed arcs, with their `gain` after the prices of their limits."""
    limits = network.arcs.select("limits").with_row_index("arc").filter(pl.col("limits").list.len() > 0)
    arc, limit = limits.explode("limits").to_numpy().T
    charged = np.bincount(arc, proof.prices[limit], network.arcs.height)
    arrival = (pl.col("day") + pl.col("days")).clip(upper_bound=network.horizon)
    arcs = network.arcs.with_columns(gain=pl.col("margin") - charged, arrival=arrival)
    return arcs.select("demand", *_TAIL, *_HEAD, "gain").rechunk()


def _at(arcs: pl.DataFrame, node: tuple[str, ...], by_node: Floats) -> Floats:
    return by_node[_nodes(arcs, node)]


def _nodes(arcs: pl.DataFrame, node: tuple[str, ...]) -> tuple[Ints, ...]:
    return tuple(arcs.get_column(axis).to_numpy() for axis in node)


def _by_day(
    arcs: pl.DataFrame, near: Ints, days: range, own: tuple[str, ...], other: tuple[str, ...]
) -> Iterator[tuple[int, tuple[Ints, Ints], tuple[Ints, ...], Floats]]:
    """For each day, the arcs whose `own` end is near: its layer and place in `near`, their `other` end, and gain."""
    arcs = arcs.select(*own, *other, "gain").filter(pl.col(own[2]).is_in(near.tolist()))
    (layer, on, station), far, gain = _nodes(arcs, own), _nodes(arcs, other), arcs["gain"].to_numpy()
    for day in days:
        rows = np.flatnonzero(on == day)
        yield day, (layer[rows], near.searchsorted(station[rows])), tuple(axis[rows] for axis in far), gain[rows]


def _repriced(own: pl.DataFrame, arcs: pl.DataFrame, network: Network, solution: Solution) -> pl.DataFrame:
    demand, origin, destination = own.select("demand", "origin", "destination").row(0)
    nearest = np.argsort(network.empties.tariff[:, origin], kind="stable")[:_NEAR_STATIONS]
    near = np.unique([origin, destination, *nearest])
    is_near = np.isin(np.arange(len(network.stations)), near)
    touching = is_near[arcs["origin"].to_numpy()] | is_near[arcs["destination"].to_numpy()]
    others = arcs.filter(touching & (arcs["demand"].to_numpy() != demand))
    days = range(own["day"].to_numpy().min(), own["day"].to_numpy().max() + 1)
    fetch_cost = _forward(others, near, days, network, solution)
    worth = _backward(others, near, days, network, solution.proof)
    return own.with_columns(fetch_cost=_at(own, _TAIL, fetch_cost), worth=_at(own, _HEAD, worth))


def _backward(arcs: pl.DataFrame, near: Ints, days: range, network: Network, proof: Proof) -> Floats:
    """(K, H + 1, N): the most that a wagon earns by the empty runs, standing and `arcs`."""
    empties, worth, everywhere = network.empties, proof.worth.copy(), np.arange(len(network.stations))
    costs = empties.tariff[near] * empties.factor[:, None, None] + empties.fee  # (K, near, N)
    for day, places, heads, gain in _by_day(arcs, near, days[::-1], _TAIL, _HEAD):
        running = worth[:, np.minimum(day + empties.days[near], network.horizon), everywhere] - costs
        best = np.maximum(running.max(axis=2), worth[:, day + 1, near] - network.standing.cost[near])
        np.maximum.at(best, places, gain + worth[heads])
        worth[:, day, near] = np.minimum(best, worth[:, day, near])
    return worth


def _forward(arcs: pl.DataFrame, near: Ints, days: range, network: Network, solution: Solution) -> Floats:
    """(K, H, N): the least that is given up to have a wagon at a node by the same."""
    empties, cost, everywhere = network.empties, solution.fetch_cost.copy(), np.arange(len(network.stations))
    costs = empties.tariff.T[near] * empties.factor[:, None, None] + empties.fee  # (K, near, N)
    for day, places, tails, gain in _by_day(arcs, near, days[1:], _HEAD, _TAIL):
        left = day - empties.days.T[near]
        running = np.where(left >= 0, cost[:, left.clip(0), everywhere] + costs, np.inf)
        least = np.minimum(running.min(axis=2), cost[:, day - 1, near] + network.standing.cost[near])
        least = np.where(network.supply[:, day, near] > 0, np.minimum(least, solution.proof.worth[:, day, near]), least)
        np.minimum.at(least, places, cost[tails] - gain)
        cost[:, day, near] = np.maximum(least, cost[:, day, near])
    return cost
