"""A load that a plan could take on, as the arcs on which it could go, and what a price for it says."""

from dataclasses import dataclass

import polars as pl

from railplan.network.model import NONE, Floats, Ints, Network, RunTimeLaws


@dataclass(frozen=True, eq=False)
class Setting:
    """A plan as a load finds it: the wagons and limits that it may use, and the runs that it must compete with."""

    network: Network
    runs: pl.DataFrame  # RUNS
    times: RunTimeLaws
    supply: Floats  # (K, H, N) the wagons that are expected to come free
    is_late: bool  # whether runs take a random time
    listed_from: int | None = None  # the layers from this one on have no arcs but those that are listed


@dataclass(frozen=True, eq=False)
class Offer:
    """From `least` to `most` more wagons on some `rows` of a table of offered arcs.

    That table has the columns of ARCS and `start`, the number of the node at which the wagon is taken from other work:
    (day·K + layer)·N + station. Where the loads add to a demand of the plan, `own` is that demand, and it keeps the
    `served` wagons that it has.
    """

    rows: Ints
    least: int = 1
    most: int = 1
    own: int = NONE
    served: float = 0
    is_for_one_wagon: bool = False  # all the arcs start where that wagon is


@dataclass(frozen=True)
class Price:
    """What the rest of the plan gives up for each of the fewest `loads` that can be added, the first on arc `row`.

    The true figure lies from `lowest` to `highest`, which may be inf. They differ where a search was not finished, or
    where two estimates disagree. `series` is the price of more loads than that, if each of them then costs less.
    """

    rate: float
    loads: int
    row: int
    lowest: float
    highest: float
    series: "Price | None" = None


def node_of(network: Network, layer: str = "layer", day: pl.Expr | str = "day", station: str = "origin") -> pl.Expr:
    """A node's number. By default, that of the node from which a row of ARCS leaves."""
    layers, _, stations = network.supply.shape
    return ((pl.col(day) if isinstance(day, str) else day) * layers + pl.col(layer)) * stations + pl.col(station)


def head_of(network: Network) -> pl.Expr:
    """The number of the node at which a row of ARCS ends. The horizon stands for all later days."""
    arrival = (pl.col("day") + pl.col("days")).clip(upper_bound=network.horizon)
    return node_of(network, "to_layer", arrival, "destination")
