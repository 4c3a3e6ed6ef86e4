"""The tables of a plan that speak of single wagons. docs/outputs.md gives their meaning."""

from railplan.tables.model import TableSpec
from railplan.tables.plan_tables import MOVES, optional

ORDERS = TableSpec(
    "orders",
    (optional("wagon_number", "code"), optional("step", "whole"), *MOVES.columns, optional("changed", "flag")),
)

TABLES = (ORDERS,)
