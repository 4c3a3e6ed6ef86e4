"""Where a tied wagon's way is looked for: first among the runs of the guide, and then elsewhere."""

from collections.abc import Callable, Iterator
from functools import cache, cached_property, partial

import numpy as np
import polars as pl

from railplan.network.arcs import arcs_over, limit_use, standing_runs, standing_wagons, summed, with_arcs
from railplan.network.model import ARC_KEY, ARCS, KIND, Floats, Ints, Network, Proof
from railplan.network.rules.layers import family_of
from railplan.network.rules.leases import Lease
from railplan.planning.pins.model import TiedWagon
from railplan.planning.pins.ways import Ways

_MOST_EMPTIES = 600_000  # lanes × days in one layer of a search; a larger network is searched over some of its lanes
_STEADINESS = 0.05  # of the mean rate: what a wagon may lose on a step to keep an order that it already has
_GRAPHS_KEPT = 6
_DEPOTS_TRIED = 3
LEASE = ["lease_day", "return_station"]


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
        self._drafted = set(planned.select(LEASE).unique().iter_rows())
        self._family = cache(partial(family_of, network.layers))

    def take(self, runs: pl.DataFrame) -> None:
        """Runs that were settled with no search take their room, and their seats where the guide has them."""
        seats = self.planned.select(*ARC_KEY, seated="limits").unique(ARC_KEY, keep="first")
        seated = runs.join(seats, ARC_KEY, "left")
        limits = seated.select(pl.coalesce("seated", "limits").explode().drop_nulls()).to_series()
        np.subtract.at(self.room, limits.to_numpy(), 1)

    def in_guide(self, layer: int, lease: Lease | None = None) -> Ways:
        """A way among these arcs changes nothing in the guide, so all are as good as each other.

        Where the guide was planned with a layer for the lease, they are the arcs of that layer.
        """
        whose = (lease.last_day, lease.home) if lease and lease[:2] in self._drafted else (None, None)
        if (key := ("plan", self._family(layer), whose)) not in self._graphs:
            own = (pl.col(name).eq_missing(value) for name, value in zip(LEASE, whose, strict=True))
            arcs = self.planned.filter(pl.col("layer").is_in(self._family(layer)), *own).select(ARCS.names())
            self._keep(key, Ways(self.network, arcs, self.proof, self._shunned, self.room, np.inf))
        return self._graphs[key]

    def may_be_in_guide(self, lease: Lease) -> bool:
        """A first draft that knows no leases leaves no wagon standing from the day on which it is due."""
        return lease[:2] in self._drafted or lease.due >= self.network.horizon

    def standing(self, layer: int) -> Ways:
        return self._over("standing", layer, lambda: np.empty((0, 2), np.intp), pl.lit(False))

    def towards(self, wagon: TiedWagon, station: int, demand: int | None) -> Iterator[Ways]:
        """Ways to a station, or to the load of a demand there. In a large network the direct lane is tried first."""
        if not self.has_all_lanes:
            lane, loads = [wagon.at.station, station], pl.col("demand").eq_missing(demand)
            yield self._over((*lane, demand), wagon.at.layer, lambda: np.array([lane]), loads, lane)
        yield self.into(wagon.at.layer, wagon.at.station, station, demand)

    def into(self, layer: int, start: int | None, station: int, demand: int | None) -> Ways:
        """Ways to a station from everywhere, and from the `start` by way of any other station."""
        if self.has_all_lanes:
            return self.anywhere(layer)
        key, loads = ("into", start, station, demand), pl.col("demand").eq_missing(demand)
        return self._over(key, layer, lambda: self._lanes(start, station), loads)

    def to_depots(self, layer: int, starts: frozenset[int]) -> Ways:
        """In a large network, the lanes are those from the `starts` to their cheapest and their nearest depots."""
        if self.has_all_lanes:
            return self.anywhere(layer)

        def lanes() -> Ints:
            empties, origins = self.network.empties, np.array(sorted(starts))
            depots = self.network.arcs.filter(kind="repair")["origin"].unique().sort().to_numpy()
            tariff = empties.tariff[np.ix_(origins, depots)]
            days = np.where(np.isfinite(tariff), empties.days[np.ix_(origins, depots)], np.inf)
            best = np.hstack([np.argsort(by, axis=1, kind="stable")[:, :_DEPOTS_TRIED] for by in (tariff, days)])
            return np.unique(np.column_stack([origins.repeat(best.shape[1]), depots[best.ravel()]]), axis=0)

        return self._over(("depots", starts), layer, lanes, pl.lit(False))

    def anywhere(self, layer: int, starts: frozenset[int] = frozenset()) -> Ways:
        """All loads. In a large network the lanes are those that the guide uses, and those from the `starts`."""
        key = ("all", None if self.has_all_lanes else starts)
        return self._over(
            key, layer, lambda: self._useful_lanes(layer, starts), pl.lit(True), spare=not self.has_all_lanes
        )

    def _useful_lanes(self, layer: int, starts: frozenset[int]) -> Ints:
        if self.has_all_lanes:
            return np.argwhere(self.network.empties.days > 0)
        empties = self.planned.filter(pl.col("layer").is_in(self._family(layer)), kind="empty")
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
        name: object,
        layer: int,
        lanes: Callable[[], Ints],
        loads: pl.Expr,
        at: list[int] | None = None,
        spare: bool = False,
    ) -> Ways:
        if (key := (name, self._family(layer))) not in self._graphs:
            network = self.network
            stations = np.arange(len(network.stations)) if at is None else np.unique(at)
            arcs = arcs_over(network, np.array(self._family(layer)), lanes(), stations, loads, range(network.horizon))
            if spare:
                blank = pl.lit("empty", KIND).alias("kind"), pl.col("limits").list.head(0)
                arcs = pl.concat([arcs, arcs.filter(kind="standing").with_columns(*blank, margin=-np.inf)])
            self._keep(key, Ways(network, arcs, self.proof, self._shunned, self.room, self.tolerance))
        return self._graphs[key]

    def _keep(self, key: object, ways: Ways) -> None:
        if len(self._graphs) >= _GRAPHS_KEPT:
            del self._graphs[next(iter(self._graphs))]
        self._graphs[key] = ways

    @cached_property
    def has_all_lanes(self) -> bool:
        return has_all_lanes(self.network)


def has_all_lanes(network: Network) -> bool:
    """Whether the network is so small that a wagon's way is searched over every arc."""
    return int(np.count_nonzero(network.empties.days)) * network.horizon <= _MOST_EMPTIES


def planned_arcs(network: Network, runs: pl.DataFrame) -> pl.DataFrame:
    """RUNS with the days of standing too. The columns of LEASE are null, as for wagons whose runs knew of no lease."""
    arcs = summed(runs, standing_runs(standing_wagons(network, runs)))
    return arcs.with_columns(pl.lit(None, pl.Int64).alias(name) for name in LEASE)
