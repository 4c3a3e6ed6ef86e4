"""Which loads a leased wagon may take: those after which a direct run still brings it back in time."""

import numpy as np
import polars as pl

from railplan.network.model import NONE, Ints, Network
from railplan.network.offers import node_of
from railplan.network.rules.leases import days_home


class Leased:
    """The leased `rows` of a placed fleet, in the order of their `nodes`."""

    def __init__(self, network: Network, fleet: pl.DataFrame) -> None:
        self.rows = rows = fleet.drop_nulls("lease_day").sort("day", "layer", "station", "row")
        self.wagons, self._lease_day = rows["wagons"].to_numpy(), rows["lease_day"].to_numpy()
        self._last_loaded = rows["last_loaded_day"].fill_null(rows["lease_day"]).to_numpy()
        self.nodes = rows.select(node_of(network, station="station")).to_series().to_numpy()
        homes, self._home = np.unique(rows["return_station"].fill_null(NONE).to_numpy(), return_inverse=True)
        self._back = np.zeros((len(homes), len(network.stations)), np.int64)
        for place in np.flatnonzero(homes != NONE):
            self._back[place] = days_home(network, homes[place])

    def last_end(self, destination: int) -> Ints:
        """By row: the last day on which a load may end there."""
        last: Ints = np.minimum(self._lease_day - self._back[self._home, destination], self._last_loaded)
        return last

    def barred_from_some(self, arcs: pl.DataFrame) -> pl.DataFrame:
        """The rows that may not take all of these ARCS."""
        is_barred = np.zeros(self.rows.height, bool)
        for destination, end in arcs.group_by("destination").agg((pl.col("day") + pl.col("days")).max()).rows():
            is_barred |= self.last_end(destination) < end
        return self.rows.filter(is_barred)
