"""Where a tied wagon's way is looked for: first among the runs of the guide, and then elsewhere."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
import polars as pl

from railplan.network.arcs import limit_use, standing_runs, standing_wagons, summed, with_arcs
from railplan.network.model import ARC_KEY, ARCS, Floats, Ints, Network, Proof
from railplan.planning.pins.model import TiedWagon
from railplan.planning.pins.ways import Ways, arcs_over

_MOST_EMPTIES = 600_000  # lanes × days in one layer of a search; a larger network is searched over some of its lanes
_STEADINESS = 0.05  # of the mean rate: what a wagon may lose on a step to keep an order that it already has
_GRAPHS_KEPT = 6


def room_in(limits: pl.DataFrame) -> Floats:
    """A limit that may be passed at a price has room for all."""
    return np.where(limits["overflow"].is_finite(), np.inf, limits["most"])


class Graphs:
    """The graphs of one network. They share `room`: that of the limits, and then the seats of the guide's arcs.

    `closed` limits have no room. A group that the guide does not load is joined only where there is no other choice.
    """

    def __init__(
        self, network: Network, proof: Proof, planned: pl.DataFrame, dear: float, closed: Ints | None = None
    ) -> None:
        self.network, self.proof, self.dear = network, proof, dear
        self.tolerance = _STEADINESS * network.demands.select(pl.mean("rate").fill_null(0)).item()
        unloaded = (network.limits["group"].to_numpy() > 1) & (limit_use(network, planned) == 0)
        self._shunned = np.where(unloaded, dear, 0.0)
        seats = pl.int_range(pl.len(), dtype=pl.Int32) + network.limits.height
        self.planned = with_arcs(network, planned).with_columns(limits=pl.concat_list("limits", seats))
        self.room = np.concatenate([room_in(network.limits), self.planned["wagons"].to_numpy(), [np.inf]])
        self.room[[] if closed is None else closed] = 0
        self._graphs: dict[object, Ways] = {}

    def take(self, runs: pl.DataFrame) -> None:
        """Runs that were settled with no search take their room, and their seats where the guide has them."""
        seated = runs.join(self.planned.select(*ARC_KEY, seated="limits"), ARC_KEY, "left")
        limits = seated.select(pl.coalesce("seated", "limits").explode().drop_nulls()).to_series()
        np.subtract.at(self.room, limits.to_numpy(), 1)

    def in_guide(self, wagon_type: str | None) -> Ways:
        """A way among these arcs changes nothing in the guide, so all are as good as each other."""
        if (key := ("plan", wagon_type)) not in self._graphs:
            arcs = self.planned.filter(pl.col("layer").is_in(self._layers(wagon_type).tolist()))
            self._keep(key, Ways(arcs.select(ARCS.names()), self.proof, self._shunned, self.room, np.inf))
        return self._graphs[key]

    def standing(self, wagon_type: str | None) -> Ways:
        return self._over(("standing", wagon_type), wagon_type, lambda: np.empty((0, 2), np.intp), pl.lit(False))

    def towards(self, wagon: TiedWagon, station: int, demand: int | None) -> Iterator[Ways]:
        """Ways to a station, or to the load of a demand there. In a large network the direct lane is tried first."""
        if not self._is_small:
            lane, loads = [wagon.at.station, station], pl.col("demand").eq_missing(demand)
            yield self._over((wagon.wagon_type, *lane, demand), wagon.wagon_type, lambda: np.array([lane]), loads, lane)
        yield self.into(wagon.wagon_type, wagon.at.station, station, demand)

    def into(self, wagon_type: str | None, start: int | None, station: int, demand: int | None) -> Ways:
        """Ways to a station from everywhere, and from the `start` by way of any other station."""
        if self._is_small:
            return self.anywhere(wagon_type, frozenset())
        key, loads = ("into", wagon_type, start, station, demand), pl.col("demand").eq_missing(demand)
        return self._over(key, wagon_type, lambda: self._lanes(start, station), loads)

    def anywhere(self, wagon_type: str | None, starts: frozenset[int]) -> Ways:
        """All loads. In a large network the lanes are those that the guide uses, and those from the `starts`."""
        key = ("all", wagon_type, None if self._is_small else starts)
        return self._over(key, wagon_type, lambda: self._useful_lanes(wagon_type, starts), pl.lit(True))

    def _useful_lanes(self, wagon_type: str | None, starts: frozenset[int]) -> Ints:
        if self._is_small:
            return np.argwhere(self.network.empties.days > 0)
        empties = self.planned.filter(pl.col("layer").is_in(self._layers(wagon_type).tolist()), kind="empty")
        loading = self.network.demands["origin"].unique().to_numpy()
        own = np.array([(start, end) for start in sorted(starts) for end in loading], np.intp).reshape(-1, 2)
        lanes = [empties.select("origin", "destination").to_numpy(), own[: _MOST_EMPTIES // self.network.horizon]]
        return np.unique(np.concatenate(lanes), axis=0)

    def _lanes(self, start: int | None, end: int) -> Ints:
        wanted = np.zeros(self.network.empties.days.shape, bool)
        wanted[[] if start is None else start] = wanted[:, end] = True
        return np.argwhere(wanted & (self.network.empties.days > 0))

    def _over(
        self,
        key: object,
        wagon_type: str | None,
        lanes: Callable[[], Ints],
        loads: pl.Expr,
        at: list[int] | None = None,
    ) -> Ways:
        if key not in self._graphs:
            network = self.network
            stations = np.arange(len(network.stations)) if at is None else np.unique(at)
            arcs = arcs_over(network, self._layers(wagon_type), lanes(), stations, loads, range(network.horizon))
            self._keep(key, Ways(arcs, self.proof, self._shunned, self.room, self.tolerance))
        return self._graphs[key]

    def _keep(self, key: object, ways: Ways) -> None:
        if len(self._graphs) >= _GRAPHS_KEPT:
            del self._graphs[next(iter(self._graphs))]
        self._graphs[key] = ways

    def _layers(self, wagon_type: str | None) -> Ints:
        return self.network.layers.filter(pl.col("wagon_type").eq_missing(wagon_type))["layer"].to_numpy()

    @cached_property
    def _is_small(self) -> bool:
        return int(np.count_nonzero(self.network.empties.days)) * self.network.horizon <= _MOST_EMPTIES


def planned_arcs(network: Network, runs: pl.DataFrame) -> pl.DataFrame:
    """RUNS with the days of standing too."""
    return summed(runs, standing_runs(standing_wagons(network, runs)))
