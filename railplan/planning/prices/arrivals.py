"""What it costs under delays to have a whole wagon for a load, when each only may come in time.

The cheapest way by the dual prices is often a wagon that comes a week early once in a thousand runs. So each way counts
only for its chance. A way is a wagon that is free at a node, runs straight to the origin, and loads on the best day
left. The cheapest ways are taken until their chances add up to one wagon.
"""

import numpy as np
import polars as pl
from numpy.lib.stride_tricks import sliding_window_view

from railplan.network.arcs import with_arcs
from railplan.network.model import FAR, Floats, Ints
from railplan.network.offers import Setting
from railplan.planning.prices.slack import Slack

_FEWEST = 1e-3  # wagons, or chance of being in time, that are worth counting


class Arrivals:
    """The wagons that can be expected to come free at each node: the fleet's, and those of the plan's runs."""

    def __init__(self, setting: Setting, slack: Slack) -> None:
        self.slack, runs = slack, with_arcs(setting.network, setting.runs)
        free = setting.supply + _arriving(setting, runs.filter(pl.col("kind") != "empty"))
        with_empties = free + _arriving(setting, runs.filter(kind="empty"))
        by_layer = slack.worth.reshape(-1, slack.layers, slack.stations).transpose(1, 0, 2)
        # By layer and in order of days: the day, station and worth, and the wagons without and with the empties.
        self._free = [
            (*(nodes := np.nonzero(every > _FEWEST)), worth[nodes], own[nodes], every[nodes])
            for worth, own, every in zip(by_layer, free, with_empties, strict=True)
        ]

    def cheapest(self, nodes: Ints, costs: Floats, taken: float, barred: Ints) -> tuple[float, int] | None:
        """The mean cost of a wagon, after the `taken` cheapest, and the place in `nodes` of its likeliest load.

        A load can leave from each of these `nodes` of one station, at a cost for a wagon that is there. `barred` has
        the node of each wagon that does not count, in order.
        """
        layers = np.unique(nodes // self.slack.stations % self.slack.layers)
        ways = [self._ways(layer, nodes, costs, barred) for layer in layers]
        cost, wagons, load = (np.concatenate(column) for column in zip(*ways, strict=True))
        order = _cheapest_first(cost, wagons, taken + 1)
        share = np.diff(np.clip(wagons[order].cumsum() - taken, 0, 1), prepend=0.0)
        return (
            (float((share * cost[order]).sum()), int(load[order[share.argmax()]]))
            if share.sum() > 1 - _FEWEST
            else None
        )

    def _ways(self, layer: int, nodes: Ints, costs: Floats, barred: Ints) -> tuple[Floats, Floats, Ints]:
        """What a wagon costs by each way, how many come by it, and the load that it takes if it is on time."""
        slack, origin = self.slack, int(nodes[0] % self.slack.stations)
        mean, chance, load = self._on_arrival(layer, nodes, costs)
        last = self._free[layer][0].searchsorted(np.count_nonzero(chance[:, 0]))
        day, station = (column[:last].astype(np.int64) for column in self._free[layer][:2])
        worth, free, with_empties = (column[:last] for column in self._free[layer][2:])
        wagons = np.where(station == origin, free, with_empties)  # a run to the origin is a way already
        if len(barred):
            here = (day * slack.layers + layer) * slack.stations + station
            wagons = (wagons - barred.searchsorted(here, "right") + barred.searchsorted(here)).clip(0)
        days = slack.network.empties.days[:, origin].astype(np.int64)
        days[origin] = 0
        days, run = days[station], np.where(station == origin, 0.0, slack.cost_to(layer, day, station, origin))
        cell = day * mean.shape[1] + days
        cost, chance = worth + run + mean.take(cell), chance.take(cell)
        useful = np.flatnonzero((chance > _FEWEST) & (run < FAR / 2) & np.isfinite(cost))
        arrives = np.minimum(day + days, slack.horizon - 1)
        return cost[useful] / chance[useful], (wagons * chance)[useful], load[arrives[useful]]

    def _on_arrival(self, layer: int, nodes: Ints, costs: Floats) -> tuple[Floats, Floats, Ints]:
        """By day of leaving and planned days: the mean that is given up on arrival, and the chance of a load.

        A wagon that is too late keeps its worth. Last comes the best load by day of arrival, or else the latest.
        """
        slack, day = self.slack, nodes // (self.slack.stations * self.slack.layers)
        own = np.flatnonzero(nodes // slack.stations % slack.layers == layer)
        waited = np.append(0, slack.stay[:, nodes[0] % slack.stations].cumsum())
        days = np.arange(slack.horizon)[:, None]
        by_load = np.where(days <= day[own], costs[own] + waited[day[own]] - waited[days], np.inf)
        best = by_load.min(axis=1)
        loads = np.isfinite(best)
        load = own[np.where(loads, by_load.argmin(axis=1), day[own].argmax())]
        worth = slack.worth[: slack.end].reshape(-1, slack.layers, slack.stations)[:, layer, nodes[0] % slack.stations]
        return self._mean(np.where(loads, best, -worth)), self._mean(loads.astype(float)), load

    def _mean(self, by_day: Floats) -> Floats:
        """(H, D): over the days of arrival of an empty run, by its day of leaving and its planned days."""
        times, horizon = self.slack.times, self.slack.horizon
        mean: Floats = (
            sliding_window_view(np.pad(by_day, (0, horizon - 1)), horizon) @ times.share[times.first_empty_law :].T
        )
        return mean


def _cheapest_first(cost: Floats, wagons: Floats, wanted: float) -> Ints:
    """The places of the cheapest ways, in order: enough of them to bring the `wanted` wagons, or all."""
    count = 512
    while count < len(cost):
        if wagons[some := np.argpartition(cost, count)[:count]].sum() >= wanted:
            return some[np.argsort(cost[some])]
        count *= 8
    return np.argsort(cost)


def _arriving(setting: Setting, runs: pl.DataFrame) -> Floats:
    """(K, H, N): the wagons of these runs, by the day on which they can be expected."""
    shares = setting.times.share[setting.times.laws(runs["kind"], runs["days"])]
    run, days = np.nonzero(shares)
    layer, day, station, wagons = runs["to_layer", "day", "destination", "wagons"].to_numpy()[run].T
    arriving, in_time = np.zeros(setting.supply.shape), day + days < setting.network.horizon
    np.add.at(
        arriving, (layer[in_time], (day + days)[in_time], station[in_time]), (shares[run, days] * wagons)[in_time]
    )
    return arriving
