"""A network laid out for the kernels. It is built once for a solve and never changed, so threads can share it."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from railplan.network.model import Floats, Ints, Network
from railplan.solver.kernels.grid import FAR, ArcTerms, FlatNetwork, least_by_limit
from railplan.solver.limits import Limits, limits_of, unavoidable_penalties
from railplan.solver.parameters import Parameters


@dataclass(frozen=True, eq=False)
class Instance:
    network: Network
    parameters: Parameters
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
    def is_large(self) -> bool:
        """Whether a further attempt at whole wagons takes seconds."""
        return len(self.tail) > self.parameters.patient_arcs

    @property
    def listed(self) -> ArcTerms:
        return ArcTerms(self.flat.margin, self.flat.first_limit, self.flat.limit)

    def stake(self, bound: float, turnover: float) -> float:
        """What the solver takes a gap as a share of: the bound, unless that is no measure of the money to be moved.

        Costs can eat up the revenue and leave a bound near 0, and penalties that no plan avoids can dwarf the rest.
        """
        size = min(-bound, turnover) if bound < 0 < turnover else abs(bound)
        return max(size, self.parameters.least_stake * turnover)

    def by_day(self, nodes: np.ndarray) -> np.ndarray:
        """A node array seen as (day, layer, station)."""
        return nodes.reshape(len(nodes) // max(self.nodes_a_day, 1), self.layers, self.stations)


def instance_of(network: Network, parameters: Parameters, constant: float = 0.0) -> Instance:
    """`constant` is what was earned outside this network, so that a gap is measured against the whole."""
    layers, horizon, stations = network.supply.shape
    longest = max(1, network.empties.days.max(initial=0), network.arcs["days"].to_numpy().max(initial=0))
    supply = np.zeros((horizon + min(int(longest), horizon), layers, stations), np.int64)
    supply[:horizon] = network.supply.transpose(1, 0, 2)
    tail, head = node_numbers(network, network.arcs)
    flat = _flattened(network, tail, head)
    return Instance(
        network=network,
        parameters=parameters,
        flat=flat,
        tail=tail,
        supply=supply.ravel(),
        limits=limits_of(network),
        last_day=_last_days(network, flat),
        money=typical_amount(network),
        constant=constant - unavoidable_penalties(network),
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


def _flattened(network: Network, tail: Ints, head: Ints) -> FlatNetwork:
    """Each array gets one type and is writable, so that one compiled kernel serves every case."""
    empties, limits = network.empties, network.arcs["limits"]
    counts = limits.list.len().to_numpy()

    def own(values: np.ndarray, dtype: type) -> np.ndarray:
        return np.require(values, dtype, ["C", "W"])

    return FlatNetwork(
        first=np.append(0, np.bincount(tail, minlength=network.supply.size).cumsum()).astype(np.uint32),
        head=head.astype(np.uint32),
        margin=own(network.arcs["margin"].to_numpy(), np.float64),
        first_limit=np.append(0, counts.cumsum()).astype(np.uint32),
        limit=own(limits.explode().drop_nulls().to_numpy(), np.int32),
        standing_cost=own(network.standing.cost, np.float64),
        standing_limit=own(network.standing.limit, np.int32),
        fee=float(empties.fee),
        factor=own(empties.factor, np.float64),
        tariff=own(empties.tariff, np.float64),
        pattern=own(empties.quotas.pattern, np.int32),
        scopes=own(empties.quotas.scopes, np.int32),
        quota_limits=own(empties.quotas.limits, np.int32),
    )


def _last_days(network: Network, flat: FlatNetwork) -> Floats:
    listed = ArcTerms(flat.margin, flat.first_limit, flat.limit)
    least = least_by_limit(listed, -network.arcs["day"].to_numpy().astype(np.float64), network.limits.height)
    last = np.append(np.where(least < FAR, -least, -1.0), 0.0)  # NONE falls on the spare last place
    days = np.arange(network.horizon, dtype=np.float64)
    last[flat.standing_limit] = days[:, None]
    for day, rows in enumerate(flat.quota_limits.transpose(1, 0, 2)):
        last[rows] = np.maximum(last[rows], day)
    return last[:-1]
