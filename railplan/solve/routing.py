"""Whole wagons on runs, in the solver's node numbers."""

from typing import NamedTuple

import numpy as np
import polars as pl

from railplan.network.arcs import EMPTY, STANDING
from railplan.network.model import NONE, RUNS, Flags, Floats, Ints
from railplan.network.rules.idle import idle_cost, standing_wagons
from railplan.solve.graph import arc_margins
from railplan.solve.limits import penalties, uses
from railplan.solve.pricing import Pricer


class Routing(NamedTuple):
    """Wagons that are on no run stand."""

    arcs: Ints  # (3, A) tail, head, and a row of `Network.loads` or EMPTY
    wagons: Ints  # (A,)

    def where(self, chosen: Flags) -> "Routing":
        return Routing(self.arcs[:, chosen], self.wagons[chosen])


NO_RUNS = Routing(np.zeros((3, 0), np.int32), np.zeros(0, np.int64))


def joined(*parts: Routing) -> Routing:
    """The runs of all parts, sorted by tail, each arc once, without standing."""
    arcs, wagons = np.hstack([part.arcs for part in parts]), np.concatenate([part.wagons for part in parts])
    distinct, place = distinct_arcs(arcs)
    summed = Routing(distinct, np.bincount(place, wagons, distinct.shape[1]).astype(np.int64))
    return summed.where((summed.wagons > 0) & (distinct[2] != STANDING))


def distinct_arcs(arcs: Ints) -> tuple[Ints, Ints]:
    """The distinct columns of (3, A), sorted by tail, and where each given column went."""
    order = np.lexsort(arcs[::-1])
    ordered = arcs[:, order]
    new = (np.diff(ordered, prepend=-9) != 0).any(axis=0)
    place = np.empty(len(order), np.int64)
    place[order] = new.cumsum() - 1
    return ordered[:, new].astype(np.int32), place


def supply_after(pricer: Pricer, routing: Routing) -> Ints:
    """The net change at each node once these runs are carried out."""
    supply = pricer.supply.copy()
    np.subtract.at(supply, routing.arcs[0], routing.wagons)
    np.add.at(supply, routing.arcs[1], routing.wagons)
    return supply


def standing(pricer: Pricer, routing: Routing) -> Ints:
    """(H, K, N): the wagons that stand at each node."""
    return standing_wagons(pricer.by_day(supply_after(pricer, routing))[: pricer.horizon])


def with_standing(pricer: Pricer, routing: Routing) -> Routing:
    """The runs and the standing arcs in use."""
    wagons = standing(pricer, routing).ravel()
    node = np.flatnonzero(wagons)
    stays = np.vstack([node, node + pricer.nodes_a_day, np.full(len(node), STANDING)])
    return Routing(np.hstack([routing.arcs, stays]), np.concatenate([routing.wagons, wagons[node]]))


def limits_used(pricer: Pricer, routing: Routing) -> Floats:
    arcs, wagons = routing.where(routing.arcs[2] >= 0)
    return uses(pricer.load_limits[arcs[2]], wagons.astype(np.float64), len(pricer.limits.most))


def profit_of(pricer: Pricer, routing: Routing) -> float:
    earned = float((arc_margins(pricer, routing.arcs) * routing.wagons).sum())
    idle = idle_cost(standing(pricer, routing), pricer.network.idle_cost)
    return earned - idle - penalties(pricer.limits, limits_used(pricer, routing))


def runs_of(pricer: Pricer, routing: Routing) -> pl.DataFrame:
    """As a RUNS table."""
    tail, head, load = routing.arcs
    day, kind, origin = np.unravel_index(tail, (pricer.days, pricer.types, pricer.stations))
    demand = np.append(pricer.network.loads["demand"].to_numpy(), NONE)[load]  # EMPTY reads the last entry
    return pl.DataFrame([kind, day, origin, head % max(pricer.stations, 1), demand, routing.wagons], RUNS, orient="col")


def routing_of(pricer: Pricer, runs: pl.DataFrame) -> Routing:
    """From a RUNS table. Where a run is listed twice among the loads, it takes the better-paid one."""
    network, key = pricer.network, ["type", "day", "origin", "destination", "demand"]
    loads = network.loads.with_row_index("load").sort("rate", maintain_order=True).unique(key, keep="last")
    runs = runs.join(loads.select(*key, "days", pl.col("load").cast(pl.Int64)), key, "left")
    kind, day, origin, destination = (runs[name].to_numpy() for name in key[:4])
    load = runs["load"].fill_null(EMPTY).to_numpy()
    days = np.where(load == EMPTY, network.empty_days[origin, destination], runs["days"].fill_null(0).to_numpy())
    arcs = np.vstack([*pricer.ends(kind, day, origin, destination, days), load])
    return joined(Routing(arcs, runs["wagons"].to_numpy()))
