"""Every table that a plan can have. Each is validated, stored as `<name>.parquet` and shown as a view in SQL."""

from railplan.model.tables import advice_tables, daily_tables, delay_tables, plan_tables, wagon_tables
from railplan.model.tables.model import TableSpec

OUTPUTS: dict[str, TableSpec] = {
    spec.name: spec
    for group in (plan_tables, wagon_tables, daily_tables, delay_tables, advice_tables)
    for spec in group.TABLES
}
