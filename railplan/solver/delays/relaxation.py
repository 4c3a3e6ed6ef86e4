"""A network with random run times in the kernels' form, and its smoothed bound at given prices.

This is the Lagrangian relaxation of the problem in which every limit must hold only on average. No way of dispatching
that keeps the limits can expect to earn more than that problem's best.
"""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from railplan.model.case import Case
from railplan.network.limits import past_limits
from railplan.network.model import FAR, NONE, Flags, Floats, Ints, Network
from railplan.network.rules.layers import with_layer
from railplan.network.rules.quotas import scope_tolls
from railplan.solver.delays.parameters import DelayParameters, parameters_for
from railplan.solver.instance import Limits, limits_of, listed_terms
from railplan.solver.kernels.arcs import ArcTerms, add_use, counts_against, limits_used, net_margins
from railplan.solver.kernels.expected_pairs import Pairs
from railplan.solver.kernels.expected_passes import (
    ArcCharges,
    Choices,
    ExpectedFlows,
    RunTimeLaws,
    Shares,
    expected_backward_pass,
    expected_forward_pass,
    worth_ahead,
)


@dataclass(frozen=True, eq=False)
class Relaxation:
    network: Network
    parameters: DelayParameters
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
        parameters=parameters_for(network),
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
    charges.stay[first_day : first_day + relaxation.parameters.hasty_days] += haste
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


def run_time_laws(delays: pl.DataFrame, network: Network) -> RunTimeLaws:
    horizon = network.horizon
    lengths = 1 + max(1, int(network.empties.days.max(initial=0)), int(network.arcs["days"].to_numpy().max(initial=0)))
    share = np.tile(np.eye(lengths, horizon), (3, 1))
    rows = _shares(delays).filter(pl.col("days") < lengths)
    unknown = np.zeros(len(share), np.int64)
    laws = RunTimeLaws(share, unknown, unknown).laws(rows["kind"], rows["days"])
    actual, chance = rows["actual_days"].to_numpy(), rows["share"].to_numpy()
    share[laws] = 0.0
    np.add.at(share, (laws[actual < horizon], actual[actual < horizon]), chance[actual < horizon])
    possible = share > 0
    stop = np.where(possible.any(axis=1), horizon - possible[:, ::-1].argmax(axis=1), 0)
    return RunTimeLaws(share, possible.argmax(axis=1), stop)


def likely_supply(case: Case, network: Network, today: date) -> Floats:
    """(K, H, N): the wagons expected to come free. One that is under way is known not to have arrived by `today`."""
    under_way, arrivals = _under_way(case, network, today)
    guessed = under_way.join(arrivals, "row", "semi").with_columns(wagons=-pl.col("wagons").cast(pl.Float64))
    supply = network.supply.astype(np.float64)
    for rows in (guessed, arrivals):
        rows = rows.filter(pl.col("day") < network.horizon).sort("layer", "day", "station", "wagons")
        np.add.at(
            supply, tuple(rows[axis].to_numpy() for axis in ("layer", "day", "station")), rows["wagons"].to_numpy()
        )
    return supply


def supply_variance(case: Case, network: Network, today: date) -> Floats:
    """(P, H + 1): a wagon that has come with the chance F adds F · (1 − F), which each day of arrival moves."""
    layers, horizon, stations = network.supply.shape
    arrivals = _under_way(case, network, today)[1].sort("row", "day")
    come = pl.col("share").cum_sum().over("row")
    rows = arrivals.with_columns(step=pl.col("wagons") * (1 - 2 * come + pl.col("share")))
    rows = rows.filter(pl.col("day") < horizon).sort("layer", "day", "station", "step")
    steps = np.zeros((layers * stations, horizon + 1))
    place = rows["layer"].to_numpy() * stations + rows["station"].to_numpy()
    np.add.at(steps, (place, rows["day"].to_numpy()), rows["step"].to_numpy())
    return np.maximum(steps.cumsum(axis=1), 0.0)


def _under_way(case: Case, network: Network, today: date) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The fleet's rows that name their run, and for each day on which one may end, its `share` and its `wagons`."""
    start = pl.lit(case.settings.start)
    under_way = (
        with_layer(case.fleet, network.layers)
        .with_row_index("row")
        .drop_nulls(["run_kind", "run_days", "left_date"])
        .with_columns(
            pl.col("station").cast(pl.Enum(network.stations)).to_physical(),
            day=(pl.col("date") - start).dt.total_days().clip(lower_bound=0),
        )
    )
    laws = _shares(case.delays).rename({"kind": "run_kind", "days": "run_days"})
    share = pl.col("share") / pl.sum("share").over("row")
    return under_way, (
        under_way.join(laws, ["run_kind", "run_days"], "left", maintain_order="left_right")
        .with_columns(pl.col("actual_days").fill_null(pl.col("run_days")), pl.col("share").fill_null(1.0))
        .with_columns(day=(pl.col("left_date") - start).dt.total_days() + pl.col("actual_days"))
        .filter(pl.col("day") > (today - case.settings.start).days)
        .with_columns(share, wagons=pl.col("wagons") * pl.col("share") / pl.sum("share").over("row"))
    )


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


def _shares(delays: pl.DataFrame) -> pl.DataFrame:
    rows = delays.filter(pl.col("share") > 0).sort(pl.all())
    return rows.with_columns(pl.col("share") / pl.sum("share").over("kind", "days"))
