"""The tables of a plan that say what to do, and prove it. docs/plan.md gives their meaning."""

from railplan.model.tables.model import Column, Kind, TableSpec


def optional(name: str, kind: Kind = "text") -> Column:
    return Column(name, kind, required=False)


MOVES = TableSpec(
    "moves",
    (
        Column("kind"),
        Column("origin", "code"),
        Column("destination", "code"),
        Column("depart_date", "date"),
        Column("arrive_date", "date"),
        Column("wagons", "whole", low=1),
        optional("request_id", "code"),
        Column("period", "whole", low=0),
        optional("wagon_type", "code"),
        Column("amount", "money"),
        optional("distance_km", "number"),
        optional("condition"),
    ),
)

REQUESTS = TableSpec(
    "requests",
    (
        Column("request_id", "code"),
        Column("period", "whole", low=0),
        Column("origin", "code"),
        Column("destination", "code"),
        optional("cargo"),
        optional("client"),
        optional("first_date", "date"),
        optional("last_date", "date"),
        optional("wagon_types"),
        optional("max_per_day", "whole"),
        optional("min_wagons", "whole"),
        optional("shortfall_penalty", "money"),
        Column("rate", "money"),
        Column("wagons", "whole", low=0),
        Column("served", "whole", low=0),
        Column("shadow_price", "money"),
        optional("reason"),
        optional("break_even_rate", "money"),
        optional("single_load_rate", "money"),
        optional("best_date", "date"),
        optional("break_even_loads", "whole"),  # the condition of `break_even_rate`: loads made by the one wagon
        optional("fleet_capacity", "whole"),
        optional("min_group", "whole"),
    ),
    key=("request_id", "period"),
)

LIMITS = TableSpec(
    "limits",
    (
        optional("request_id", "code"),
        optional("station", "code"),
        optional("date", "date"),
        Column("shadow_price", "money"),
        Column("max_wagons", "whole", low=0),
        Column("wagons_loaded", "whole", low=0),
        optional("kind"),
        optional("quota_id", "code"),
    ),
)

SHORTFALLS = TableSpec(
    "shortfalls",
    (
        Column("request_id", "code"),
        Column("period", "whole", low=0),
        Column("min_wagons", "whole", low=1),
        Column("served", "whole", low=0),
        Column("short", "whole", low=1),
        Column("cost", "money", low=0),
        optional("reason"),
        optional("break_even_rate", "money"),
        optional("break_even_loads", "whole"),
        optional("single_load_rate", "money"),
    ),
    key=("request_id", "period"),
)

VALUES = TableSpec(
    "values",
    (
        optional("wagon_type", "code"),
        Column("station", "code"),
        Column("date", "date"),
        Column("worth", "money"),
        optional("fetch_cost", "money"),
        optional("condition"),
    ),
)

TABLES = (MOVES, REQUESTS, LIMITS, SHORTFALLS, VALUES)
