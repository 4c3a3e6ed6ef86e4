"""The tables of a case as files hold them: which columns they need, and the range of each."""

from dataclasses import replace

import polars as pl

from railplan.tables import limits
from railplan.tables.model import Column, TableSpec


def _count(name: str, required: bool = True) -> Column:
    return Column(name, "whole", required, 0, limits.COUNT)


def _money(name: str, required: bool = True) -> Column:
    return Column(name, "money", required, 0, limits.MONEY)


STATIONS = TableSpec(
    "stations",
    (
        Column("station", "code"),
        Column("name", required=False),
        Column("railway", required=False),
        Column("lat", "number", False, -90, 90),
        Column("lon", "number", False, -180, 360),
        _count("max_loadings_per_day", required=False),
        _count("max_unloadings_per_day", required=False),
        _count("max_standing", required=False),
        _money("idle_cost_per_day", required=False),
    ),
    limits.STATIONS,
)

ROUTES = TableSpec(
    "routes",
    (
        Column("origin", "code"),
        Column("destination", "code"),
        Column("loaded_days", "whole", True, 1, limits.RUN_DAYS),
        Column("empty_days", "whole", True, 1, limits.RUN_DAYS),
        _money("empty_tariff"),
        Column("distance_km", "number", False, 0, limits.DISTANCE_KM),
    ),
    limits.ROUTES,
)

REQUESTS = TableSpec(
    "requests",
    (
        Column("request_id", "code", required=False),
        Column("origin", "code", fill_down=True),
        Column("destination", "code"),
        _count("wagons"),
        _money("rate"),
        Column("cargo", required=False),
        Column("client", required=False),
        Column("first_date", "date", required=False),
        Column("last_date", "date", required=False),
        _count("max_per_day", required=False),
        _count("min_wagons", required=False),
        _money("shortfall_penalty", required=False),
        Column("wagon_types", required=False),
        Column("weekdays", required=False),  # as 1|2|3|4|5, where Monday is 1
        _count("min_group", required=False),
        Column("needs_clean", "flag", required=False),
        Column("leaves_dirty", "flag", required=False),
    ),
    limits.REQUESTS,
)

FLEET = TableSpec(
    "fleet",
    (
        Column("station", "code"),
        Column("date", "date"),
        _count("wagons", required=False),  # a numbered wagon needs no count
        Column("wagon_type", "code", required=False),
        Column("wagon_number", "code", required=False),
        Column("condition", required=False),  # dirty, due, or else clean
        Column("run_kind", required=False),  # the run that the wagons are on: loaded or empty
        Column("run_days", "whole", False, 1, limits.RUN_DAYS),
        Column("left_date", "date", required=False),
        Column("repair_date", "date", required=False),  # no loaded run may end after it
    ),
    limits.ROWS,
)

# A wagon whose row lacks something is left out with a warning: one such wagon must not stop a plan for thousands.
EXPORT = TableSpec(
    "export",
    (
        Column("wagon_number", "code", blanks=True),
        Column("wagon_type", "code", required=False),
        Column("station", "code", blanks=True),
        Column("seen", "moment", blanks=True),
        Column("destination", "code", blanks=True),
        Column("km_left", "number", False, 0, limits.DISTANCE_KM),
        Column("due_date", "date", required=False),
        Column("load_state", required=False),
        Column("cargo_weight", required=False),
        Column("condition", required=False),
        Column("park", required=False),
        Column("operation", required=False),
        Column("repair_end", "date", required=False),
    ),
    limits.ROWS,
    wide=True,
)

WAGON_TYPES = TableSpec(
    "wagon_types",
    (Column("wagon_type", "code"), Column("tariff_factor", "number", high=limits.TARIFF_FACTOR)),
    limits.WAGON_TYPES,
)

