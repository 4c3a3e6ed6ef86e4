"""The stock of wagons at each station, day by day."""

import numpy as np
import polars as pl

from railplan.check.faults import Faults
from railplan.check.rulebook import Rulebook
from railplan.check.scopes import Array

PLACE = ["wagon_type", "condition", "station"]


def standing(book: Rulebook, fleet: pl.DataFrame, runs: pl.DataFrame, table: str, faults: Faults) -> Array:
    """(H, N): the wagons that stand while `fleet` makes `runs`. A stock that falls below 0 is a fault."""
    events = [
        fleet.select(*PLACE, "date", "wagons"),
        runs.select("wagon_type", "condition", station="origin", date="depart_date", wagons=-pl.col("wagons")),
        runs.select("wagon_type", condition="after", station="destination", date="arrive_date", wagons="wagons"),
    ]
    dated = pl.concat(events).with_columns(pl.col("date").clip(book.settings.start))
    changes = dated.filter(book.day("date") < book.horizon).group_by("date", *PLACE).agg(pl.sum("wagons"))
    stock = changes.sort("date", *PLACE).with_columns(lacking=-pl.col("wagons").cum_sum().over(PLACE))
    overdrawn = stock.filter(pl.col("lacking") > 0).unique(PLACE, keep="first", maintain_order=True)
    faults.rows(table, overdrawn.filter(pl.col("wagon_type").is_null()), "not_there")
    faults.rows(table, overdrawn.drop_nulls("wagon_type"), "type_not_there")
    day, i, wagons = changes.select(book.day("date"), book.index("station"), "wagons").drop_nulls()
    counts = np.zeros((book.horizon, book.size))
    np.add.at(counts, (day.to_numpy(), i.to_numpy()), wagons.to_numpy())
    return counts.cumsum(axis=0)


def standing_cost(book: Rulebook, wagons: Array) -> Array:
    """(H, N): each station's idle cost, and the overflow cost for each wagon above its places."""
    places = book.stations["max_standing"].cast(pl.Float64).fill_null(np.inf).to_numpy()
    return wagons * book.idle_cost + np.maximum(wagons - places, 0) * book.settings.overflow_cost_per_day
