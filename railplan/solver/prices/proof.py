"""What wagons would do at given prices, and the Lagrangian bound that those prices prove.

The passes look only at a short list of lanes. A scan of all pairs then finds the lanes that the list lacks; when
it finds none, the result is exact for every arc of the full model.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import product

import numpy as np
import polars as pl

from railplan.network.model import FAR, Flags, Floats, Ints, Proof
from railplan.network.rules.quotas import open_layers, scope_tolls
from railplan.solver.instance import Instance, Remaining, limits_value, valid_prices, whole
from railplan.solver.kernels import passes
from railplan.solver.kernels.arcs import EMPTY, Arcs, least_by_limit, net_margins
from railplan.solver.kernels.passes import BestLanes, PricedArcs, scan_lanes
from railplan.solver.monitor import Monitor
from railplan.solver.parameters import PARAMETERS
from railplan.solver.work import scan_work

_PARTS = 2  # of each layer's origins, whatever the number of threads, so that the result never depends on it
_WORTH_A_THREAD = 100_000  # pairs of stations, over all layers
_ROUNDING = 1e-13  # of the largest worth: a lane that gains less than this is no shortcut


@dataclass(frozen=True, eq=False)
class Lanes:
    """A lane is a layer, an origin and a destination. `PricedArcs` explains the arrays after `keys`."""

    keys: Ints  # (E,) (layer·N + origin)·N + destination, sorted
    first: Ints
    jump: Ints
    tariff: Floats
    pattern: Ints  # (E,) a row of `scopes`
    scopes: Ints  # (P, W) the rows of `Quotas.scopes` that these lanes have


@dataclass(frozen=True, eq=False)
class Scan:
    """What a scan compares: amounts by node number, and the quotas' tolls (S, K, H)."""

    leaving: Floats
    arriving: Floats
    tolls: Floats
    first_day: int = 0


@dataclass(frozen=True, eq=False)
class Potentials:
    """The two passes over some lanes, by node number."""

    lanes: Lanes
    charged: PricedArcs
    tolls: Floats  # (S, K, H)
    worth: Floats
    cost: Floats
    first_day: int

    @property
    def scan(self) -> Scan:
        """For the slack of lanes."""
        return Scan(self.cost, self.worth, self.tolls, self.first_day)


def lanes_of(instance: Instance, *keys: Ints) -> Lanes:
    empties, size = instance.network.empties, max(instance.stations, 1)
    distinct = np.sort(np.concatenate(keys))
    distinct = distinct[np.diff(distinct, prepend=-1) > 0]
    place, destination = np.divmod(distinct, size)
    layer, origin = np.divmod(place, size)
    days = np.minimum(empties.days[origin, destination], instance.horizon).astype(np.int64)
    patterns, pattern = np.unique(empties.quotas.pattern[origin, destination], return_inverse=True)
    return Lanes(
        keys=distinct,
        first=np.searchsorted(place, np.arange(instance.nodes_a_day + 1)).astype(np.uint32),
        jump=(days * instance.nodes_a_day + destination).astype(np.uint32),
        tariff=empties.tariff[origin, destination] * empties.factor[layer] + empties.fee,
        pattern=pattern.astype(np.uint32),
        scopes=empties.quotas.scopes[patterns],
    )


def keys_of(instance: Instance, arcs: Arcs, among: Flags | bool = True) -> Ints:
    """The lanes of the empty runs `among` the arcs, each once."""
    tail, head, _ = map(pl.Series, arcs.where((arcs.listed == EMPTY) & among))
    return (
        ((tail % instance.nodes_a_day).cast(pl.Int64) * instance.stations + head % instance.stations)
        .unique()
        .to_numpy()
    )


def best_lanes(instance: Instance, scan: Scan, below: float, few: int, threads: int) -> tuple[Ints, Floats]:
    """The keys and slacks of the `few` best lanes out of and into each station, of those with a slack under `below`.

    A lane's slack is the least of leaving[u] + its cost − arriving[v] over its empty runs. A lane can occur twice.
    """
    size, days = instance.stations, np.require(instance.network.empties.days, np.int32, ["C", "W"])

    def scan_part(task: tuple[int, int]) -> BestLanes:
        layer, part = task
        best = BestLanes(np.full((2 * size, few), below), np.full((2 * size, few), -1))
        leaving = instance.by_day(scan.leaving)[scan.first_day : instance.horizon, layer].copy()
        arriving = instance.by_day(scan.arriving)[scan.first_day : instance.horizon + 1, layer].copy()
        tolls = scan.tolls[:, layer, scan.first_day :].copy()
        scan_lanes(instance.flat, days, layer, leaving, arriving, tolls, np.arange(part, size, _PARTS), best)
        return best

    layers = open_layers(instance.network.empties.quotas)
    tasks = list(product(layers, range(_PARTS)))
    if threads > 1 and instance.layers * size * size > _WORTH_A_THREAD:
        with ThreadPoolExecutor(threads) as pool:
            parts = list(pool.map(scan_part, tasks))
    else:
        parts = list(map(scan_part, tasks))
    found = [_merged(parts[k * _PARTS : (k + 1) * _PARTS], layer, few) for k, layer in enumerate(layers)]
    return np.concatenate([keys for keys, _ in found]), np.concatenate([slack for _, slack in found])


