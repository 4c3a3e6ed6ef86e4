"""Orders that have been issued. Each is its wagon's first run of a new plan, unless it can no longer be carried out."""

from collections.abc import Iterator

import polars as pl

from railplan.model.case import Case
from railplan.network.arcs import summed, with_arcs
from railplan.network.model import ARC_KEY, KIND, NONE, Network
from railplan.network.rules.layers import with_layer
from railplan.planning.pins.model import Node, Restrictions, TiedWagon
from railplan.planning.terms import Terms
from railplan.solver.routing import carry_out


def issued_arcs(case: Case, network: Network, terms: Terms) -> pl.DataFrame:
    """By `wagon_number`, the oldest order first: today's ARCS for those that are allowed and have their wagon."""
    today = max(terms.as_of, case.seen or terms.as_of)
    wagons = with_layer(case.fleet.filter(pl.col("date") <= today, pl.col("wagons") > 0), network.layers)
    orders = terms.issued.join(wagons.select("wagon_number", "layer", origin="station"), ["wagon_number", "origin"])
    runs = (
        orders.join(network.demands.filter(period=0).select("request_id", "demand"), "request_id", "left")
        .sort("date", "wagon_number")
        .unique("wagon_number", keep="first", maintain_order=True)
        .select(
            *("wagon_number", "layer", pl.col("kind").cast(KIND), pl.col("demand").fill_null(NONE)),
            pl.col("origin", "destination").cast(pl.Enum(network.stations), strict=False).to_physical(),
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


def first_steps(network: Network, issued: pl.DataFrame) -> Iterator[tuple[str, tuple[int, ...], Node]]:
    """Each wagon's number, its arc, and where that leaves it."""
    arrival = (pl.col("day") + pl.col("days")).clip(upper_bound=network.horizon).alias("arrival")
    rows = issued.select(
        "wagon_number", pl.col("kind").to_physical(), *ARC_KEY[1:], "to_layer", arrival, end="destination"
    )
    for number, *arc, layer, day, station in rows.iter_rows():
        yield number, tuple(arc), Node(layer, day, station)


def wagons_sent(network: Network, issued: pl.DataFrame) -> list[TiedWagon]:
    return [
        TiedWagon(number, network.layers["wagon_type"][arc[1]], Node(*arc[1:4]), end, Restrictions(), [arc])
        for number, arc, end in first_steps(network, issued)
    ]
