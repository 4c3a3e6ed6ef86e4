"""Whole wagons on runs, in the solver's node numbers, and how far given runs can be carried out."""

from typing import NamedTuple

import numpy as np
import polars as pl

from railplan.network.arcs import summed, with_arcs
from railplan.network.model import KIND, NONE, Flags, Floats, Ints, Network
from railplan.solver.instance import Instance, Remaining, instance_of, limits_cost, limits_left, node_numbers
from railplan.solver.kernels.arcs import EMPTY, STANDING, Arcs, counts_against, limits_used, terms_of
from railplan.solver.kernels.whole_wagons import carry


class Routing(NamedTuple):
    """In a plan, the wagons that are on no run stand."""

    arcs: Arcs
    wagons: Ints  # (A,)

    def where(self, chosen: Flags | Ints) -> "Routing":
        return Routing(self.arcs.where(chosen), self.wagons[chosen])


def arcs_of(tail: Ints, head: Ints, listed: Ints | int) -> Arcs:
    return Arcs(*(np.array(column, np.int32) for column in np.broadcast_arrays(tail, head, listed)))


NO_RUNS = Routing(arcs_of(np.zeros(0, int), np.zeros(0, int), EMPTY), np.zeros(0, np.int64))


def distinct_arcs(*parts: Arcs) -> tuple[Arcs, Ints]:
    """The distinct arcs of all parts, sorted by tail, and where each given arc went."""
    columns = np.hstack([np.vstack(part) for part in parts])
    order = np.lexsort(columns[::-1])
    ordered = columns[:, order]
    new = (np.diff(ordered, prepend=STANDING - 1) != 0).any(axis=0)
    place = np.empty(len(order), np.int64)
    place[order] = new.cumsum() - 1
    return arcs_of(*ordered[:, new]), place


def joined(*parts: Routing) -> Routing:
    """The runs of all parts, sorted by tail, each arc once, without standing."""
    arcs, place = distinct_arcs(*(part.arcs for part in parts))
    wagons = np.bincount(place, np.concatenate([part.wagons for part in parts]), len(arcs.tail)).astype(np.int64)
    return Routing(arcs, wagons).where((wagons > 0) & (arcs.listed != STANDING))


def supply_after(supply: Ints, routing: Routing) -> Ints:
    """The net change at each node once these runs are carried out."""
    supply = supply.copy()
    np.subtract.at(supply, routing.arcs.tail, routing.wagons)
    np.add.at(supply, routing.arcs.head, routing.wagons)
    return supply


def standing(instance: Instance, routing: Routing) -> Ints:
    """(H, K, N): the wagons that stand at each node."""
    return instance.by_day(supply_after(instance.supply, routing))[: instance.horizon].cumsum(axis=0)


def with_standing(instance: Instance, routing: Routing) -> Routing:
    """The runs, and after them the standing arcs in use."""
    wagons = standing(instance, routing).ravel()
    node = np.flatnonzero(wagons)
    stays = arcs_of(node, node + instance.nodes_a_day, STANDING)
    arcs = Arcs(*(np.concatenate(columns) for columns in zip(routing.arcs, stays, strict=True)))
    return Routing(arcs, np.concatenate([routing.wagons, wagons[node]]))


def split_at(instance: Instance, routing: Routing, day: int) -> tuple[Routing, Routing, Remaining]:
    """The runs that leave before `day`, the later arcs with standing, and the problem that the earlier runs leave."""
    whole, first_node = with_standing(instance, routing), day * instance.nodes_a_day
    past, later = whole.where(whole.arcs.tail < first_node), whole.where(whole.arcs.tail >= first_node)
    left = Remaining(supply_after(instance.supply, past), limits_left(instance.limits, use_of(instance, past)), day)
    return routing.where(routing.arcs.tail < first_node), later, left


def use_of(instance: Instance, routing: Routing) -> Floats:
    """(R,): the wagons that these arcs count against each limit."""
    return limits_used(
        terms_of(instance.flat, routing.arcs), routing.wagons.astype(np.float64), len(instance.limits.most)
    )


def routed_profit(instance: Instance, routing: Routing) -> float:
    whole = with_standing(instance, routing)
    earned = float((terms_of(instance.flat, whole.arcs).margin * whole.wagons).sum())
    return earned - limits_cost(instance.limits, use_of(instance, whole)) + instance.constant


def runs_of(instance: Instance, routing: Routing) -> pl.DataFrame:
    """As RUNS."""
    tail, head, listed = routing.arcs
    row, origin = np.divmod(tail, max(instance.stations, 1))
    columns = {"layer": row % instance.layers, "day": row // instance.layers, "origin": origin}
    runs = pl.DataFrame(columns | {"destination": head % max(instance.stations, 1), "wagons": routing.wagons})
    source = pl.Series(listed).set(pl.Series(listed < 0), None)
    unlisted = pl.Series(["standing", "empty"], dtype=KIND).gather((listed == EMPTY).astype(np.int64))
    return summed(
        runs.with_columns(
            kind=instance.network.arcs["kind"].gather(source).fill_null(unlisted),
            demand=instance.network.arcs["demand"].gather(source).fill_null(NONE),
        )
    )


def routing_of(instance: Instance, runs: pl.DataFrame) -> Routing:
    """From RUNS, sorted by tail and with any standing arcs. Those that the rules forbid are dropped."""
    runs = with_arcs(instance.network, summed(runs))
    unlisted = pl.when(pl.col("kind") == "empty").then(EMPTY).otherwise(STANDING)
    listed = runs.select(pl.col("listed").fill_null(unlisted)).to_series().to_numpy()
    routing = Routing(arcs_of(*node_numbers(instance.network, runs), listed), runs["wagons"].to_numpy())
    return routing.where(np.lexsort(routing.arcs[::-1]))


def carry_out(network: Network, runs: pl.DataFrame) -> pl.DataFrame:
    """The RUNS that can be carried out. Where a station is short of wagons, its loaded runs go first."""
    instance = instance_of(network)
    return runs_of(instance, carried(instance, routing_of(instance, runs)))


def possible_routing(instance: Instance, runs: pl.DataFrame | None) -> Routing:
    """What can be carried out of a known plan's RUNS, if there is one."""
    return NO_RUNS if runs is None or runs.is_empty() else joined(carried(instance, joined(routing_of(instance, runs))))


def carried(instance: Instance, orders: Routing) -> Routing:
    """A group that falls short is called off, which may leave later ones short in their turn."""
    orders = orders.where(np.lexsort((-orders.arcs.listed, orders.arcs.tail)))
    terms, group = terms_of(instance.flat, orders.arcs), instance.network.limits["group"].to_numpy()
    ordered = np.array(orders.wagons, np.int64)
    while True:
        going = carry(
            orders.arcs, terms, ordered, instance.supply.reshape(-1, instance.nodes_a_day).copy(), instance.limits.room
        )
        used = limits_used(terms, going.astype(np.float64), len(group))
        short = (used > 0) & (used < group)
        if not short.any():
            return Routing(orders.arcs, going).where(going > 0)
        ordered[counts_against(terms, short)] = 0
