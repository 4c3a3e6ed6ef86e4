"""A network with random run times in the kernels' form, and its smoothed bound at given prices.

This is the Lagrangian relaxation of the problem in which every limit must hold only on average. No way of dispatching
that keeps the limits can expect to earn more than that problem's best.
"""

from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import polars as pl

from railplan.model.case import Case
from railplan.network.limits import past_limits
from railplan.network.model import FAR, NONE, Flags, Floats, Ints, Network, RunTimeLaws
from railplan.network.rules.quotas import scope_tolls
from railplan.network.run_times import likely_supply, run_time_laws, supply_variance
from railplan.solver.instance import Limits, limits_of, listed_terms, typical_amount
from railplan.solver.kernels.arcs import ArcTerms, add_use, counts_against, limits_used, net_margins
from railplan.solver.kernels.expected_pairs import Pairs
from railplan.solver.kernels.expected_passes import (
    ArcCharges,
    Choices,
    ExpectedFlows,
    Shares,
    expected_backward_pass,
    expected_forward_pass,
    worth_ahead,
)
from railplan.solver.parameters import PARAMETERS


@dataclass(frozen=True, eq=False)
class Relaxation:
    network: Network
    money: float  # as of an `Instance`
    times: RunTimeLaws
    supply: Floats  # (P, H + 1) the wagons expected to come free
    variance: Floats  # (P, H + 1) of the wagons now under way that have come by a day
    first_day: int  # no wagon is free before it
    limits: Limits
    out_of_reach: Flags  # (R,) the limits that no wagon can count against any more
    pairs: Pairs
    terms: ArcTerms  # of the listed arcs; the margin is −FAR where a limit is closed
    first_arc: Ints  # (H·P + 1,)
    arc_target: Ints  # (A,) as law · P + place

    @property
    def is_small(self) -> bool:
        """A network of so few nodes costs little to solve finely, and people check its plan by hand."""
        return self.network.supply.size <= PARAMETERS.small_nodes


@dataclass(frozen=True, eq=False)
class LaneSet:
    """The lanes that the passes look at, each as place · N + destination, with all the listed arcs."""

    lanes: Ints
    choices: Choices
    banned: Floats  # (H, patterns) FAR where a ban holds
    quota_cell: Ints  # cells of an (H, patterns) array, ...
    quota_row: Ints  # ... and a limit that each counts against


@dataclass(frozen=True, eq=False)
class Response:
    """What wagons do at some prices and temperature, and the smoothed bound."""

    prices: Floats
    tau: float
    working: LaneSet
    shares: Shares
    flows: ExpectedFlows
    used: Floats  # (R,)
    earned: float  # by the wagons, after paying the prices


def relaxation_of(case: Case, network: Network, today: date) -> Relaxation:
    times, supply = run_time_laws(case.delays, network), likely_supply(case, network, today)
    return relax(network, times, supply, supply_variance(case, network, today), (today - case.settings.start).days)


def relax(network: Network, times: RunTimeLaws, supply: Floats, variance: Floats, first_day: int) -> Relaxation:
    """`supply` is (K, H, N)."""
    layers, horizon, stations = supply.shape
    arcs, empties, places, limits = network.arcs, network.empties, layers * stations, limits_of(network)
    terms = listed_terms(arcs)
    blocked = counts_against(terms, limits.closed)
    reached = limits_used(
        terms, (~blocked & (arcs["day"] >= first_day).to_numpy()).astype(np.float64), len(limits.most)
    )
    node = ((arcs["day"] * layers + arcs["layer"]) * stations + arcs["origin"]).to_numpy()
    matrices = (np.ascontiguousarray(matrix.T) for matrix in (empties.days, empties.tariff, empties.quotas.pattern))
    days, tariff, pattern = matrices
    return Relaxation(
        network=network,
        money=typical_amount(network),
        times=times,
        supply=np.pad(supply.transpose(0, 2, 1).reshape(places, horizon), ((0, 0), (0, 1))),
        variance=variance,
        first_day=first_day,
        limits=limits,
        out_of_reach=past_limits(network, first_day) | (reached == 0) & (network.limits["kind"] == "volume").to_numpy(),
        pairs=Pairs(
            days.astype(np.uint16),
            np.asarray(tariff, np.float64),
            pattern.astype(np.uint32),
            empties.quotas.scopes.astype(np.uint32),
            np.array(empties.factor, np.float64),
            float(empties.fee),
            times.first_empty_law,
        ),
        terms=terms._replace(margin=np.where(blocked, -FAR, terms.margin)),
        first_arc=np.searchsorted(node, np.arange(horizon * places + 1)).astype(np.uint32),
        arc_target=times.laws(arcs["kind"], arcs["days"]) * places + arrival_places(arcs, stations),
    )


def under(relaxation: Relaxation, limits: Limits) -> Relaxation:
    """With other sizes and minimums of its limits."""
    terms, margin = relaxation.terms, relaxation.network.arcs["margin"].to_numpy()
    return replace(
        relaxation,
        limits=limits,
        terms=terms._replace(margin=np.where(counts_against(terms, limits.closed), -FAR, margin)),
    )


def arrival_places(arcs: pl.DataFrame, stations: int) -> Ints:
    return (arcs["to_layer"] * stations + arcs["destination"]).to_numpy()


