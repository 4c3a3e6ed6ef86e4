"""The old orders that a solve holds to.

One that has been issued is its wagon's first run, unless it can no longer be carried out. Others are frozen, or kept
unless a change is worth its cost.
"""

import polars as pl

from railplan.model.case import Case
from railplan.network.arcs import station_indices, summed, with_arcs
from railplan.network.model import ARC_KEY, KIND, NONE, RUNS, Network
from railplan.network.rules.given_orders import GIVEN, HeldOrders, less, network_left
from railplan.network.rules.layers import with_layer
from railplan.planning.terms import Holding, Terms
from railplan.solver.routing import carry_out


def issued_arcs(case: Case, network: Network, terms: Terms) -> pl.DataFrame:
    """By `wagon_number`, the oldest order first: today's ARCS for those that are allowed and have their wagon."""
    today = max(terms.as_of, case.seen or terms.as_of)
    wagons = with_layer(case.fleet.filter(pl.col("date") <= today, pl.col("wagons") > 0), network.layers)
    issued = terms.issued.filter(pl.col("kind") != "redirect")
    orders = issued.join(wagons.select("wagon_number", "layer", origin="station"), ["wagon_number", "origin"])
    runs = (
        orders.join(network.demands.filter(period=0).select("request_id", "demand"), "request_id", "left")
        .sort("date", "wagon_number")
        .unique("wagon_number", keep="first", maintain_order=True)
        .select(
            *("wagon_number", "layer", pl.col("kind").cast(KIND), pl.col("demand").fill_null(NONE)),
            station_indices(network.stations, "origin", "destination", strict=False),
            day=(today - case.settings.start).days,
            wagons=1,
        )
    )
    return with_arcs(network, runs.drop_nulls())


def possible(network: Network, issued: pl.DataFrame) -> pl.DataFrame:
    """Those of the issued arcs that the network has, with room in its limits."""
    if issued.is_empty():
        return issued
    issued = with_arcs(network, issued.select("wagon_number", *ARC_KEY, "wagons"))
    seats = carry_out(network, summed(issued)).rename({"wagons": "seats"})
    seated = issued.join(seats, ARC_KEY, maintain_order="left")
    return seated.filter(pl.int_range(pl.len()).over(ARC_KEY) < pl.col("seats")).drop("seats")


def held_orders(
    network: Network, old: pl.DataFrame, holding: Holding, pinned: pl.DataFrame | None = None
) -> HeldOrders:
    """`old` are the old plan's RUNS from the replan's day on. `pinned` RUNS come before any frozen order."""
    fixed = RUNS.to_frame() if pinned is None else pinned
    old = less(with_arcs(network, old.filter(pl.col("day") < holding.today + holding.days_left)), fixed)
    if (frozen := old.filter(pl.col("day") < holding.frozen_before)).height:
        frozen = carry_out(network_left(network, fixed), frozen)
    bonus = pl.when(pl.col("day") < holding.firm_before).then(holding.firm_bonus).otherwise(holding.outlook_bonus)
    given = less(old, frozen).with_columns(bonus=bonus).cast(GIVEN)
    return HeldOrders(holding.firm_before, summed(fixed, frozen), given, may_advance=True)