def no_lanes(instance: Instance) -> Lanes:
    return lanes_of(instance, np.zeros(0, np.int64))


def potentials(instance: Instance, lanes: Lanes, left: Remaining, prices: Floats) -> Potentials:
    """Both passes over the listed lanes. Arcs of closed limits are left out."""
    charged, tolls = _charged(instance, lanes, np.where(left.limits.closed, FAR, prices))
    worth = _worth(instance, charged, left.first_day)
    return Potentials(lanes, charged, tolls, worth, _cost(charged, worth, left), left.first_day)


def with_best_lanes(
    instance: Instance,
    monitor: Monitor,
    at: Potentials,
    left: Remaining,
    prices: Floats,
    kept: Ints,
    reach: float,
    few: int | None = None,
) -> Potentials:
    """The passes over the `kept` lanes and each station's best others. `at` is at the same prices.

    One list serves while the prices move, so it also has lanes whose slack is somewhat beyond `reach`.
    """
    below = reach + PARAMETERS.lane_reach * instance.money
    best, _ = best_lanes(instance, at.scan, below, few or PARAMETERS.lanes_a_station, monitor.threads)
    monitor.spend(scan_work(instance.nodes_a_day * instance.stations))
    return potentials(instance, lanes_of(instance, kept, best), left, prices)


def exact_potentials(instance: Instance, lanes: Lanes, left: Remaining, prices: Floats, threads: int) -> Potentials:
    """Both passes over all arcs."""
    prices = np.where(left.limits.closed, FAR, prices)
    lanes, worth = _exact_worth(instance, lanes, prices, left.first_day, threads)
    dearest = _dearest_empty_run(instance, prices)
    while True:
        charged, tolls = _charged(instance, lanes, prices)
        cost = _cost(charged, worth, left)
        # Any lane is a shortcut to a node that none has reached yet. Nothing is fetched after the horizon.
        arriving = np.minimum(cost, cost.max(where=cost < FAR / 2, initial=0.0) + dearest + instance.money)
        instance.by_day(arriving)[instance.horizon :] = -FAR
        if not (more := _with_shortcuts(instance, lanes, Scan(cost, arriving, tolls, left.first_day), threads)):
            return Potentials(lanes, charged, tolls, worth, cost, left.first_day)
        lanes = more


def prove(instance: Instance, lanes: Lanes, prices: Floats, threads: int) -> tuple[Proof, Lanes]:
    """The contract's bound at these prices, over all arcs, and the lanes that it took."""
    prices, closed = valid_prices(instance.limits, prices), instance.limits.closed
    lanes, worth = _exact_worth(instance, lanes, np.where(closed, FAR, prices), 0, threads)
    if closed.any():
        prices = np.where(
            closed, _closing_prices(instance, lanes, np.where(closed, 0.0, prices), worth, threads), prices
        )
    bound = bound_of(instance, whole(instance), prices, worth)
    return Proof(prices, instance.by_day(worth)[: instance.horizon + 1].transpose(1, 0, 2), bound), lanes


def bound_of(instance: Instance, left: Remaining, prices: Floats, worth: Floats) -> float:
    """It is proved only if `worth` is exact."""
    free = np.flatnonzero(left.supply)
    return float((left.supply[free] * worth[free]).sum()) + limits_value(left.limits, prices) + instance.constant


def arcs_within(at: Potentials, reach: float) -> Arcs:
    """The arcs on listed lanes with slack up to `reach`."""
    days = len(at.charged.stay) - at.first_day
    room = len(at.charged.head) + days * (len(at.charged.jump) + len(at.charged.first_lane))
    found = np.empty((3, room + 1), np.int32)
    count = passes.collect_arcs(at.charged, at.first_day, at.worth, at.cost, reach, found)
    return Arcs(*found[:, :count].copy())


def all_arcs_within(
    instance: Instance, lanes: Lanes, prices: Floats, reach: float, most: int, threads: int
) -> Arcs | None:
    """Every arc of the full model with slack up to `reach`, or None if there are more than `most`."""
    at = exact_potentials(instance, lanes, whole(instance), prices, threads)
    if len(arcs_within(at, reach).tail) > most:
        return None
    worth_listing = reach + 2 * _ROUNDING * np.abs(at.worth).max()
    needed, _ = best_lanes(instance, at.scan, worth_listing, min(instance.stations, most), threads)
    arcs = arcs_within(potentials(instance, lanes_of(instance, at.lanes.keys, needed), whole(instance), prices), reach)
    return arcs if len(arcs.tail) <= most else None


