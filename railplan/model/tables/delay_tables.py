"""The tables of a plan made under delays. docs/delays.md gives their meaning."""

from railplan.model.tables.model import Column, TableSpec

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

TABLES = (LIKELY,)
