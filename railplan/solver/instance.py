"""A network laid out as arrays, with its limits and their part of the profit and of the bound."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from railplan.network.model import FAR, Flags, Floats, Ints, Network
from railplan.solver.kernels.arcs import ArcTerms, FlatNetwork, least_by_limit
from railplan.solver.parameters import PARAMETERS


class Limits(NamedTuple):
    """(R,) each. Row r charges `overflow` for each wagon above `most`, and `penalty` for each one short of `least`."""

    most: Floats
    least: Floats  # at most `most`
    penalty: Floats
    overflow: Floats  # inf on a hard limit; no price needs to be higher

    @property
    def closed(self) -> Flags:
        """The limits that let no wagon through."""
        closed: Flags = (self.most <= 0) & np.isinf(self.overflow)
        return closed

    @property
    def room(self) -> Floats:
        """The wagons that may count against each limit, at whatever cost."""
        return np.where(np.isinf(self.overflow), self.most, np.inf)


@dataclass(frozen=True, eq=False)
class Instance:
    """It is built once for a solve and never changed, so threads can share it."""

    network: Network
    flat: FlatNetwork
    tail: Ints  # (L,) of the listed arcs
    supply: Ints  # by node number
    limits: Limits
    last_day: Floats  # (R,) the last day on which a wagon can leave and count against each limit
    money: float  # what a load is typically worth; every temperature and tolerance is a share of it
    constant: float  # the part of profit and bound that no plan changes

    @property
    def horizon(self) -> int:
        return self.network.horizon

    @property
    def stations(self) -> int:
        return int(self.network.supply.shape[2])

    @property
    def layers(self) -> int:
        return int(self.network.supply.shape[0])

    @property
    def nodes_a_day(self) -> int:
        return self.layers * self.stations

    @property
    def has_groups(self) -> bool:
        return bool((self.network.limits["group"] > 1).any())

    @property
    def budget(self) -> float:
        """Of work. With groups the bound is out of reach, so less is spent."""
        return PARAMETERS.group_budget if self.has_groups else PARAMETERS.budget

    def by_day(self, nodes: np.ndarray) -> np.ndarray:
        """A node array seen as (day, layer, station)."""
        return nodes.reshape(len(nodes) // max(self.nodes_a_day, 1), self.layers, self.stations)


@dataclass(frozen=True, eq=False)
class Remaining:
    """The wagons and limits that are still to plan. No wagon is free before `first_day`."""

    supply: Ints  # by node number
    limits: Limits
    first_day: int = 0


def is_large(network: Network) -> bool:
    """Whether each careful step of a solve takes seconds."""
    return network.arcs.height > PARAMETERS.large_arcs


def stake_of(bound: float, turnover: float) -> float:
    """What the solver takes a gap as a share of: the bound, unless that is no measure of the money to be moved.

    Costs can eat up the revenue and leave a bound near 0, and penalties that no plan avoids can dwarf the rest.
    """
    size = min(-bound, turnover) if bound < 0 < turnover else abs(bound)
    return max(size, PARAMETERS.least_stake * turnover)


def limits_of(network: Network) -> Limits:
    most, least, penalty, overflow = (network.limits[name].to_numpy().astype(np.float64) for name in Limits._fields)
    return Limits(most, np.minimum(least, most), penalty, overflow)


def constant_of(network: Network) -> float:
    """The network's own, less the penalties for the part of a minimum above the most, which `Limits` leaves out."""
    limits = network.limits
    unavoidable = limits["penalty"] * (limits["least"] - limits["most"]).clip(lower_bound=0)
    return network.constant - float(unavoidable.to_numpy().sum())


def limits_value(limits: Limits, prices: Floats) -> float:
    """Σ max(price × most, price × least, −penalty × least)."""
    return float(np.maximum(prices * limits.most, np.maximum(prices, -limits.penalty) * limits.least).sum())


def limits_cost(limits: Limits, used: Floats) -> float:
    """Penalties and overflow."""
    above = np.where(np.isinf(limits.overflow), 0.0, limits.overflow) * np.maximum(used - limits.most, 0)
    return float((above + limits.penalty * np.maximum(limits.least - used, 0)).sum())


def limits_left(limits: Limits, used: Floats) -> Limits:
    """What is left for other wagons."""
    return limits._replace(most=np.maximum(limits.most - used, 0), least=np.maximum(limits.least - used, 0))


def lowest_prices(limits: Limits) -> Floats:
    """No price needs to be lower: minus the penalty where there is a minimum, else 0."""
    return np.where(limits.least > 0, -limits.penalty, 0.0)


def valid_prices(limits: Limits, prices: Floats) -> Floats:
    return np.clip(prices, lowest_prices(limits), limits.overflow) + 0.0  # and no −0.0


