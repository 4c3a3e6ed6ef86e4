"""The tables of a plan that speak of single wagons. docs/plan.md, pins.md and wagons.md give their meaning."""

from railplan.model.tables.inputs import LOCATIONS
from railplan.model.tables.model import Column, TableSpec
from railplan.model.tables.plan_tables import MOVES, optional

ORDERS = TableSpec(
    "orders",
    (
        optional("wagon_number", "code"),
        optional("step", "whole"),
        *(column for column in MOVES.columns if column.name != "condition"),
        optional("changed", "flag"),  # only after a replan
        MOVES["condition"],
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

TABLES = (ORDERS, PIN_COSTS, PINNED_WAGONS, WAGON_STATES, WAGON_ALERTS)
