"""What wagons would do at given prices, and the bound that those prices prove.

The passes look only at a short list of lanes. A scan of all pairs then finds the lanes that the list lacks; when
it finds none, the result is exact for every arc of the full model.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from railplan.network.model import LIMIT_COLUMNS, Flags, Floats, Ints, Network, Proof
from railplan.network.rules.bans import closed_days
from railplan.solve.limits import Limits, limits_of, limits_value
from railplan.solve.passes import Lanes, Loads, backward_pass, collect_arcs, forward_pass, scan_pairs

# Lanes kept out of and into each station where many are about equally good.
LANES_A_STATION = 12
_SIMD_DAYS = 16
_SCAN_BLOCK = 64
_FAR = 1e150  # stands for inf inside the scan


@dataclass(frozen=True, eq=False)
class Potentials:
    """The two passes at one set of prices, (H + 1, K, N) each, and the loads' margins at those prices."""

    margin: Floats
    worth: Floats
    cost: Floats


class Pricer:
    """Holds a network in the kernels' form, and the current list of lanes."""

    def __init__(self, network: Network, threads: int) -> None:
        self.network, self.threads = network, threads
        types, horizon, stations = network.supply.shape
        self.shape = (horizon + 1, types, stations)
        self.supply = np.zeros(self.shape, np.int64)
        self.supply[:horizon] = network.supply.transpose(1, 0, 2)
        self.limits: Limits = limits_of(network)
        kind, day, origin, destination, days = (
            network.loads[column].to_numpy() for column in ("type", "day", "origin", "destination", "days")
        )
        tail = np.ravel_multi_index((day, kind, origin), self.shape)
        head = np.ravel_multi_index((np.minimum(day + days, horizon), kind, destination), self.shape)
        self.loads = Loads(np.searchsorted(tail, np.arange(self.supply.size + 1)), head)
        self.rate = network.loads["rate"].to_numpy()
        self.load_limits: Ints = network.loads.select(LIMIT_COLUMNS).to_numpy(order="c")
        self.use_lanes(_best_few(network.tariff, np.inf))

    def use_lanes(self, listed: Flags) -> None:
        """Make the (N, N) pairs marked in `listed` the list of lanes."""
        network = self.network
        origin, destination = np.divmod(np.flatnonzero(listed), len(listed) or 1)
        self.listed = listed
        self.lanes = Lanes(
            np.searchsorted(origin, np.arange(len(listed) + 1)),
            destination,
            network.empty_days[origin, destination],
            network.tariff[origin, destination],
            *closed_days(network.empty_bans, origin, destination, network.horizon),
            network.tariff_factor,
            network.idle_cost,
        )

    def potentials(self, prices: Floats, reach: float = np.inf, supply: Ints | None = None) -> Potentials:
        """Both passes over the listed lanes. Costs are right up to `reach` above the worth."""
        margin = self.margins(prices)
        worth = self._worth(margin)
        return Potentials(margin, worth, self._cost(margin, worth, reach, supply))

    def margins(self, prices: Floats) -> Floats:
        padded = np.append(prices, 0.0)  # NONE reads the last entry
        return self.rate - sum(padded[column] for column in self.load_limits.T)

    def prove(self, prices: Floats) -> Proof:
        """The contract's bound at these prices, over all arcs."""
        margin = self.margins(prices)
        worth = self._worth(margin)
        while self._list_shortcuts(worth, worth):
            worth = self._worth(margin)
        bound = float((self.supply * worth).sum()) + limits_value(self.limits, prices)
        return Proof(prices, worth.transpose(1, 0, 2), bound)

    def exact_potentials(self, proof: Proof) -> Potentials:
        """Both passes over all arcs."""
        margin, worth = self.margins(proof.prices), np.ascontiguousarray(proof.worth.transpose(1, 0, 2))
        while True:
            cost = self._cost(margin, worth, np.inf, None)
            cost[-1] = -_FAR  # nothing is fetched after the horizon
            if not self._list_shortcuts(cost, cost):
                return Potentials(margin, worth, cost)

    def choose_lanes(self, potentials: Potentials, reach: float, keep: Flags) -> None:
        """List `keep`, and each station's best lanes of those with an arc within `reach`."""
        self.use_lanes(keep | _best_few(self.lane_slack(potentials.cost, potentials.worth), reach))

    def arcs_within(self, potentials: Potentials, reach: float, room: int) -> Ints:
        """(3, A): tail, head and load of the arcs on listed lanes with slack up to `reach`. `room` guesses A."""
        while True:
            found = np.empty((3, room), np.int64)
            count = collect_arcs(
                self.lanes, self.loads, potentials.margin, potentials.worth, potentials.cost, reach, found
            )
            if count <= room:
                return found[:, :count]
            room = count

    def lane_slack(self, leaving: Floats, arriving: Floats) -> Floats:
        """(N, N): the least of leaving[u] + tariff − arriving[v] over each pair's empty arcs, banned or not."""
        network, (_, types, stations) = self.network, self.shape
        horizon = network.horizon
        span = -(-horizon // _SIMD_DAYS) * _SIMD_DAYS
        out = np.full((types, stations, span), 2 * _FAR)
        out[:, :, :horizon] = np.minimum(leaving[:horizon], 2 * _FAR).transpose(1, 2, 0)
        into = np.empty((types, stations, span + horizon))
        into[:] = np.minimum(arriving[horizon], _FAR)[:, :, None]
        into[:, :, :horizon] = np.minimum(arriving[:horizon], _FAR).transpose(1, 2, 0)
        slack = np.full((stations, stations), np.inf)

        def scan(first: int) -> None:
            block = slice(first, first + _SCAN_BLOCK)
            least = np.empty_like(slack[block])
            for k in range(types):
                scan_pairs(out[k, block], into[k], network.empty_days[block], least)
                np.minimum(slack[block], least + network.tariff[block] * network.tariff_factor[k], out=slack[block])

        blocks = range(0, stations, _SCAN_BLOCK)
        if self.threads > 1 and len(blocks) > 4:
            with ThreadPoolExecutor(self.threads) as pool:
                list(pool.map(scan, blocks))
        else:
            list(map(scan, blocks))
        return slack

    def _list_shortcuts(self, leaving: Floats, arriving: Floats) -> bool:
        """List unlisted lanes that would change a pass. Returns whether there were any."""
        slack = self.lane_slack(leaving, arriving)
        slack[self.listed] = np.inf
        shortcuts = _best_few(slack, -1e-13 * self.money)
        if found := bool(shortcuts.any()):
            self.use_lanes(self.listed | shortcuts)
        return found

    @property
    def money(self) -> float:
        """The size of a typical amount, from which every tolerance and temperature is derived."""
        if not hasattr(self, "_money"):
            volume = self.load_limits[:, 0]
            stake = np.abs(self.rate) + self.limits.penalty[volume]
            weight = self.limits.most[volume]
            self._money = float(stake @ weight / max(weight.sum(), 1)) or self.network.idle_cost or 1.0
        return self._money

    def _worth(self, margin: Floats) -> Floats:
        worth = np.empty(self.shape)
        backward_pass(self.lanes, self.loads, margin, worth)
        return worth

    def _cost(self, margin: Floats, worth: Floats, reach: float, supply: Ints | None) -> Floats:
        cost = np.where((self.supply if supply is None else supply) > 0, worth, np.inf)
        forward_pass(self.lanes, self.loads, margin, worth, reach, cost)
        return cost


def _best_few(slack: Floats, below: float) -> Flags:
    """Marks the lowest few entries of each row and of each column, of those under `below`."""
    marked = slack < below
    chosen = np.zeros_like(marked)
    for entries, marks, picks in ((slack, marked, chosen), (slack.T, marked.T, chosen.T)):
        crowded = np.count_nonzero(marks, axis=1) > LANES_A_STATION
        if crowded.any():
            rows = np.flatnonzero(crowded)
            picks[rows[:, None], np.argpartition(entries[rows], LANES_A_STATION)[:, :LANES_A_STATION]] = True
        picks |= marks & ~crowded[:, None]
    return chosen
