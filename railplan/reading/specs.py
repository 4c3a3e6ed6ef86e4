"""The tables of a case as files hold them: which columns they need, and the range of each."""

from dataclasses import replace

from railplan.reading import limits
from railplan.reading.spec import Column, TableSpec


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
    ),
    limits.BANS,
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
}
