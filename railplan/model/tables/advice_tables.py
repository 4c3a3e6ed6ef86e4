"""The tables of a plan that turn its prices into advice. docs/reasons.md gives their meaning."""

from railplan.model.tables.model import Column, TableSpec
from railplan.model.tables.plan_tables import optional

BOTTLENECKS = TableSpec(
    "bottlenecks",
    (
        Column("kind"),  # as in `limits`
        optional("station", "code"),
        optional("request_id", "code"),
        optional("quota_id", "code"),
        Column("worth", "money"),  # at most, of one more wagon's room on each day of the month
        Column("days", "whole", low=0),  # on which the limit has a price
    ),
)

TABLES = (BOTTLENECKS,)
