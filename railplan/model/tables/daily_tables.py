"""The tables of a plan that follow the month as it runs. docs/replanning.md gives their meaning."""

from railplan.model.tables.model import Column, Kind, TableSpec
from railplan.model.tables.plan_tables import MOVES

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

# Empty runs that were kept only because they are frozen, with what dropping them would gain.
WASTED_RUNS = TableSpec("wasted_runs", (*_ORDER, Column("wagons", "whole", low=1), Column("waste", "money", low=0)))

TABLES = (CHANGES, WAGON_CHANGES, LATE_WAGONS, WASTED_RUNS)
