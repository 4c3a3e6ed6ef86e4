"""What wagons would do at given prices, and the bound that those prices prove.

The passes look only at a short list of lanes. A scan of all pairs then finds the lanes that the list lacks; when
it finds none, the result is exact for every arc of the full model.
"""

from dataclasses import dataclass

import numpy as np

from railplan.network.model import Flags, Floats, Ints, Network, Proof
from railplan.network.rules.bans import closed_days
from railplan.solve import passes
from railplan.solve.limits import Limits, limits_of, limits_of_loads, limits_value
from railplan.solve.pair_scan import lane_slack, mark_best
from railplan.solve.passes import FAR, Lanes, Loads

LANES_A_STATION = 8  # kept out of and into each station, where many are about equally good


@dataclass(frozen=True, eq=False)
class Potentials:
    """The loads' margins at some prices, and the two passes over them, by node number."""

    margin: Floats
    worth: Floats
    cost: Floats


class Pricer:
    """Holds a network in the kernels' form, and the current list of lanes."""

    def __init__(self, network: Network, threads: int) -> None:
        self.network, self.threads = network, threads
        self.types, self.horizon, self.stations = network.supply.shape
        self.nodes_a_day = self.types * self.stations
        longest = max(1, network.empty_days.max(initial=0), network.loads["days"].to_numpy().max(initial=0))
        self.days = self.horizon + min(int(longest), self.horizon)
        self.supply: Ints = np.zeros(self.days * self.nodes_a_day, np.int64)
        self.by_day(self.supply)[: self.horizon] = network.supply.transpose(1, 0, 2)
        self.limits: Limits = limits_of(network)
        self.load_tail, head = self.ends(*(network.loads[name].to_numpy() for name in _PLACE))
        first = np.searchsorted(self.load_tail, np.arange(self.horizon * self.nodes_a_day + 1))
        self.loads = Loads(first.astype(np.uint32), head.astype(np.uint32))
        self.rate: Floats = network.loads["rate"].to_numpy().copy()
        self.load_limits = limits_of_loads(network)
        self.money = self._typical_amount()
        self.use_lanes(_best_few(network.tariff.astype(np.float32), np.inf))

    def ends(self, kind: Ints, day: Ints, origin: Ints, destination: Ints, days: Ints) -> tuple[Ints, Ints]:
        """The node numbers that runs leave from and arrive at."""
        base = day * self.nodes_a_day + kind * self.stations
        return base + origin, base + np.minimum(days, self.horizon) * self.nodes_a_day + destination

    def by_day(self, nodes: np.ndarray) -> np.ndarray:
        """A node array seen as (day, type, station)."""
        return nodes.reshape(self.days, self.types, self.stations)

    def use_lanes(self, listed: Flags) -> None:
        """Make the (N, N) pairs marked in `listed` the list of lanes."""
        network, self.listed = self.network, listed
        origin, destination = np.divmod(np.flatnonzero(listed), max(self.stations, 1))
        days = np.minimum(network.empty_days[origin, destination], self.horizon).astype(np.int64)
        pattern, closed = closed_days(network.empty_bans, origin, destination, self.horizon)
        self.lanes = Lanes(
            first=np.searchsorted(origin, np.arange(self.stations + 1)).astype(np.uint32),
            jump=(days * self.nodes_a_day + destination).astype(np.uint32),
            tariff=network.tariff[origin, destination],
            pattern=pattern.astype(np.uint32),
            barrier=np.ascontiguousarray(closed.T) * FAR,
            factor=network.tariff_factor,
            idle_cost=network.idle_cost,
        )

    def potentials(self, prices: Floats, supply: Ints, first_day: int = 0) -> Potentials:
        """Both passes over the listed lanes, for the wagons of `supply`, none of which is free before `first_day`."""
        margin = passes.load_margins(self.rate, self.load_limits, prices)
        worth = self._worth(margin, first_day)
        return Potentials(margin, worth, self._cost(margin, worth, supply, first_day))

    def prove(self, prices: Floats) -> Proof:
        """The contract's bound at these prices, over all arcs."""
        closed = self.limits.most == 0
        worth = self._exact_worth(passes.load_margins(self.rate, self.load_limits, np.where(closed, FAR, prices)))
        if closed.any():  # a limit of 0 adds nothing to the bound, so it gets the least price that keeps wagons off
            margin = passes.load_margins(self.rate, self.load_limits, np.where(closed, 0.0, prices))
            prices = np.where(closed, np.maximum(-self.limit_slack(Potentials(margin, worth, worth)), 0.0), prices)
        bound = float((self.supply * worth).sum()) + limits_value(self.limits, prices)
        return Proof(prices, self.by_day(worth)[: self.horizon + 1].transpose(1, 0, 2), bound)

    def exact_potentials(self, prices: Floats, supply: Ints) -> Potentials:
        """Both passes over all arcs."""
        margin = passes.load_margins(self.rate, self.load_limits, prices)
        worth = self._exact_worth(margin)
        while True:
            cost = self._cost(margin, worth, supply)
            self.by_day(cost)[self.horizon :] = -FAR  # nothing is fetched after the horizon
            if not self._list_shortcuts(cost):
                return Potentials(margin, worth, cost)

    def choose_lanes(self, potentials: Potentials, reach: float, keep: Flags) -> None:
        """List `keep`, and each station's best lanes of those with an arc within `reach`."""
        self.use_lanes(keep | _best_few(self.lane_slack(potentials.cost, potentials.worth), reach))

    def arcs_within(self, at: Potentials, reach: float, room: int = 1 << 16) -> Ints:
        """(3, A): tail, head and load of the arcs on listed lanes with slack up to `reach`. `room` guesses A."""
        while True:
            found = np.empty((3, room + 1), np.int32)
            count = passes.collect_arcs(self.lanes, self.loads, at.margin, at.worth, at.cost, reach, found)
            if count <= room:
                return found[:, :count]
            room = count + count // 4

    def all_arcs_within(self, proof: Proof, reach: float, most: int) -> Ints | None:
        """Every arc of the full model with slack up to `reach`, or None if there are more than `most`."""
        at, listed = self.exact_potentials(proof.prices, self.supply), self.listed
        needed = self.lane_slack(at.cost, at.worth) <= reach
        if np.count_nonzero(needed) > most:
            return None
        self.use_lanes(listed | needed)
        arcs = self.arcs_within(at, reach)
        self.use_lanes(listed)
        return arcs if arcs.shape[1] <= most else None

    def limit_slack(self, at: Potentials) -> Floats:
        """For each limit, the least slack of a load that counts against it."""
        least = np.full(len(self.limits.most), FAR)
        passes.least_load_slack(self.load_tail, self.loads.head, self.load_limits, at.margin, at.worth, at.cost, least)
        return least

    def lane_slack(self, leaving: Floats, arriving: Floats) -> Floats:
        """(N, N): the least of leaving[u] + tariff − arriving[v] over each pair's empty arcs, banned or not."""
        days = slice(self.horizon + 1)
        return lane_slack(self.network, self.by_day(leaving)[days], self.by_day(arriving)[days], self.threads)

    def _list_shortcuts(self, potential: Floats) -> bool:
        """List the unlisted lanes that would change a pass. Returns whether there were any."""
        slack = self.lane_slack(potential, potential)
        slack[self.listed] = np.inf
        shortcuts = _best_few(slack, -1e-13 * self.money)
        if found := bool(shortcuts.any()):
            self.use_lanes(self.listed | shortcuts)
        return found

    def _typical_amount(self) -> float:
        """What a load is typically worth. Every tolerance and temperature is a share of this."""
        demands = self.network.demands
        wagons = demands["wagons"].to_numpy()
        for column in ("rate", "shortfall_penalty"):  # a penalty can be huge, to mean "must"
            if amount := float((demands[column].fill_null(0).abs().to_numpy() * wagons).sum() / max(wagons.sum(), 1)):
                return amount + self.network.idle_cost
        return self.network.idle_cost or 1.0

    def _exact_worth(self, margin: Floats) -> Floats:
        while self._list_shortcuts(worth := self._worth(margin)):
            pass
        return worth

    def _worth(self, margin: Floats, first_day: int = 0) -> Floats:
        worth = np.zeros(len(self.supply))
        passes.backward_pass(self.lanes, self.loads, margin, first_day, worth)
        return worth

    def _cost(self, margin: Floats, worth: Floats, supply: Ints, first_day: int = 0) -> Floats:
        cost = np.where(supply > 0, worth, FAR)
        passes.forward_pass(self.lanes, self.loads, margin, first_day, cost)
        return cost


_PLACE = ("type", "day", "origin", "destination", "days")


def _best_few(slack: Floats, below: float) -> Flags:
    marks = np.zeros(slack.shape, bool)
    mark_best(slack, below, LANES_A_STATION, marks)
    return marks