def limit_slack(instance: Instance, at: Potentials) -> Floats:
    """(R,): the least slack of a listed or standing arc that counts against each limit, and 0 for a quota."""
    flat, size = instance.flat, len(instance.limits.most)
    slack = at.cost[instance.tail] - at.charged.margin - at.worth[flat.head]
    least = np.append(least_by_limit(instance.flat.terms, slack, size), 0.0)  # NONE falls on the spare last place
    if (flat.standing_limit >= 0).any():
        stays = instance.by_day(at.cost)[: instance.horizon] - instance.by_day(at.worth)[1 : instance.horizon + 1]
        least[flat.standing_limit] = stays.min(axis=1) + at.charged.stay
    least[flat.quota_limits] = 0.0
    return least[:-1]


def _merged(parts: list[BestLanes], layer: int, few: int) -> tuple[Ints, Floats]:
    slack, partner = np.hstack([part.slack for part in parts]), np.hstack([part.partner for part in parts])
    order = np.argsort(slack, axis=1, kind="stable")[:, :few]
    slack, partner = np.take_along_axis(slack, order, 1), np.take_along_axis(partner, order, 1)
    size = len(slack) // 2
    row, place = np.nonzero(partner >= 0)
    other = partner[row, place]
    pair = np.where(row < size, row * size + other, other * size + row - size)
    return layer * size * size + pair, slack[row, place]


def _dearest_empty_run(instance: Instance, prices: Floats) -> float:
    flat, quotas = instance.flat, prices[np.unique(instance.flat.quota_limits[instance.flat.quota_limits >= 0])]
    tariff = flat.tariff.max(where=np.isfinite(flat.tariff), initial=0.0) * flat.factor.max()
    return float(tariff + flat.fee + quotas[quotas < FAR / 2].sum())


def _closing_prices(instance: Instance, lanes: Lanes, prices: Floats, worth: Floats, threads: int) -> Floats:
    """A limit of 0 adds nothing to the bound at any price, so it gets a price just high enough to keep wagons off."""
    charged, tolls = _charged(instance, lanes, prices)
    gain = np.maximum(-limit_slack(instance, Potentials(lanes, charged, tolls, worth, worth, 0)), 0.0)
    quotas = instance.network.empties.quotas
    if np.append(instance.limits.closed, False)[quotas.limits].any():
        keys, slack = best_lanes(instance, Scan(worth, worth, tolls), 0.0, 1, threads)
        rounding = 1e-7 * np.abs(worth).max()  # a scan's slack is good to 2⁻²⁵ of the largest amount
        gain[quotas.limits[quotas.limits >= 0]] = rounding - slack.min() if len(keys) else 0.0
    return gain


def _exact_worth(
    instance: Instance, lanes: Lanes, prices: Floats, first_day: int, threads: int
) -> tuple[Lanes, Floats]:
    while True:
        charged, tolls = _charged(instance, lanes, prices)
        worth = _worth(instance, charged, first_day)
        if not (more := _with_shortcuts(instance, lanes, Scan(worth, worth, tolls, first_day), threads)):
            return lanes, worth
        lanes = more


def _with_shortcuts(instance: Instance, lanes: Lanes, scan: Scan, threads: int) -> Lanes | None:
    """The list with some of the lanes that would change a pass, or None if there are none."""
    amounts = np.abs(scan.leaving)
    noise = _ROUNDING * max(instance.money, amounts.max(where=amounts < FAR / 2, initial=0.0))
    shortcuts, _ = best_lanes(instance, scan, -noise, PARAMETERS.lanes_a_station, threads)
    more = lanes_of(instance, lanes.keys, shortcuts) if len(shortcuts) else lanes
    return more if len(more.keys) > len(lanes.keys) else None


def _charged(instance: Instance, lanes: Lanes, prices: Floats) -> tuple[PricedArcs, Floats]:
    flat, tolls = instance.flat, scope_tolls(instance.network.empties.quotas, prices)
    stay = flat.standing_cost + np.append(prices, 0.0)[flat.standing_limit]
    toll = (
        tolls[lanes.scopes]
        .sum(axis=1)
        .transpose(2, 1, 0)
        .reshape(instance.horizon * instance.layers, len(lanes.scopes))
    )
    empties = lanes.first, lanes.jump, lanes.tariff, lanes.pattern, np.array(toll, order="C")
    return PricedArcs(flat.first, flat.head, net_margins(instance.flat.terms, prices), stay, *empties), tolls


def _worth(instance: Instance, charged: PricedArcs, first_day: int) -> Floats:
    worth = np.zeros(len(instance.supply))
    passes.backward_pass(charged, first_day, worth)
    return worth


def _cost(charged: PricedArcs, worth: Floats, left: Remaining) -> Floats:
    cost = np.where(left.supply > 0, worth, FAR)
    passes.forward_pass(charged, left.first_day, cost)
    return cost
