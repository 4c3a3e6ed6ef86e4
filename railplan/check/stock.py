"""The stock of wagons at each station, day by day."""

import polars as pl

from railplan.check.faults import Faults
from railplan.check.rulebook import Rulebook

PLACE = ["wagon_type", "station"]


def standing_days(book: Rulebook, fleet: pl.DataFrame, runs: pl.DataFrame, table: str, faults: Faults) -> int:
    """The wagon-days that `fleet` stands while it makes `runs`. A stock that falls below 0 is a fault."""
    events = [
        fleet.select(*PLACE, "date", "wagons"),
        runs.select("wagon_type", station="origin", date="depart_date", wagons=-pl.col("wagons")),
        runs.select("wagon_type", station="destination", date="arrive_date", wagons="wagons"),
    ]
    dated = pl.concat(events).with_columns(pl.col("date").clip(book.settings.start))
    changes = dated.filter(book.day("date") < book.horizon).group_by("date", *PLACE).agg(pl.sum("wagons"))
    stock = changes.sort("date", *PLACE).with_columns(lacking=-pl.col("wagons").cum_sum().over(PLACE))
    overdrawn = stock.filter(pl.col("lacking") > 0).unique(PLACE, keep="first", maintain_order=True)
    faults.rows(table, overdrawn, "on {date}, {lacking} more wagons leave {station} than are there (type {wagon_type})")
    return int(changes.select((pl.col("wagons") * (book.horizon - book.day("date"))).sum()).item())
