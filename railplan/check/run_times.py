"""How long runs take: as the routes say, or with the chances of the case's delays."""

import numpy as np
import polars as pl

from railplan.check.rulebook import Rulebook
from railplan.check.scopes import Array


class ArrivalChances:
    """The times of one kind of run. `delays` has its rows of days, actual_days and share; with none it is certain."""

    def __init__(self, planned: Array, delays: pl.DataFrame, horizon: int) -> None:
        days, actual, share = (delays[column].to_numpy() for column in ("days", "actual_days", "share"))
        # Any longer run is certain to end past the horizon, just like one of this length.
        self.longest = int(min(planned.max(initial=0), max(horizon, days.max(initial=0) + 1)))
        self._as_planned = np.minimum(np.arange(self.longest + 1), horizon)
        run = days <= self.longest
        self._uncertain, row = np.unique(days[run], return_inverse=True)
        self._chance = np.zeros((len(self._uncertain), min(actual.max(initial=0), horizon) + 1))
        np.add.at(self._chance, (row, np.minimum(actual[run], horizon)), share[run])

    def on_arrival(self, later: Array) -> Array:
        """[d, j]: the mean worth on arrival at j of a run planned for d days. `later` is V from the day it leaves."""
        worth = later[self._as_planned]
        worth[self._uncertain] = self._chance @ later[: self._chance.shape[1]]
        return worth


def chances(delays: pl.DataFrame) -> pl.DataFrame:
    """The delays with shares that add up to 1."""
    possible = delays.filter(pl.col("share") > 0)
    return possible.with_columns(pl.col("share") / pl.sum("share").over("kind", "days"))


def likely_fleet(book: Rulebook, delays: pl.DataFrame, today: int) -> pl.DataFrame:
    """The fleet, with each row that names its run spread over the days after `today` on which that run may end."""
    fleet = book.fleet.with_row_index("row")
    times = delays.rename({"kind": "run_kind", "days": "run_days"})
    ends = fleet.drop_nulls("run_kind").join(times, ["run_kind", "run_days"], "left", maintain_order="left")
    ends = ends.with_columns(
        pl.col("share").fill_null(1), day=book.day("left_date") + pl.coalesce("actual_days", "run_days")
    )
    to_come = ends.filter(pl.col("day") > today)
    spread = to_come.with_columns(pl.col("wagons") * pl.col("share") / pl.sum("share").over("row"))
    return pl.concat([fleet.join(spread, "row", "anti"), spread.select(fleet.columns)], how="vertical_relaxed")
