"""The tables of a case: each column with its type, its range and the headers under which people give it.

A column declared here is read, checked, stored, shown in SQL and written into the template with no other change.
Its first Russian header is the one that the template writes.
"""

from dataclasses import replace

import polars as pl

from railplan.model.tables.inputs.demand import CARGOES, RATES, REQUESTS, VOLUMES
from railplan.model.tables.inputs.history import ACTUALS, USED, WAYBILLS
from railplan.model.tables.inputs.network import NETWORK
from railplan.model.tables.inputs.railway import DELAYS, ROUTES, SERVICES, STATIONS
from railplan.model.tables.inputs.rules import BANS, PINS, QUOTAS
from railplan.model.tables.inputs.settings import SETTINGS
from railplan.model.tables.inputs.wagons import EXPORT, FLEET, LOCATIONS, POOLS, WAGON_TYPES
from railplan.model.tables.spec import TableSpec

__all__ = [
    "ACTUALS",
    "BANS",
    "CARGOES",
    "DELAYS",
    "EXPORT",
    "FILE_SHAPES",
    "FLEET",
    "LOCATIONS",
    "NETWORK",
    "PINS",
    "POOLS",
    "QUOTAS",
    "RATES",
    "REQUESTS",
    "ROUTES",
    "SERVICES",
    "SETTINGS",
    "SHAPES",
    "STATIONS",
    "TABLES",
    "USED",
    "VOLUMES",
    "WAGON_TYPES",
    "WAYBILLS",
    "conform",
]

_FORECAST = replace(REQUESTS, name="forecast", titles=("Прогноз", "прогноз заявок"))

# For each table, the shapes that its file may have.
SHAPES: dict[str, tuple[TableSpec, ...]] = {
    **{spec.name: (spec,) for spec in (STATIONS, ROUTES, RATES, REQUESTS, _FORECAST)},
    "fleet": (FLEET, EXPORT),
    **{spec.name: (spec,) for spec in (WAGON_TYPES, BANS, ACTUALS, SERVICES, QUOTAS, DELAYS)},
    **{spec.name: (spec,) for spec in (CARGOES, PINS, WAYBILLS, USED, POOLS, VOLUMES)},
    **{spec.name: (spec,) for spec in NETWORK},
}

# Each shape by its own name, with every column that a file may have.
FILE_SHAPES: dict[str, TableSpec] = {spec.name: spec.in_files() for shapes in SHAPES.values() for spec in shapes}

# The columns of each table in a `Case`, which are those of its first shape.
TABLES: dict[str, pl.Schema] = {name: shapes[0].schema for name, shapes in SHAPES.items()}


def conform(name: str, frame: pl.DataFrame | None = None) -> pl.DataFrame:
    return SHAPES[name][0].conform(frame)
