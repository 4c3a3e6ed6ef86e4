"""What whole wagons lose against the expected flows, which meet limits only on average and know no groups.

Losses are valued at the flows' own prices. A wagon that a limit goes without costs the limit's price, and a wagon that
is kept at its node for a day costs the reduced cost of standing:

    wait[u, t] = worth[u, t] − worth[u, t + 1] + the cost of standing

Chance. A run has ended by a day with some chance F, and so adds F · (1 − F) to the variance of the wagons that have
come to its destination. Room in a limit lapses on its last day. If fewer wagons have come by then, the limit goes
short, once those meant for other work are used up. If more have come than it has room for, they wait.

Groups. Wagons that come in dribs queue until they make a group. The queue holds anything from none to one less than a
group. A remainder of that size is left of the request in the end, and is never loaded. On a day when other
work clearly pays more, no wagon queues.
"""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import polars as pl

from railplan.network.model import FAR, Floats
from railplan.solver.delays.relaxation import Relaxation, Response
from railplan.solver.kernels.expected_passes import spread_arrivals

_TINY = 1e-9  # wagons
_Z = np.linspace(0, 5, 101)
_TAIL = np.array([NormalDist().cdf(-z) for z in _Z])
_EXCESS = np.array([NormalDist().pdf(z) for z in _Z]) - _Z * _TAIL
_FLOW, _NODE = pl.col("flow"), ("day", "layer", "origin")


class Losses(NamedTuple):
    money: Floats  # (H,) by day
    loads: Floats  # (D,) wagons, by demand


def losses(relaxation: Relaxation, response: Response) -> Losses:
    network, arcs = relaxation.network, _arcs_ahead(relaxation, response)
    lost = pl.concat([_to_chance(relaxation, response, arcs), _to_groups(relaxation, response, arcs)])
    loads = lost.drop_nulls("demand")
    return Losses(
        np.bincount(lost["day"].to_numpy(), lost["money"].to_numpy(), network.horizon).astype(np.float64),
        np.bincount(loads["demand"].to_numpy(), loads["loads"].to_numpy(), network.demands.height).astype(np.float64),
    )


def _arcs_ahead(relaxation: Relaxation, response: Response) -> pl.DataFrame:
    """The listed arcs with their `flow`, and their node's `wait` and its wagons: `free`, `standing` and `variance`.

    An arc `is_choice` if a wagon at its node might take it, whether or not the flows bring one there. Its
    `charge` is that for a queue, which like a price is part of what a load is worth.
    """
    network, shares = relaxation.network, response.shares
    charge = (network.arcs["margin"].to_numpy() - relaxation.terms.margin) * (relaxation.terms.margin > -FAR / 2)
    arcs = network.arcs.with_columns(flow=response.flows.arc, is_choice=shares.arc > 0, charge=charge)
    arcs = arcs.filter(pl.col("day") >= relaxation.first_day)
    origin, day = arcs["origin"].to_numpy(), arcs["day"].to_numpy()
    place = arcs["layer"].to_numpy() * len(network.stations) + origin
    cost = network.standing.cost[origin] + np.append(response.prices, 0.0)[network.standing.limit[day, origin]]
    free = response.flows.free[place, day]
    return arcs.select(
        *(*_NODE, "demand", "limits", "flow", "is_choice", "charge"),
        wait=np.maximum(shares.worth[place, day] - shares.worth[place, day + 1] + cost, 0.0),
        free=free + _TINY,
        standing=free * shares.stay[day, place] / shares.total[day, place],
        variance=_variance(relaxation, response)[place, day],
    )


def _variance(relaxation: Relaxation, response: Response) -> Floats:
    """(P, H + 1): of the wagons that have come to a place by a day."""
    times, choices, shares, flows = relaxation.times, response.working.choices, response.shares, response.flows
    ended = times.share.cumsum(axis=1).clip(0, 1)
    scatter = times._replace(share=ended * (1 - ended))
    variance, lanes = relaxation.variance.copy(), np.diff(choices.first_lane)
    places, targets = len(variance), len(choices.target_law)
    for day in range(relaxation.first_day, relaxation.network.horizon):
        listed = slice(choices.first_arc[day * places], choices.first_arc[(day + 1) * places])
        on_lanes = shares.lane[day] * np.repeat(flows.free[:, day] / shares.total[day], lanes)
        sent = np.bincount(choices.arc_target[listed], flows.arc[listed], targets).astype(np.float64)
        sent += np.bincount(choices.lane_target, on_lanes, targets)
        spread_arrivals(choices.target_place, choices.target_law, scatter, sent, day, variance)
    return variance