BANS = TableSpec(
    "bans",
    (
        Column("kind"),
        Column("origin", "code", required=False),
        Column("destination", "code", required=False),
        Column("first_date", "date"),
        Column("last_date", "date"),
        # Each of these narrows the ban. A cargo, a client or a request fits only loaded runs.
        Column("wagon_type", "code", required=False),
        Column("cargo", required=False),
        Column("client", required=False),
        Column("request_id", "code", required=False),
        Column("beyond_km", "number", False, 0, limits.DISTANCE_KM),  # only runs longer than this
    ),
    limits.BANS,
)

SERVICES = TableSpec(
    "services",
    (
        Column("station", "code"),
        Column("kind"),  # wash or repair
        Column("days", "whole", True, 1, limits.RUN_DAYS),
        _money("cost", required=False),
        _count("max_per_day", required=False),
    ),
    limits.ROWS,
    key=("station", "kind"),
)

QUOTAS = TableSpec(
    "quotas",
    (
        Column("quota_id", "code"),
        Column("origin", "code", required=False),
        Column("destination", "code", required=False),
        Column("first_date", "date"),
        Column("last_date", "date"),
        _count("wagons"),
    ),
    limits.BANS,
    key=("quota_id",),
)

DELAYS = TableSpec(
    "delays",
    (
        Column("kind"),  # loaded or empty
        Column("days", "whole", True, 1, limits.RUN_DAYS),
        Column("actual_days", "whole", True, 1, 4 * limits.RUN_DAYS),
        Column("share", "number", True, 0),
    ),
    limits.ROWS,
)

CARGOES = TableSpec(
    "cargoes",
    (Column("cargo"), Column("needs_clean", "flag", required=False), Column("leaves_dirty", "flag", required=False)),
    limits.ROWS,
    key=("cargo",),
)

# One wagon by its number, or so many wagons, are sent to a request or a station, are kept from it, or are held.
PINS = TableSpec(
    "pins",
    (
        Column("pin_id", "code", required=False),  # the reader gives one to each row that has none
        Column("action"),  # send, forbid or hold
        Column("wagon_number", "code", required=False),
        _count("wagons", required=False),
        Column("wagon_type", "code", required=False),
        Column("origin", "code", required=False),  # where wagons without a number are taken from
        Column("request_id", "code", required=False),
        Column("station", "code", required=False),
        Column("until", "date", required=False),  # a held wagon may leave on this date
    ),
    limits.BANS,
)

WAYBILLS = TableSpec(
    "waybills",
    (
        Column("wagon_number", "code"),
        Column("origin", "code"),
        Column("destination", "code"),
        Column("date", "date"),  # of loading
        Column("cargo", required=False),
        Column("client", required=False),
        Column("request_id", "code", required=False),
        Column("waybill", "code", required=False),
    ),
    limits.ROWS,
)

# What the month has already taken of a limit, by the kinds of a plan's `limits`. A replan works it out.
USED = TableSpec(
    "used",
    (
        Column("kind"),
        Column("request_id", "code", required=False),
        Column("station", "code", required=False),
        Column("quota_id", "code", required=False),
        Column("date", "date", required=False),
        _count("wagons"),
    ),
    limits.ROWS,
)

ACTUALS = TableSpec("actuals", (Column("request_id", "code"), Column("date", "date"), _count("wagons")), limits.ROWS)

# For each table, the shapes that its file may have.
SHAPES: dict[str, tuple[TableSpec, ...]] = {
    "stations": (STATIONS,),
    "routes": (ROUTES,),
    "requests": (REQUESTS,),
    "forecast": (replace(REQUESTS, name="forecast"),),
    "fleet": (FLEET, EXPORT),
    "wagon_types": (WAGON_TYPES,),
    "bans": (BANS,),
    "actuals": (ACTUALS,),
    **{spec.name: (spec,) for spec in (SERVICES, QUOTAS, DELAYS, CARGOES, PINS, WAYBILLS, USED)},
}

# The columns of each table in a `Case`, which are those of its first shape.
TABLES: dict[str, pl.Schema] = {name: shapes[0].schema for name, shapes in SHAPES.items()}


def conform(name: str, frame: pl.DataFrame | None = None) -> pl.DataFrame:
    return SHAPES[name][0].conform(frame)
