"""What any arc takes, earns and counts against, whether it is listed, an empty run or a day of standing."""

import numpy as np
import polars as pl

from railplan.network.limits import limit_costs
from railplan.network.model import ARC_KEY, ARCS, KIND, NONE, RUNS, Floats, Ints, Network
from railplan.network.rules.quotas import quota_rows

_LISTED = ~pl.col("kind").is_in(["empty", "standing"])


def station_indices(stations: pl.Series, *columns: str, strict: bool = True) -> pl.Expr:
    """From codes to their places among a network's `stations`. Unless `strict`, a code that it lacks becomes null."""
    return pl.col(*columns).cast(pl.Enum(stations), strict=strict).to_physical().cast(pl.Int64)


def count_arcs(network: Network) -> int:
    """The size of the whole model, before bans on empty runs."""
    layers, days, stations = network.supply.shape
    return layers * days * (int(np.count_nonzero(network.empties.days)) + stations) + network.arcs.height


def summed(*parts: pl.DataFrame) -> pl.DataFrame:
    """RUNS with each arc once, in a fixed order."""
    runs = pl.concat(part.select(RUNS.names()).cast(RUNS) for part in parts)
    return runs.group_by(ARC_KEY).agg(pl.sum("wagons")).filter(pl.col("wagons") != 0).sort(ARC_KEY)


def with_arcs(network: Network, runs: pl.DataFrame) -> pl.DataFrame:
    """The rows of `runs` that the rules allow, in their order, with the other columns of ARCS.

    `listed` is the row of `network.arcs`, or null. Of an arc that is listed twice, the first listing is taken.
    """
    runs = runs.cast({name: ARCS[name] for name in ARC_KEY}).with_row_index("_order")
    runs = runs.filter(pl.col("day").is_between(0, network.horizon - 1))
    arcs = network.arcs.with_columns(listed=pl.int_range(pl.len()))
    listed = runs.filter(_LISTED).join(arcs, ARC_KEY).sort("_order", "listed").unique("_order", keep="first")
    parts = [listed, _empty_arcs(network, runs.filter(kind="empty")), _stays(network, runs.filter(kind="standing"))]
    return pl.concat(parts, how="diagonal_relaxed").sort("_order").drop("_order")


def arcs_over(network: Network, layers: Ints, lanes: Ints, stations: Ints, loads: pl.Expr, days: range) -> pl.DataFrame:
    """ARCS: empty runs on the `lanes` (L, 2), and standing, services and the chosen `loads` at the `stations`."""
    ends = np.concatenate([lanes, np.column_stack([stations, stations])])
    kinds = pl.Series(np.repeat(["empty", "standing"], [len(lanes), len(stations)]), dtype=KIND)
    places = pl.DataFrame({"kind": kinds, "origin": ends[:, 0], "destination": ends[:, 1], "demand": NONE})
    times = pl.DataFrame({"layer": layers}).join(pl.select(day=pl.int_range(days.start, days.stop)), how="cross")
    listed = network.arcs.filter(
        pl.col("layer").is_in(layers.tolist()),
        pl.col("origin").is_in(stations.tolist()),
        pl.col("day").is_between(days.start, days.stop, "left"),
        (pl.col("kind") != "loaded") | loads,
    )
    unlisted = with_arcs(network, times.join(places, how="cross"))
    return pl.concat(part.select(ARCS.names()).cast(ARCS) for part in (listed, unlisted))


def empty_cost(
    network: Network, layer: Ints, day: Ints, origin: Ints, destination: Ints, prices: Floats | None = None
) -> Floats:
    """What a wagon's empty run costs, with the `prices` of its quotas if given; inf if banned or with no route."""
    empties, quotas = network.empties, network.empties.quotas
    layer, day, origin, destination = np.broadcast_arrays(layer, day, origin, destination)
    scopes = quotas.scopes[quotas.pattern[origin, destination]]
    allowed = (empties.days[origin, destination] > 0) & ~quotas.closed[scopes, layer[..., None], day[..., None]].any(-1)
    cost = np.where(allowed, empties.tariff[origin, destination], 0.0) * empties.factor[layer] + empties.fee
    if prices is not None:
        cost = cost + np.append(prices, 0.0)[quota_rows(quotas, day, origin, destination)].sum(axis=-1)
    return np.where(allowed, cost, np.inf)


