"""The case as the checker reads it. Stations are indices `i` (origin) and `j` (destination); dates are days."""

from functools import cached_property

import numpy as np
import polars as pl

from railplan.check.demands import day_of, demands_of
from railplan.check.scopes import Array, Scopes
from railplan.model.case import Case

CONDITIONS = ("clean", "dirty", "due")
_ENDS = ("origin", "destination")
MENDS = {"wash": "dirty", "repair": "due"}  # the condition that each service makes clean


class Rulebook:
    """N stations and H days. Route matrices are (N, N), with 0 days where there is no route."""

    def __init__(self, case: Case) -> None:
        self.case, self.settings, self.horizon = case, case.settings, case.settings.horizon
        self.size = case.stations.height
        self._codes = pl.Enum(case.stations["station"])
        self.stations = case.stations.with_columns(i=self.index("station"))
        self.idle_cost = case.stations["idle_cost_per_day"].fill_null(self.settings.idle_cost_per_day).to_numpy()
        self._pairs = tuple(case.routes[end].cast(self._codes).to_physical().to_numpy() for end in _ENDS)
        self.loaded_days = self._matrix("loaded_days", np.int32)
        self.empty_days = self._matrix("empty_days", np.int32)
        self.tariff = self._matrix("empty_tariff", np.float64)
        self.types = self._types()
        self.fleet = case.fleet.with_columns(
            pl.col("condition").fill_null("clean"), i=self.index("station"), day=self.day("date").clip(0)
        )
        self.demands = demands_of(case).with_columns(i=self.index("origin"), j=self.index("destination"))
        self.services = case.services.with_columns(pl.col("cost").fill_null(0), i=self.index("station"))
        self.bans = {kind: self._bans(kind) for kind in ("loaded", "empty")}
        self._open_km = {kind: bans.by_day(pl.min("beyond_km"), np.inf) for kind, bans in self.bans.items()}

    def index(self, column: str) -> pl.Expr:
        """Null for an unknown station."""
        return pl.col(column).cast(self._codes, strict=False).to_physical().cast(pl.Int64)

    def day(self, column: str) -> pl.Expr:
        return day_of(column, self.settings)

    def scopes(self, rules: pl.DataFrame, *narrowing: str) -> Scopes:
        dated = rules.with_columns(first=self.day("first_date"), last=self.day("last_date"))
        return Scopes(dated.drop("first_date", "last_date"), self.stations, self.horizon, narrowing)

    def banned(self, kind: str, runs: pl.DataFrame) -> Array:
        """Whether each run falls under a ban. It has day, i, j, wagon_type and, if loaded, its request's columns."""
        day, i, j = (runs[column].to_numpy() for column in ("day", "i", "j"))
        return self.banned_in(kind, self.bans[kind].of(runs), day, self.distances(i, j))

    def banned_in(self, kind: str, scopes: Array, day: int | Array, km: Array | float) -> Array:
        """The same, for runs whose scopes and distances are known."""
        return km > self._open_km[kind][day, scopes].min(axis=0, initial=np.inf)

    def distances(self, i: Array, j: Array) -> Array | float:
        """Only a ban beyond some distance needs them. A route with no distance is beyond none."""
        return self._km[i, j] if self.case.bans["beyond_km"].count() else 0.0

    @cached_property
    def _km(self) -> Array:
        return self._matrix("distance_km", np.float64)

    def _bans(self, kind: str) -> Scopes:
        """An empty run has no cargo, client or request, so a ban that names one does not fit it."""
        of_load = ["cargo", "client", "request_id"]
        bans = self.case.bans.filter(pl.col("kind").is_in([kind, "all"]))
        bans = bans.drop("kind").with_columns(pl.col("beyond_km").fill_null(-np.inf))
        if kind == "loaded":
            return self.scopes(bans, "wagon_type", *of_load)
        return self.scopes(bans.filter(pl.all_horizontal(pl.col(of_load).is_null())), "wagon_type")

    def _matrix(self, column: str, dtype: type) -> Array:
        cells: Array = np.zeros((self.size, self.size), dtype)
        cells[self._pairs] = self.case.routes[column].fill_null(0).to_numpy()
        return cells

    def _types(self) -> pl.DataFrame:
        owned = self.case.fleet.select(pl.col("wagon_type").unique().sort())
        typed = owned.join(self.case.wagon_types, "wagon_type", "left", maintain_order="left")
        return typed.select("wagon_type", pl.col("tariff_factor").fill_null(1.0))


def fit_to_load(condition: pl.Expr) -> pl.Expr:
    """Whether a wagon in this condition may take a row of demands."""
    return (condition == "clean") | ((condition == "dirty") & ~pl.col("needs_clean"))
