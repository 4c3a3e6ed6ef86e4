"""The case as the checker reads it. Stations are indices `i` (origin) and `j` (destination); dates are days."""

from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from railplan.case.model import Case

Array = NDArray[Any]


class Rulebook:
    """N stations and H days. Route matrices are (N, N), with 0 days where there is no route."""

    def __init__(self, case: Case) -> None:
        self.case, self.settings, self.horizon = case, case.settings, case.settings.horizon
        self.size = case.stations.height
        self._codes = pl.Enum(case.stations["station"])
        self.stations = case.stations.select("station", "max_loadings_per_day", i=self.index("station"))
        ends = case.routes.select(self.index("origin") * self.size + self.index("destination"))
        self._pairs = ends.to_series().to_numpy()
        self.loaded_days = self._matrix("loaded_days", np.int32)
        self.empty_days = self._matrix("empty_days", np.int32)
        self.tariff = self._matrix("empty_tariff", np.float64)
        self.types = self._types()
        self.fleet = self._fleet()
        self.demands = self._demands()
        self._bans = [
            (ban["kind"], ban["first"], ban["last"], self._place(ban["origin"]), self._place(ban["destination"]))
            for ban in case.bans.with_columns(first=self.day("first_date"), last=self.day("last_date")).to_dicts()
        ]

    def index(self, column: str) -> pl.Expr:
        """Null for an unknown station."""
        return pl.col(column).cast(self._codes, strict=False).to_physical().cast(pl.Int64)

    def day(self, column: str) -> pl.Expr:
        return (pl.col(column) - self.settings.start).dt.total_days()

    def banned(self, kind: str, day: int | Array, i: Array, j: Array) -> Array:
        """Whether each run of this kind, leaving i for j on `day`, falls under a ban."""
        hit = np.zeros(len(i), bool)
        for banned_kind, first, last, origins, destinations in self._bans:
            if banned_kind in (kind, "all") and np.any(in_force := (first <= day) & (day <= last)):
                hit |= origins[i] & destinations[j] & in_force
        return hit

    def _matrix(self, column: str, dtype: type) -> Array:
        cells: Array = np.zeros(self.size**2, dtype)
        cells[self._pairs] = self.case.routes[column].to_numpy()
        return cells.reshape(self.size, self.size)

    def _place(self, name: str | None) -> Array:
        if name is None:
            return np.ones(self.size, bool)
        stations = self.case.stations
        return (stations["station"].eq_missing(name) | stations["railway"].eq_missing(name)).to_numpy()

    def _types(self) -> pl.DataFrame:
        owned = self.case.fleet.select(pl.col("wagon_type").unique().sort())
        typed = owned.join(self.case.wagon_types, "wagon_type", "left", maintain_order="left")
        return typed.select("wagon_type", pl.col("tariff_factor").fill_null(1.0))

    def _fleet(self) -> pl.DataFrame:
        free = self.case.fleet.with_columns(i=self.index("station"), day=self.day("date").clip(0))
        return free.filter(pl.col("day") < self.horizon)

    def _demands(self) -> pl.DataFrame:
        """A row for each request and period, with its window as days `first` to `last`."""
        month, case = self.settings.days, self.case
        periods = pl.DataFrame({"period": range(-(-self.horizon // month))})
        listed = case.requests.with_columns(dated_from=pl.lit(0)).join(periods, how="cross")
        if case.forecast is not None:
            is_late = (pl.coalesce(self.day("first_date"), self.day("last_date")) >= month).fill_null(False)
            ahead = case.forecast.with_columns(dated_from=is_late * month).join(periods[1:], how="cross")
            listed = pl.concat([listed.filter(period=0), ahead], how="vertical_relaxed")
        opens = pl.max_horizontal(self.day("first_date") - pl.col("dated_from"), 0)
        closes = pl.min_horizontal(self.day("last_date") - pl.col("dated_from"), month - 1)
        return listed.select(
            "request_id",
            "period",
            "rate",
            "max_per_day",
            pl.col("min_wagons", "shortfall_penalty").fill_null(0),
            asked=pl.col("wagons"),
            allowed=pl.col("wagon_types").replace("", None).str.split("|"),
            i=self.index("origin"),
            j=self.index("destination"),
            first=opens + pl.col("period") * month,
            last=(closes + pl.col("period") * month).clip(upper_bound=self.horizon - 1),
        ).sort("period", "request_id")


def takes(wagon_type: pl.Expr) -> pl.Expr:
    """Whether a row of `demands` may be served with this type."""
    return pl.col("allowed").is_null() | pl.col("allowed").list.contains(wagon_type).fill_null(False)
