"""The fleet as wagons that can be tied, one at a time."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from railplan.model.case import Case
from railplan.network.model import Network
from railplan.network.rules.layers import with_layer
from railplan.planning.pins.model import Node, Restrictions, Wagon


def placed_fleet(case: Case, network: Network) -> pl.DataFrame:
    """The fleet's rows with `layer`, `day` and `station` as indices, and the `last_loaded_day` where that can bind.

    A due wagon loads only after a repair, which lifts its repair date. One without a number cannot be followed to it.
    """
    is_dated = pl.col("wagon_number").is_not_null() & (pl.col("condition") != "due")
    last_date = pl.min_horizontal(pl.when(is_dated).then("repair_date"), "lease_end")
    day, last = ((dates - case.settings.start).dt.total_days() for dates in (pl.col("date"), last_date))
    latest_end = network.arcs.filter(kind="loaded").select((pl.col("day") + pl.col("days")).max()).item()
    binds = last < pl.lit(latest_end, pl.Int64)
    return (
        with_layer(case.fleet.filter(pl.col("wagons") > 0), network.layers)
        .select(
            *("wagon_number", "wagon_type", "condition", "layer", "wagons"),
            pl.col("station").cast(pl.Enum(network.stations)).to_physical().cast(pl.Int64),
            day=day.clip(0, network.horizon),
            last_loaded_day=pl.when(binds).then(last.clip(-1)),
        )
        .sort("day", "station", "layer", "wagon_number", "wagons")
        .with_row_index("row")
    )


def wagon_of(row: dict[str, Any]) -> Wagon:
    home = Node(row["layer"], row["day"], row["station"])
    return Wagon(row["wagon_number"], row["wagon_type"], home, home, Restrictions(row["last_loaded_day"]))


class Fleet:
    """Hands out the wagons of a placed fleet, each as one object however often it is asked for."""

    def __init__(self, rows: pl.DataFrame) -> None:
        self.rows = rows
        self._row_of = dict(rows.drop_nulls("wagon_number").select("wagon_number", "row").iter_rows())
        self._made: dict[tuple[int, int], Wagon] = {}
        for row in rows.drop_nulls("last_loaded_day").iter_rows(named=True):
            list(self.wagons_in(row))

    def numbered(self, number: str) -> Wagon:
        return next(self.wagons_in(self.rows.row(self._row_of[number], named=True)))

    def wagons_in(self, row: dict[str, Any]) -> Iterator[Wagon]:
        for place in range(row["wagons"]):
            yield self._made.setdefault((row["row"], place), wagon_of(row))

    def handed_out(self) -> list[Wagon]:
        """Every wagon with a repair date or a lease that can bind is among them."""
        return list(self._made.values())