def missed_wagons(limits: Limits, prices: Floats, used: Floats) -> Floats:
    """How far each use is from one that its price would suit: the breach of complementary slackness."""
    highest = np.where(prices >= limits.overflow, np.inf, np.where(prices >= 0, limits.most, limits.least))
    lowest = np.where(prices > 0, limits.most, np.where(prices > lowest_prices(limits), limits.least, 0))
    missed: Floats = np.maximum(used - highest, 0) + np.maximum(lowest - used, 0)
    return missed


def instance_of(network: Network) -> Instance:
    layers, horizon, stations = network.supply.shape
    longest = max(1, network.empties.days.max(initial=0), network.arcs["days"].to_numpy().max(initial=0))
    supply = np.zeros((horizon + min(int(longest), horizon), layers, stations), np.int64)
    supply[:horizon] = network.supply.transpose(1, 0, 2)
    tail, head = node_numbers(network, network.arcs)
    flat = _flattened(network, tail, head)
    return Instance(
        network=network,
        flat=flat,
        tail=tail,
        supply=supply.ravel(),
        limits=limits_of(network),
        last_day=_last_days(network, flat),
        money=typical_amount(network),
        constant=constant_of(network),
    )


def node_numbers(network: Network, arcs: pl.DataFrame) -> tuple[Ints, Ints]:
    """The nodes that rows of ARCS leave from and arrive at. A run longer than the horizon counts as that long."""
    layers, horizon, stations = network.supply.shape
    arrival = pl.col("day") + pl.col("days").clip(upper_bound=horizon)
    tail, head = arcs.select(
        tail=(pl.col("day") * layers + pl.col("layer")) * stations + pl.col("origin"),
        head=(arrival * layers + pl.col("to_layer")) * stations + pl.col("destination"),
    )
    return tail.to_numpy().astype(np.int32), head.to_numpy().astype(np.int32)


def typical_amount(network: Network) -> float:
    """The mean rate of a wagon asked for, and a day's standing."""
    wagons, idle = (
        network.demands["wagons"].to_numpy(),
        float(network.standing.cost.sum() / max(len(network.stations), 1)),
    )
    for column in ("rate", "shortfall_penalty"):  # a penalty can be huge, to mean "must"
        if amount := float(
            (network.demands[column].fill_null(0).abs().to_numpy() * wagons).sum() / max(wagons.sum(), 1)
        ):
            return amount + idle
    return idle or 1.0


def listed_terms(arcs: pl.DataFrame) -> ArcTerms:
    """Of rows of ARCS."""
    first = np.append(0, arcs["limits"].list.len().to_numpy().cumsum()).astype(np.uint32)
    rows = arcs["limits"].explode().drop_nulls().to_numpy()
    return ArcTerms(_own(arcs["margin"].to_numpy(), np.float64), first, _own(rows, np.int32))


def whole(instance: Instance) -> Remaining:
    return Remaining(instance.supply, instance.limits)


def opening_prices(network: Network, left: float) -> Floats:
    """Prices at which a load of average length leaves a wagon `left`, and any other about the same a day.

    No request then draws the whole fleet.
    """
    demands, prices = network.demands, np.zeros(network.limits.height)
    price = pl.col("rate") - left * pl.col("days") / pl.col("days").mean()
    prices[: demands.height] = demands.select(price.fill_null(0).clip(0)).to_series()
    return prices


def _own(values: np.ndarray, dtype: type) -> np.ndarray:
    """Each array gets one type and is writable, so that one compiled kernel serves every case."""
    return np.require(values, dtype, ["C", "W"])


def _flattened(network: Network, tail: Ints, head: Ints) -> FlatNetwork:
    empties = network.empties
    return FlatNetwork(
        first=np.append(0, np.bincount(tail, minlength=network.supply.size).cumsum()).astype(np.uint32),
        head=head.astype(np.uint32),
        terms=listed_terms(network.arcs),
        standing_cost=_own(network.standing.cost, np.float64),
        standing_limit=_own(network.standing.limit, np.int32),
        fee=float(empties.fee),
        factor=_own(empties.factor, np.float64),
        tariff=_own(empties.tariff, np.float64),
        pattern=_own(empties.quotas.pattern, np.int32),
        scopes=_own(empties.quotas.scopes, np.int32),
        quota_limits=_own(empties.quotas.limits, np.int32),
    )


def _last_days(network: Network, flat: FlatNetwork) -> Floats:
    least = least_by_limit(flat.terms, -network.arcs["day"].to_numpy().astype(np.float64), network.limits.height)
    last = np.append(np.where(least < FAR, -least, -1.0), 0.0)  # NONE falls on the spare last place
    days = np.arange(network.horizon, dtype=np.float64)
    last[flat.standing_limit] = days[:, None]
    for day, rows in enumerate(flat.quota_limits.transpose(1, 0, 2)):
        last[rows] = np.maximum(last[rows], day)
    return last[:-1]
