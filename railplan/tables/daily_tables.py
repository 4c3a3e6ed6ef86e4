"""The tables of a plan that follow the month as it runs. docs/replanning.md gives their meaning."""

from railplan.tables.model import Column, TableSpec
from railplan.tables.plan_tables import MOVES

CHANGES = TableSpec(
    "changes",
    (
        *(MOVES[name] for name in ("depart_date", "kind", "origin", "destination", "request_id", "wagon_type")),
        Column("wagons_before", "whole", low=0),
        Column("wagons_after", "whole", low=0),
    ),
)

TABLES = (CHANGES,)
