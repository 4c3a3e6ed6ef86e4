"""Redirection. With a `redirect_fee`, an empty wagon that is `passing` a station may leave it on a new empty run.

    x[goes on] + Σ over j of x[turned to j] = 1      for each such wagon, where j is not its old destination
    a turn costs redirect_fee more than the empty run, and is under the same bans and quotas

Each wagon has a choice of its own, so it gets a node of its own in a layer that is added for them. All its arcs pay a
bonus, which comes off the profit again as a constant, so that it never stands there. Once the turns are chosen, the
wagons are free at their new destinations, and the network is an ordinary one again.
"""

from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import polars as pl

from railplan.model.case import Case
from railplan.model.tables.inputs import conform
from railplan.network.arcs import empty_cost, limit_use, station_indices, with_arcs
from railplan.network.build import supply_of
from railplan.network.layered import with_arcs_added, with_layers_like
from railplan.network.model import ARC_KEY, ARCS, KIND, NONE, Floats, Network
from railplan.network.rules.layers import with_layer
from railplan.network.rules.windows import day_number
from railplan.network.run_times import WorthAhead

REDIRECT = pl.lit("redirect", KIND)


def passing_wagons(case: Case, network: Network, today: date) -> pl.DataFrame:
    """Those that may be turned, on a `day` at an `origin`. Each is `bound_for` a station, to be free on `free_day`."""
    settings = case.settings
    wagons = case.fleet.drop_nulls(["wagon_number", "passing"]).filter(
        pl.col("wagons") > 0,
        pl.col("passing_date").is_between(today, settings.start + timedelta(settings.horizon - 1)),
        pl.col("date") > pl.col("passing_date"),
        pl.lit(settings.redirect_fee is not None),
    )
    return with_layer(wagons.sort("wagon_number"), network.layers).select(
        "wagon_number",
        "layer",
        day=day_number("passing_date", settings),
        origin=station_indices(network.stations, "passing"),
        bound_for=station_indices(network.stations, "station"),
        free_day=day_number("date", settings),
    )


def turns_of(case: Case, network: Network, wagons: pl.DataFrame) -> pl.DataFrame:
    """Rows of `passing_wagons` with a `destination`, as ARCS of the kind `empty` that have the fee in their margin.

    Those that the rules forbid are dropped.
    """
    wanted = wagons.filter(pl.col("destination") != pl.col("bound_for"))
    arcs = with_arcs(network, wanted.with_columns(kind=pl.lit("empty", KIND), demand=NONE, wagons=1))
    return arcs.with_columns(pl.col("margin") - (case.settings.redirect_fee or 0.0))


def with_turn_layers(network: Network, options: pl.DataFrame, bonus: float) -> tuple[Network, pl.DataFrame]:
    """`options` are ARCS by `wagon_number`: its turns and, unless it must be turned, `going_on`.

    Also gives the ARC_KEY that each option has in the wider network. A wagon's node says nothing of where it is.
    """
    stations, first = len(network.stations), network.layers.height
    place = pl.col("wagon_number").rank("dense").cast(pl.Int64) - 1
    arcs = options.with_columns(
        pl.col("margin") + bonus, kind=REDIRECT, demand=NONE, layer=first + place // stations, origin=place % stations
    )
    wagons = arcs.select("layer", "day", station="origin", wagons=1).unique()
    under_way = network.supply.copy()
    coming = options.unique("wagon_number").filter(pl.col("free_day") < network.horizon)
    np.subtract.at(under_way, tuple(coming["to_layer", "free_day", "bound_for"].to_numpy().T), 1)
    wider = with_layers_like(
        replace(network, supply=under_way), [0] * wagons["layer"].n_unique(), wagons, runs_empty=False
    )
    return with_arcs_added(wider, [arcs], -bonus * wagons.height), arcs.select(ARCS.names()).cast(ARCS).select(ARC_KEY)


def going_on(wagons: pl.DataFrame) -> pl.DataFrame:
    """Rows of `passing_wagons` as the ARCS that leave them on their way."""
    return wagons.with_columns(
        destination="bound_for",
        days=pl.col("free_day") - pl.col("day"),
        to_layer="layer",
        margin=0.0,
        limits=pl.lit([], pl.List(pl.Int32)),
    )


def turned(case: Case, network: Network, turns: pl.DataFrame) -> tuple[Case, Network]:
    """Once these `turns_of` are made: each wagon is on its new run, and has taken its room in the quotas."""
    if turns.is_empty():
        return case, network
    left = case.settings.start + pl.duration(days="day")
    runs = turns.select(
        "wagon_number",
        station=network.stations.gather(turns["destination"]),
        date=left + pl.duration(days="days"),
        run_kind=pl.lit("empty"),
        run_days="days",
        left_date=left,
        passing=pl.lit(None, pl.String),
    )
    taken = pl.Series(limit_use(network, turns, np.zeros_like(network.supply)))
    quotas = conform("used", network.limits.select("kind", "quota_id", wagons=taken).filter(pl.col("wagons") > 0))
    case = replace(
        case, fleet=case.fleet.update(runs, "wagon_number", include_nulls=True), used=pl.concat([case.used, quotas])
    )
    limits = network.limits.with_columns(pl.col("most") - taken)
    return case, replace(network, supply=supply_of(case, network.stations, network.layers), limits=limits)


def turn_values(case: Case, network: Network, wagons: pl.DataFrame, ahead: WorthAhead, prices: Floats) -> Floats:
    """(wagons, N): what each of the `passing_wagons` is worth if turned to each station; −inf where it may not be."""
    places = wagons.select("layer", "day", "origin").unique(maintain_order=True).with_row_index("place")
    layer, day, origin = places["layer", "day", "origin"].to_numpy().T[:, :, None]
    to = np.arange(len(network.stations))
    cost = empty_cost(network, layer, day, origin, to, prices) + (case.settings.redirect_fee or 0.0)
    by_place = ahead.after_empty_runs(layer, day, network.empties.days[origin, to], to) - cost
    values: Floats = by_place[
        wagons.join(places, ["layer", "day", "origin"], maintain_order="left")["place"].to_numpy()
    ]
    values[np.arange(wagons.height), wagons["bound_for"].to_numpy()] = -np.inf
    return values