def resting_cost(network: Network, prices: Floats, day: int) -> Floats:
    """(N,): what it costs to stand from this day to the horizon, with the prices of storage."""
    places = np.append(prices, 0.0)[network.standing.limit[day:]].sum(axis=0)
    return np.asarray(network.standing.cost * (network.horizon - day) + places)


def standing_wagons(network: Network, runs: pl.DataFrame) -> Ints:
    """(K, H, N): the wagons that are free and on none of the runs. `runs` may already have the columns of ARCS."""
    runs = runs if "to_layer" in runs.columns else with_arcs(network, runs)
    change, arriving = network.supply.copy(), runs.filter(pl.col("day") + pl.col("days") < network.horizon)
    arrival = arriving.select("to_layer", pl.col("day") + pl.col("days"), "destination")
    np.subtract.at(change, _columns(runs.select("layer", "day", "origin")), runs["wagons"].to_numpy())
    np.add.at(change, _columns(arrival), arriving["wagons"].to_numpy())
    return change.cumsum(axis=1)


def limit_use(network: Network, runs: pl.DataFrame, standing: Ints | None = None) -> Ints:
    """(R,): the wagons that count against each limit. `standing` defaults to all that are on no run."""
    runs = runs if "to_layer" in runs.columns else with_arcs(network, runs)
    standing = standing_wagons(network, runs) if standing is None else standing
    counted = runs.filter(pl.col("limits").list.len() > 0).select("limits", "wagons").explode("limits")
    used = np.zeros(network.limits.height + 1, np.int64)  # NONE falls on the spare last place
    np.add.at(used, counted["limits"].to_numpy(), counted["wagons"].to_numpy())
    np.add.at(used, network.standing.limit, standing.sum(axis=0))
    return used[:-1]


def profit_of(network: Network, runs: pl.DataFrame) -> float:
    runs = with_arcs(network, runs)
    standing = standing_wagons(network, runs)
    earned = (runs["margin"] * runs["wagons"]).to_numpy().sum() - (standing * network.standing.cost).sum()
    return network.constant + float(
        earned - limit_costs(network.limits, limit_use(network, runs, standing).astype(np.float64)).sum()
    )


def standing_runs(standing: Ints) -> pl.DataFrame:
    """RUNS for the wagons that stand at each node of (K, H, N)."""
    layer, day, station = np.nonzero(standing)
    columns = {"layer": layer, "day": day, "origin": station, "destination": station}
    runs = pl.DataFrame(columns | {"wagons": standing[layer, day, station]})
    return runs.with_columns(kind=pl.lit("standing", KIND), demand=NONE).select(RUNS.names()).cast(RUNS)


def _empty_arcs(network: Network, runs: pl.DataFrame) -> pl.DataFrame:
    layer, day, origin, destination = _columns(runs.select("layer", "day", "origin", "destination"))
    return runs.with_columns(
        days=network.empties.days[origin, destination],
        to_layer="layer",
        margin=0.0 - empty_cost(network, layer, day, origin, destination),
        limits=_lists(quota_rows(network.empties.quotas, day, origin, destination)),
    ).filter(pl.col("margin").is_finite())


def _stays(network: Network, runs: pl.DataFrame) -> pl.DataFrame:
    day, station = _columns(runs.select("day", "origin"))
    return runs.with_columns(
        days=1,
        to_layer="layer",
        margin=0.0 - network.standing.cost[station],
        limits=_lists(network.standing.limit[day, station][:, None]),
    )


def _lists(rows: Ints) -> pl.Series:
    """Each line of a matrix as a list, without its NONEs."""
    lines = pl.Series(np.ascontiguousarray(rows, np.int32), dtype=pl.Array(pl.Int32, rows.shape[1])).arr.to_list()
    return lines.list.filter(pl.element() != NONE)


def _columns(frame: pl.DataFrame) -> tuple[Ints, ...]:
    return tuple(column.to_numpy() for column in frame)
