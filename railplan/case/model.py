"""A planning case: validated settings and clean tables."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from railplan.case.problems import Problem
from railplan.case.tables import TABLES, conform


@dataclass(frozen=True)
class Settings:
    """The planning period, and what a standing wagon costs."""

    start: date
    days: int
    lookahead_days: int
    idle_cost_per_day: float = 0.0

    @property
    def horizon(self) -> int:
        return self.days + self.lookahead_days


@dataclass(frozen=True, eq=False)
class Case:
    """Everything a plan is made from. Each table has all the columns of `TABLES`; row order means nothing.

    `forecast` is None where the look-ahead repeats `requests`; an empty forecast means no look-ahead demand.
    `made_ids` are those that the reader gave to requests with none.
    """

    settings: Settings
    stations: pl.DataFrame
    routes: pl.DataFrame
    requests: pl.DataFrame
    fleet: pl.DataFrame
    wagon_types: pl.DataFrame
    bans: pl.DataFrame
    actuals: pl.DataFrame
    forecast: pl.DataFrame | None = None
    warnings: tuple[Problem, ...] = ()
    made_ids: frozenset[str] = frozenset()

    def tables(self) -> dict[str, pl.DataFrame]:
        """The tables by name, without an absent forecast."""
        return {name: frame for name in TABLES if (frame := getattr(self, name)) is not None}


def case_from_tables(settings: Settings, tables: dict[str, pl.DataFrame], warnings: tuple[Problem, ...] = ()) -> Case:
    """A case from tables known to be valid. Absent tables are empty and absent columns null."""
    names = [name for name in TABLES if name != "forecast" or name in tables]
    frames = {name: conform(name, tables.get(name)) for name in names}
    return Case(settings, warnings=warnings, made_ids=frozenset(), **frames)
