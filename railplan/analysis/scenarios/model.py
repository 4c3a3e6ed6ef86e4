"""A scenario: a name, and how its case differs from the base."""

import datetime
from dataclasses import dataclass, field
from typing import Any

BASE = "base"

PLACES = ("station", "origin", "destination")  # each names a station or a railway, as in a ban
_LANE = ("origin", "destination")
_REQUEST = (*_LANE, "client", "cargo", "request_id")


@dataclass(frozen=True)
class Target:
    """Columns of a table that a scenario can change, and the columns by which it can pick the rows."""

    table: str
    columns: tuple[str, ...]
    picked_by: tuple[str, ...]


# What a factor can scale.
SCALABLE = {
    "fleet": Target("fleet", ("wagons",), ("station", "wagon_type")),
    "tariffs": Target("routes", ("empty_tariff",), _LANE),
    "transit": Target("routes", ("loaded_days", "empty_days"), _LANE),
    "rates": Target("requests", ("rate",), _REQUEST),
    "volumes": Target("requests", ("wagons", "min_wagons"), _REQUEST),
    "loading": Target("stations", ("max_loadings_per_day",), ("station",)),
    "unloading": Target("stations", ("max_unloadings_per_day",), ("station",)),
    "storage": Target("stations", ("max_standing",), ("station",)),
    "services": Target("services", ("max_per_day",), ("station", "kind")),
    "quotas": Target("quotas", ("wagons",), ("quota_id",)),
}
# What can be given a new value.
SETTABLE = {
    "request_rules": Target(
        "requests", ("max_per_day", "weekdays", "min_group", "needs_clean", "leaves_dirty"), _REQUEST
    ),
    "station_rules": Target(
        "stations",
        ("max_loadings_per_day", "max_unloadings_per_day", "max_standing", "idle_cost_per_day"),
        ("station",),
    ),
}
SETTINGS = ("max_pace", "empty_run_fee", "idle_cost_per_day", "overflow_cost_per_day")


@dataclass(frozen=True)
class Scaling:
    """`what` is a key of `SCALABLE`. Only rows that fit all of `where` change."""

    what: str
    factor: float
    where: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Override:
    """`what` is a key of `SETTABLE`. The rows that fit all of `where` get `values`."""

    what: str
    values: dict[str, Any]
    where: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Ban:
    kind: str
    origin: str | None
    destination: str | None
    first_date: datetime.date
    last_date: datetime.date
    where: dict[str, Any] = field(default_factory=dict)  # the columns of `bans` that narrow it


@dataclass(frozen=True)
class Quota:
    wagons: int
    origin: str | None
    destination: str | None
    first_date: datetime.date
    last_date: datetime.date


@dataclass(frozen=True)
class Hire:
    """Wagons that join the fleet at a station on a date, and are paid for from then on."""

    wagons: int
    rent_per_day: float
    station: str
    wagon_type: str | None
    date: datetime.date


@dataclass(frozen=True)
class Lease:
    """Of the wagons that fit `where`, those that come free first leave the fleet, and earn rent from then on."""

    wagons: int
    rent_per_day: float
    where: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Scenario:
    name: str
    scalings: tuple[Scaling, ...] = ()
    lost_clients: tuple[str, ...] = ()
    bans: tuple[Ban, ...] = ()
    quotas: tuple[Quota, ...] = ()
    overrides: tuple[Override, ...] = ()
    settings: dict[str, Any] = field(default_factory=dict)
    hires: tuple[Hire, ...] = ()
    leases: tuple[Lease, ...] = ()
