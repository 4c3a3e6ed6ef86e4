"""Every table that a plan can have. Each is validated, stored as `<name>.parquet` and shown as a view in SQL."""

from railplan.model.tables.inputs import LOCATIONS
from railplan.model.tables.spec import Column, Kind, TableSpec
from railplan.model.tables.trip_tables import LEDGER

# Kinds of moves and orders.
EMPTY_KINDS = ("empty", "redirect")
RUN_KINDS = ("loaded", *EMPTY_KINDS)
SERVICE_KINDS = ("wash", "repair")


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
        optional("pools"),  # a|b: those from which the wagons may be taken; null for wagons that may load anything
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
        optional("volume_ids"),
        optional("full_volumes"),  # those of them that are used up, where that is the reason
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
        optional("volume_id", "code"),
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
        optional("pools"),
    ),
)


# The tables that speak of single wagons.

ORDERS = TableSpec(
    "orders",
    (
        optional("wagon_number", "code"),
        optional("step", "whole"),
        *(column for column in MOVES.columns if column.name not in ("condition", "pools")),
        optional("changed", "flag"),  # only after a replan
        MOVES["condition"],
        MOVES["pools"],
    ),
)

PIN_COSTS = TableSpec(
    "pin_costs",
    (
        Column("pin_id", "code"),
        Column("action"),
        optional("wagon_number", "code"),
        optional("request_id", "code"),
        optional("station", "code"),
        optional("until", "date"),
        optional("wagons", "whole"),  # asked for; blank for all
        Column("wagons_pinned", "whole", low=0),
        Column("wagons_done", "whole", low=0),  # before the day of a replan
        Column("status"),  # kept, partly, impossible or done
        optional("cause"),
        Column("estimate", "money", low=0),
        Column("cost", "money", low=0),
        optional("since", "moment"),  # what is reported later counts towards the pin
    ),
    key=("pin_id",),
)

PINNED_WAGONS = TableSpec(
    "pinned_wagons",
    (
        Column("pin_id", "code"),
        optional("wagon_number", "code"),
        Column("station", "code"),  # where the fleet has them
        optional("date", "date"),  # of the run that carries out a send
        Column("wagons", "whole", low=1),
    ),
)

WAGON_STATES = TableSpec(
    "wagon_states",
    (
        *LOCATIONS.columns,
        optional("condition"),
        optional("free_station", "code"),
        optional("free_date", "date"),
        optional("order_date", "date"),  # of its next order in the month
        optional("no_order"),  # why it has none today
    ),
)

WAGON_ALERTS = TableSpec("wagon_alerts", (Column("wagon_number", "code"), Column("alert"), optional("date", "date")))


# The tables that follow the month as it runs.

_RUN: tuple[tuple[str, Kind], ...] = (
    ("depart_date", "date"),
    ("kind", "text"),
    ("origin", "code"),
    ("destination", "code"),
    ("request_id", "code"),
)
_ORDER = (*(MOVES[name] for name, _ in _RUN), MOVES["wagon_type"])

CHANGES = TableSpec(
    "changes",
    (
        *_ORDER,
        Column("wagons_before", "whole", low=0),
        Column("wagons_after", "whole", low=0),
        Column("firm", "flag", required=False),  # a commitment, and not only outlook
        Column("cause", required=False),
    ),
)

# The first order that differs, for each numbered wagon that has one. A side with no order is null.
WAGON_CHANGES = TableSpec(
    "wagon_changes",
    (
        Column("wagon_number", "code"),
        *(Column(f"{side}_{name}", kind, required=False) for side in ("old", "new") for name, kind in _RUN),
        Column("firm", "flag"),
        Column("cause"),
    ),
    key=("wagon_number",),
)

LATE_WAGONS = TableSpec(
    "late_wagons",
    (
        Column("wagon_number", "code"),
        Column("station", "code"),
        Column("planned_date", "date"),
        Column("date", "date"),
        Column("days_late", "whole", low=1),
    ),
    key=("wagon_number",),
)

# The month's ledger before the plan's first orders, summed over wagons.
PAST = TableSpec(
    "past",
    tuple(c for c in LEDGER.columns if c.name not in ("wagon_number", "month", "leaves_dirty", "run_id", "reported")),
)

# Empty runs that were kept only because they are frozen, with what dropping them would gain.
WASTED_RUNS = TableSpec("wasted_runs", (*_ORDER, Column("wagons", "whole", low=1), Column("waste", "money", low=0)))


# The tables made under delays.

LIKELY = TableSpec(
    "likely",
    (
        Column("request_id", "code"),
        Column("period", "whole", low=0),
        Column("likely", "number", low=0),  # wagons still to be loaded, on average
        Column("at_risk", "flag"),
    ),
    key=("request_id", "period"),
)


# The tables that turn its prices into advice.

BOTTLENECKS = TableSpec(
    "bottlenecks",
    (
        Column("kind"),  # as in `limits`
        optional("station", "code"),
        optional("request_id", "code"),
        optional("quota_id", "code"),
        optional("volume_id", "code"),
        Column("worth", "money"),  # at most, of one more wagon's room on each day of the month
        Column("days", "whole", low=0),  # on which the limit has a price
    ),
)


OUTPUTS: dict[str, TableSpec] = {
    spec.name: spec
    for spec in (
        *(MOVES, REQUESTS, LIMITS, SHORTFALLS, VALUES),
        *(ORDERS, PIN_COSTS, PINNED_WAGONS, WAGON_STATES, WAGON_ALERTS),
        *(CHANGES, WAGON_CHANGES, LATE_WAGONS, WASTED_RUNS, PAST),
        LIKELY,
        BOTTLENECKS,
    )
}
