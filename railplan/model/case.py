"""A planning case: validated settings and clean tables."""

import re
from collections import Counter
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from typing import Any

import polars as pl

from railplan.model.problems import Problem
from railplan.model.tables.inputs import TABLES, conform
from railplan.model.tables.inputs.wagons import LAST_DAYS


@dataclass(frozen=True)
class Settings:
    """The planning period, and the rules that hold for the whole fleet."""

    start: date
    days: int
    lookahead_days: int
    idle_cost_per_day: float = 0.0
    max_pace: float | None = None
    empty_run_fee: float = 0.0
    overflow_cost_per_day: float = 0.0
    redirect_fee: float | None = None  # None where no wagon may be turned on its way

    @property
    def horizon(self) -> int:
        return self.days + self.lookahead_days


@dataclass(frozen=True, eq=False)
class Case:
    """Everything a plan is made from. Each table has all the columns of `TABLES`; row order means nothing.

    `forecast` is None where the look-ahead repeats `requests`; an empty forecast means no look-ahead demand.
    `made_ids` are those that the reader gave to requests with none. `locations` is what a location export says of each
    wagon, as LOCATIONS, and None where the fleet was a plain table. A case with `tariffs` has had its stations and
    routes built from exports, and from the tables of NETWORK.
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
    services: pl.DataFrame = field(default_factory=partial(conform, "services"))
    quotas: pl.DataFrame = field(default_factory=partial(conform, "quotas"))
    delays: pl.DataFrame = field(default_factory=partial(conform, "delays"))
    cargoes: pl.DataFrame = field(default_factory=partial(conform, "cargoes"))
    pins: pl.DataFrame = field(default_factory=partial(conform, "pins"))
    waybills: pl.DataFrame = field(default_factory=partial(conform, "waybills"))
    used: pl.DataFrame = field(default_factory=partial(conform, "used"))
    locations: pl.DataFrame | None = None
    rates: pl.DataFrame = field(default_factory=partial(conform, "rates"))
    tariffs: pl.DataFrame = field(default_factory=partial(conform, "tariffs"))
    norms: pl.DataFrame = field(default_factory=partial(conform, "norms"))
    sections: pl.DataFrame = field(default_factory=partial(conform, "sections"))
    transit_points: pl.DataFrame = field(default_factory=partial(conform, "transit_points"))
    distances: pl.DataFrame = field(default_factory=partial(conform, "distances"))
    typed_distances: pl.DataFrame = field(default_factory=partial(conform, "typed_distances"))
    pools: pl.DataFrame = field(default_factory=partial(conform, "pools"))
    volumes: pl.DataFrame = field(default_factory=partial(conform, "volumes"))

    def __post_init__(self) -> None:
        """Adds the columns that a table lacks, as nulls."""
        for name, frame in self.tables().items():
            if TABLES[name].keys() - frame.columns:
                object.__setattr__(self, name, conform(name, frame))

    @property
    def seen(self) -> date | None:
        return export_day(self.locations)

    @property
    def ahead(self) -> pl.DataFrame:
        """The requests of the look-ahead, before they are dated in its periods."""
        return self.requests if self.forecast is None else self.forecast

    def tables(self) -> dict[str, pl.DataFrame]:
        """The tables by name, without an absent forecast."""
        return {name: frame for name in TABLES if (frame := getattr(self, name)) is not None}


def has_dates(fleet: pl.DataFrame) -> bool:
    """Of leases or repairs."""
    return any(fleet[name].count() for name in LAST_DAYS)


def without_dates(case: Case, dates: Iterable[str] = LAST_DAYS) -> Case:
    """The case in which no wagon has these dates, or a station to be returned to."""
    return replace(case, fleet=case.fleet.drop(*dates, "return_station"))


def without_leases(case: Case) -> Case:
    return without_dates(case, ["lease_end"])


def export_day(locations: pl.DataFrame | None) -> date | None:
    """The day that a location export speaks for."""
    return None if locations is None else locations.select(pl.max("reported").dt.date()).item()


def case_from_tables(settings: Settings, tables: dict[str, pl.DataFrame], warnings: tuple[Problem, ...] = ()) -> Case:
    """A case from tables known to be valid. Absent tables are empty and absent columns null."""
    names = [name for name in TABLES if name != "forecast" or name in tables]
    frames: dict[str, Any] = {name: conform(name, tables.get(name)) for name in names}
    return Case(settings, warnings=warnings, made_ids=frozenset(), **frames)


class RequestIds:
    """For requests with no id: ORIGIN-DESTINATION, then the same with /2, /3 and so on, passing over those taken.

    A day of a loading plan has its date after the lane, as in ORIGIN-DESTINATION/05.04.
    """

    def __init__(self, taken: Iterable[str]) -> None:
        self._taken, self._further = set(taken), Counter[str]()

    def make(self, origin: str, destination: str, day: date | None = None) -> str:
        name = lane = f"{origin}-{destination}" + (f"/{day:%d.%m}" if day else "")
        while name in self._taken:
            self._further[lane] += 1
            name = f"{lane}/{self._further[lane] + 1}"
        self._taken.add(name)
        return name


def day_of(request_id: str) -> str | None:
    """As "05.04", of an id that `RequestIds` made for a day of a loading plan."""
    return found[1] if (found := re.search(r"/(\d\d\.\d\d)(/\d+)?$", request_id)) else None


def own_day(request: Mapping[str, Any]) -> date | None:
    """Of a request that is one day of a loading plan."""
    return request["first_date"] if day_of(request["request_id"]) else None


def lane_of(request_id: str, stations: Container[str]) -> tuple[str, str, int] | None:
    """The origin, the destination and the place on that lane, counted from 1, of an id that `RequestIds` made."""
    lane, _, place = request_id.rpartition("/")
    lane, place = (lane, place) if lane and place.isdecimal() else (request_id, "1")
    lane = lane.removesuffix(f"/{day_of(request_id)}")
    halves = ((lane[:cut], lane[cut + 1 :]) for cut, letter in enumerate(lane) if letter == "-")
    return next(((one, other, int(place)) for one, other in halves if one in stations and other in stations), None)
