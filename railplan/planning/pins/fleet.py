"""The fleet in the indices of a network, as wagons that can be tied, and their chains back in the planner's terms."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import Any

import polars as pl

from railplan.model.case import Case
from railplan.network.arcs import station_indices, summed
from railplan.network.model import ARC_KEY, KIND, RUNS, Network
from railplan.network.rules.layers import with_layer
from railplan.network.rules.leases import Lease, last_binding_day
from railplan.network.rules.windows import day_number
from railplan.planning.orders import MOVE, Tied
from railplan.planning.pins.model import Node, Restrictions, TiedWagon
from railplan.planning.pins.ways import KINDS

DATES = ["last_loaded_day", "lease_day", "repair_day"]  # a wagon that has one of them is tied
IS_DATED = pl.any_horizontal(pl.col(DATES).is_not_null())


def placed_fleet(case: Case, network: Network) -> pl.DataFrame:
    """The fleet's rows with `layer`, `day`, `station` and `return_station` as indices, and those DATES that can bind.

    A due wagon loads only after a repair, which lifts its repair date. One without a number cannot be followed to it.
    It must be repaired by that date, or within the month if an export gives none. Otherwise only where that pays.
    """
    settings, is_due = case.settings, pl.col("condition") == "due"
    repair, lease = (day_number(name, settings).clip(-1) for name in ("repair_date", "lease_end"))
    day = day_number("date", settings).clip(0, network.horizon)
    last = pl.min_horizontal(pl.when(pl.col("wagon_number").is_not_null() & ~is_due).then(repair), lease)
    latest_end = network.arcs.filter(kind="loaded").select((pl.col("day") + pl.col("days")).max()).item()
    undated = pl.lit(None if case.locations is None else settings.days - 1, pl.Int64)
    can_repair = pl.lit("repair" in case.services["kind"]) & is_due & (day < network.horizon)
    return (
        with_layer(case.fleet.filter(pl.col("wagons") > 0), network.layers)
        .select(
            *("wagon_number", "wagon_type", "pools", "condition", "layer", "wagons"),
            station_indices(network.stations, "station", "return_station"),
            day=day,
            last_loaded_day=pl.when(last < pl.lit(latest_end, pl.Int64)).then(last),
            lease_day=pl.when(lease <= last_binding_day(network), day < network.horizon).then(lease),
            repair_day=pl.when(can_repair, (repair < network.horizon).fill_null(True)).then(repair.fill_null(undated)),
        )
        .sort("day", "station", "layer", "wagon_number", "wagons", *DATES, "return_station")
        .with_row_index("row")
    )


def wagon_of(row: dict[str, Any]) -> TiedWagon:
    home, end = Node(row["layer"], row["day"], row["station"]), row["lease_day"]
    restrictions = Restrictions(
        row["last_loaded_day"], (), None if end is None else Lease(end, row["return_station"], end)
    )
    return TiedWagon(
        row["wagon_number"],
        row["wagon_type"],
        home,
        home,
        restrictions,
        repair_day=row["repair_day"],
        return_station=row["return_station"],
    )


class TiedFleet:
    """Hands out the wagons of a placed fleet, each as one object however often it is asked for."""

    def __init__(self, rows: pl.DataFrame) -> None:
        self.rows = rows
        self._row_of = dict(rows.drop_nulls("wagon_number").select("wagon_number", "row").iter_rows())
        self._made: dict[tuple[int, int], TiedWagon] = {}
        for row in rows.filter(IS_DATED).iter_rows(named=True):
            list(self.wagons_in(row))

    def numbered(self, number: str) -> TiedWagon:
        return next(self.wagons_in(self.rows.row(self._row_of[number], named=True)))

    def wagons_in(self, row: dict[str, Any]) -> Iterator[TiedWagon]:
        for place in range(row["wagons"]):
            yield self._made.setdefault((row["row"], place), wagon_of(row))

    def handed_out(self) -> list[TiedWagon]:
        """Every wagon with a repair date or a lease that can bind is among them."""
        return list(self._made.values())


def fixed_runs(wagons: Sequence[TiedWagon]) -> pl.DataFrame:
    return summed(_arcs_of(wagons).with_columns(wagons=1))


def _arcs_of(wagons: Sequence[TiedWagon]) -> pl.DataFrame:
    """A row for each wagon and arc: `wagon_number` and ARC_KEY."""
    rows = [(wagon.number, KINDS[kind], *rest) for wagon in wagons for kind, *rest in wagon.arcs]
    schema = {"wagon_number": pl.String(), "kind": KIND} | {name: RUNS[name] for name in ARC_KEY[1:]}
    return pl.DataFrame(rows, schema, orient="row")


def tied_orders(network: Network, start: date, wagons: list[TiedWagon]) -> Tied:
    """The chains of the wagons with numbers, in the planner's terms. Wagons without are alike, and need no tie."""
    wagons = [wagon for wagon in wagons if wagon.number is not None]
    layers = network.layers.select("layer", "wagon_type", "pools", leaves_as="condition")
    on = start + pl.duration(days="day")
    runs = _arcs_of(wagons).filter(pl.col("kind") != "standing").join(layers, "layer")
    runs = runs.join(network.demands.select("demand", "request_id"), "demand", "left")
    runs = runs.with_columns(
        *(network.stations.gather(runs[end]).alias(end) for end in ("origin", "destination")),
        pl.col("kind").cast(pl.String),
        depart_date=on,
    )
    schema = {"wagon_number": pl.String, "layer": pl.Int64, "day": pl.Int64, "station": pl.Int64}
    ends = pl.DataFrame([(wagon.number, *wagon.at) for wagon in wagons], schema, orient="row").join(layers, "layer")
    released = ends.select(
        "wagon_number", station=network.stations.gather(ends["station"]), date=on, condition="leaves_as"
    )
    return Tied(runs.select("wagon_number", *MOVE), released)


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
