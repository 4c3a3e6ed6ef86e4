"""Widens a small network by layers for its leases and for the wagons that can be turned, so that prices heed both.

These layers list all their arcs, and only those that the wagon may take. So a leased wagon has to get back in time.
"""

from dataclasses import replace

import numpy as np
import polars as pl

from railplan.network.arcs import arcs_over, limit_use, summed
from railplan.network.layered import with_arcs_added
from railplan.network.model import Network
from railplan.network.offers import Offer, Price, Setting, node_of
from railplan.network.rules.leases import under_lease, with_leases_apart
from railplan.network.rules.redirection import with_turn_layers
from railplan.network.run_times import spare_by_day
from railplan.planning.pins.returns import leases_of
from railplan.planning.prices.turns import Turns

_TERMS = ["wagon_type", "pools", "last_loaded_day"]


def arcs_for_leases(network: Network, leased: pl.DataFrame) -> int:
    """About how many their layers would have."""
    kinds = leased.unique([*_TERMS, "lease_day", "return_station"])
    days = kinds["lease_day"].clip(1, network.horizon).to_numpy().sum() * network.layers["condition"].n_unique()
    return int(days * np.count_nonzero(network.empties.days))


class OwnLayers:
    """`setting`, `offered` and `offers` as they are in the wider network.

    `leased` are rows of a placed fleet, and `passing` of `Turns.wagons`. An offered arc with a `wagon_number` is for
    that wagon alone, and any other is offered to every layer of its kind.
    """

    def __init__(
        self, setting: Setting, offered: pl.DataFrame, leased: pl.DataFrame, turns: Turns, passing: pl.DataFrame
    ) -> None:
        self._narrow, self._network, self._runs = setting.network, setting.network, setting.runs
        self._layers = pl.DataFrame(schema=dict.fromkeys(["layer", "own"], pl.Int64) | {"wagon_number": pl.String})
        self._copies: list[pl.DataFrame] = []
        layers, _, stations = setting.supply.shape
        start = pl.col("start")
        self._offered = offered.with_row_index("source").with_columns(
            start_day=start // (layers * stations), start_layer=start // stations % layers, station=start % stations
        )
        if leased.height:
            self._add_leases(leased)
        if passing.height:
            self._add_turns(turns.options(passing, self._narrow))
        network, has_copy = self._network, pl.concat([self._offered.clear(), *self._copies])
        others = self._offered.join(self._layers, "wagon_number", "anti", maintain_order="left")
        self.offered = pl.concat([others, has_copy]).with_columns(
            start=node_of(network, "start_layer", "start_day", "station")
        )
        supply = np.diff(spare_by_day(network.supply.astype(float)), axis=1, prepend=0.0)
        self.setting = replace(setting, network=network, runs=self._runs, supply=supply, listed_from=layers)

    def offer(self, offer: Offer) -> Offer:
        return replace(offer, rows=np.flatnonzero(np.isin(self.offered["source"].to_numpy(), offer.rows)))

    def price(self, price: Price) -> Price:
        """With the rows of the arcs as they were offered."""
        return replace(price, row=self.offered["source"][price.row], series=price.series and self.price(price.series))

    def _add_leases(self, leased: pl.DataFrame) -> None:
        narrow, arcs = self._narrow, []
        lanes, stations = np.argwhere(narrow.empties.days > 0), np.arange(len(narrow.stations))
        network, parts = with_leases_apart(narrow, leases_of(narrow, leased), "last_loaded_day")
        for rows, lease, own in parts:
            family = list(own)
            days = range(rows["day"].to_numpy().min(), narrow.horizon)
            is_its = pl.col("wagon_number").is_null() | pl.col("wagon_number").is_in(rows["wagon_number"].implode())
            offered = self._offered.filter(pl.col("layer").is_in(family), is_its)
            last = pl.lit(rows["last_loaded_day"][0], pl.Int64)
            listed, copies = (
                part.filter(under_lease(narrow, lease), _ends_by(last)).with_columns(
                    pl.col("^(start_|to_)?layer$").replace(own)
                )
                for part in (arcs_over(narrow, np.array(family), lanes, stations, pl.lit(True), days), offered)
            )
            arcs.append(listed)
            self._copies.append(copies)
            numbered = rows.drop_nulls("wagon_number").select(
                "layer", pl.col("layer").replace(own).alias("own"), "wagon_number"
            )
            self._layers = pl.concat([self._layers, numbered])
        self._network = with_arcs_added(network, arcs)

    def _add_turns(self, options: pl.DataFrame) -> None:
        """Each wagon is taken from where the plan has it, and gives back the room that its turn has in quotas."""
        is_planned = pl.col("destination") == pl.col("planned")
        options = options.filter(is_planned.any().over("wagon_number"))
        if options.is_empty():
            return
        made = options.filter(is_planned)
        room = pl.Series(limit_use(self._narrow, made, np.zeros_like(self._narrow.supply)))
        network = replace(self._network, limits=self._network.limits.with_columns(pl.col("most") + room))
        options = options.join(self._layers, ["wagon_number", "layer"], "left", maintain_order="left").with_columns(
            to_layer=pl.coalesce("own", "layer"), free_day="planned_day", bound_for="planned"
        )
        self._network, keys = with_turn_layers(network, options, 0.0)
        self._runs = summed(self._runs, keys.filter(options.select(is_planned).to_series()).with_columns(wagons=1))


def _ends_by(last: pl.Expr) -> pl.Expr:
    return (pl.col("kind") != "loaded") | (pl.col("day") + pl.col("days") <= last).fill_null(True)