def _to_chance(relaxation: Relaxation, response: Response, arcs: pl.DataFrame) -> pl.DataFrame:
    """The limits that lapse at a node share its variance, and its spare wagons, by their flows."""
    network, limits = relaxation.network, relaxation.limits
    is_real = ~network.limits["kind"].is_in(["order", "pin"]).to_numpy()
    price = np.where(is_real, _shortage_prices(relaxation, response), 0.0)
    rows = arcs.with_row_index("arc").rename({"limits": "limit"}).explode("limit").drop_nulls("limit")
    rows = rows.filter(pl.col("day") == pl.max("day").over("limit"), _FLOW > _TINY)
    rows = rows.with_columns(price=price[rows["limit"].to_numpy()]).filter(pl.Series(is_real[rows["limit"].to_numpy()]))
    needed = (_FLOW * (pl.max("price").over("arc") > response.tau) / pl.len().over("arc")).sum().over(_NODE)
    part = pl.when(pl.col("price") > response.tau).then(_FLOW / pl.col("needed")).otherwise(0.0)
    by_limit = (
        rows.with_columns(needed=needed)
        .group_by("limit", maintain_order=True)
        .agg(
            pl.first("day", "price"),
            _FLOW.sum(),
            wait=(pl.col("wait") * _FLOW).sum() / _FLOW.sum(),
            spare=((pl.col("free") - pl.col("needed")).clip(0) * part).sum(),
            falling=(pl.col("variance") * part**2).sum(),
            rising=(pl.col("variance") * (_FLOW / pl.col("free")) ** 2).sum(),
        )
    )
    limit = by_limit["limit"].to_numpy()
    room = np.maximum(limits.most[limit] - response.used[limit], 0.0)
    short = np.minimum(_mean_excess(*by_limit.select("falling", "spare").to_numpy().T), by_limit["flow"].to_numpy())
    is_volume = limit < network.demands.height
    is_sought = by_limit["price"].to_numpy() > response.tau  # only then are more wagons sent than a volume can take
    over = _mean_excess(by_limit["rising"].to_numpy(), room) * (is_sought | ~is_volume)
    money = pl.col("price") * pl.Series(short) + pl.col("wait") * pl.Series(over)
    # A load that misses a day's limit may still be made on another day.
    demand = pl.when(pl.Series(is_volume)).then("limit").cast(pl.Int64)
    return by_limit.select("day", demand=demand, money=money, loads=pl.Series(short))


def _to_groups(relaxation: Relaxation, response: Response, arcs: pl.DataFrame) -> pl.DataFrame:
    """A day's wagons are `dribs` by the chance that they make no group, even with those that would stand."""
    demands, size = relaxation.network.demands, relaxation.network.demands.height
    terms = demands.select(
        "demand",
        group=pl.col("min_group"),
        most=relaxation.limits.most[:size],
        price=_shortage_prices(relaxation, response)[:size],
    )
    days = (
        arcs.join(terms.filter(pl.col("group") > 1), "demand", maintain_order="left")
        .with_columns(weight=_FLOW.sum().over("demand", "layer") + _TINY)
        .group_by("demand", "day", maintain_order=True)
        .agg(
            pl.first("group", "most", "price"),
            pl.sum("flow", "standing"),
            charged=(pl.col("charge") * _FLOW).sum(),
            variance=(pl.col("variance") * _FLOW / pl.col("free")).sum(),
            wait=(pl.col("wait") * pl.col("is_choice") * pl.col("weight")).sum() / pl.sum("weight"),
        )
    )
    group = pl.col("group")
    lacking = days.select(group - 0.5 - _FLOW - pl.col("standing")).to_series().to_numpy()
    few = pl.Series(chance_below(days["variance"].to_numpy(), lacking))
    days = days.with_columns(few=few).with_columns(dribs=(_FLOW * pl.col("few")).cum_sum().over("demand"))
    so_far, is_sure = _FLOW.cum_sum().over("demand"), (-pl.col("variance").cum_sum().over("demand")).exp()

    def remainder(wagons: pl.Expr) -> pl.Expr:
        """Where no arrival is in doubt, it is just what the dribs leave over."""
        exact = ((pl.col("dribs") + 0.5) % group - 0.5).clip(0)
        return is_sure * exact + (1 - is_sure) * pl.min_horizontal(wagons, (group - 1) / 2)

    queue = pl.min_horizontal(remainder(pl.col("dribs")) * pl.col("few"), (pl.col("most") - so_far + _FLOW).clip(0))
    left_over = remainder(so_far) * (pl.col("day") == pl.max("day").over("demand"))
    price = pl.col("price") + (pl.sum("charged") / (_FLOW.sum() + _TINY)).over("demand")
    return days.select("day", "demand", money=queue * pl.col("wait") + left_over * price, loads=left_over)


def _shortage_prices(relaxation: Relaxation, response: Response) -> Floats:
    """(R,): what is lost by one wagon fewer. At a minimum that is its penalty, less what the wagon earns elsewhere."""
    prices = response.prices
    return np.maximum(np.where(prices < 0, relaxation.limits.penalty + prices, prices), 0.0)


def _mean_excess(variance: Floats, margin: Floats) -> Floats:
    """How far a normal deviation goes beyond the margin, on average."""
    deviation = np.sqrt(variance)
    excess: Floats = deviation * np.interp(margin / (deviation + _TINY), _Z, _EXCESS, right=0.0)
    return excess


def chance_below(variance: Floats, margin: Floats) -> Floats:
    """That a normal deviation stays below the margin."""
    tail = np.interp(np.abs(margin) / (np.sqrt(variance) + _TINY), _Z, _TAIL, right=0.0)
    return np.where(margin > 0, 1 - tail, tail)