def lane_set(relaxation: Relaxation, lanes: Ints) -> LaneSet:
    """`lanes` are sorted."""
    empties, (places, _) = relaxation.network.empties, relaxation.supply.shape
    stations, quotas = len(empties.days), empties.quotas
    place, destination = np.divmod(lanes, stations)
    layer, origin = np.divmod(place, stations)
    law = relaxation.times.first_empty_law + empties.days[origin, destination].astype(np.int64)
    targets, target = _numbered(np.concatenate([law * places + layer * stations + destination, relaxation.arc_target]))
    row = quotas.pattern[origin, destination].astype(np.int64)
    patterns, pattern = np.unique(np.append(np.where(row > 0, row * places + layer, 0), 0), return_inverse=True)
    pattern_row, pattern_layer = np.divmod(patterns, places)
    scopes = quotas.scopes[pattern_row]
    tolls = np.where(quotas.closed[scopes, pattern_layer[:, None]].any(axis=1).T, FAR, 0.0)
    column, slot = np.nonzero((quotas.limits != NONE).any(axis=(1, 2))[scopes])
    rows = quotas.limits[scopes[column, slot]]
    member, day, _ = np.nonzero(rows != NONE)
    choices = Choices(
        target_place=(targets % places).astype(np.uint32),
        target_law=(targets // places).astype(np.uint32),
        first_lane=np.searchsorted(place, np.arange(places + 1)).astype(np.uint32),
        lane_target=target[: len(lanes)],
        lane_cost=empties.tariff[origin, destination] * empties.factor[layer] + empties.fee,
        lane_pattern=pattern[:-1].astype(np.uint32),
        first_arc=relaxation.first_arc,
        arc_target=target[len(lanes) :],
    )
    return LaneSet(lanes, choices, tolls, day * len(patterns) + column[member], rows[rows != NONE])


def charges_at(relaxation: Relaxation, working: LaneSet, prices: Floats) -> ArcCharges:
    standing, banned = relaxation.network.standing, working.banned
    by_quota = barring(relaxation, prices)[working.quota_row]
    toll = np.bincount(working.quota_cell, by_quota, banned.size).reshape(banned.shape)
    return ArcCharges(
        margin=net_margins(relaxation.terms, prices),
        stay=standing.cost + np.append(prices, 0.0)[standing.limit],
        toll=np.ascontiguousarray(np.minimum(banned + toll, FAR)),
    )


def barring(relaxation: Relaxation, prices: Floats) -> Floats:
    """The search gives a closed limit no price, so a quota that is used up must bar its runs as a ban does."""
    return np.where(relaxation.limits.closed, FAR, prices)


def tolls_at(relaxation: Relaxation, prices: Floats) -> Floats:
    """(S, K, H): what the quotas of each scope charge, or FAR where it is banned or used up."""
    return np.minimum(scope_tolls(relaxation.network.empties.quotas, barring(relaxation, prices)), FAR)


def respond(relaxation: Relaxation, working: LaneSet, prices: Floats, tau: float, haste: float = 0.0) -> Response:
    """Both passes. `haste` is charged for standing on the first days, so that no wagon waits for the sake of a tie."""
    choices, times, first_day = working.choices, relaxation.times, relaxation.first_day
    charges = charges_at(relaxation, working, prices)
    charges.stay[first_day : first_day + (PARAMETERS.ordered_days if relaxation.is_small else 1)] += haste
    horizon, places, arcs = len(charges.stay), len(relaxation.supply), len(charges.margin)
    shares = Shares(
        worth=np.zeros((places, horizon + 1)),
        total=np.empty((horizon, places)),
        stay=np.empty((horizon, places), np.float32),
        lane=np.empty((horizon, len(working.lanes)), np.float32),
        arc=np.zeros(arcs, np.float32),
    )
    expected_backward_pass(choices, times, charges, tau, first_day, shares)
    standing, tolled = np.zeros(charges.stay.shape), np.zeros(charges.toll.shape)
    flows = ExpectedFlows(relaxation.supply.copy(), np.zeros(arcs), standing, tolled, np.zeros(horizon))
    expected_forward_pass(choices, times, shares, first_day, flows)
    earned = float((relaxation.supply * shares.worth).sum())
    return Response(prices, tau, working, shares, flows, _use(relaxation, working, flows), earned)


def expected_gains(relaxation: Relaxation, prices: Floats, worth: Floats, arcs: pl.DataFrame) -> Floats:
    """What a wagon can expect from each of ARCS and all that follows it, after paying the prices."""
    gain = net_margins(listed_terms(arcs), prices)
    place = arrival_places(arcs, len(relaxation.network.stations)).astype(np.uint32)
    law, day = relaxation.times.laws(arcs["kind"], arcs["days"]).astype(np.uint32), arcs["day"].to_numpy()
    for leaving in np.unique(day):
        these = np.flatnonzero(day == leaving)
        ahead = np.zeros(len(these))
        worth_ahead(place[these], law[these], relaxation.times, worth, int(leaving), ahead)
        gain[these] += ahead
    return gain


def _use(relaxation: Relaxation, working: LaneSet, flows: ExpectedFlows) -> Floats:
    size, standing = len(relaxation.limits.most), relaxation.network.standing.limit
    used = np.bincount(working.quota_row, flows.tolled.ravel()[working.quota_cell], size).astype(np.float64)
    limited = standing != NONE
    used[standing[limited]] += flows.standing[limited]
    add_use(relaxation.terms, flows.arc, used)
    return used


def _numbered(keys: Ints) -> tuple[Ints, Ints]:
    """Like `np.unique` with its inverse, for keys that are small, and without sorting."""
    present = np.bincount(keys) > 0
    return np.flatnonzero(present), (present.cumsum() - 1)[keys].astype(np.uint32)
