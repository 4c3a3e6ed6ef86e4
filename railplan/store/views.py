"""Puts into a workspace what a DuckDB client needs: `views.sql`, and a blank file of each table for it to find."""

from pathlib import Path

import polars as pl

from railplan.plan.model import MOVES, ORDER, Plan
from railplan.plan.orders import ORDERS
from railplan.store.files import reveal, write_bytes, write_table
from railplan.store.run_row import RUN_ROW
from railplan.store.summary_file import plan_tables
from railplan.store.view_script import view_script
from railplan.store.workspace_folder import VIEWS
from railplan.tables.inputs import TABLES, conform

BLANK = "_blank"
_CHANGES = pl.Schema({name: MOVES[name] for name in ORDER} | {"wagons_before": pl.Int64(), "wagons_after": pl.Int64()})


def install_views(workspace: Path, plan: Plan, work: Path) -> None:
    """Adds what is absent, the script last. `work` is a staging folder."""
    for name, frame in _blanks(plan).items():
        if not (workspace / name).exists():
            write_table(work / BLANK, frame)
            reveal(work / BLANK, workspace / name)
    script, path = view_script().encode(), workspace / VIEWS
    if not path.exists() or path.read_bytes() != script:
        write_bytes(work / VIEWS, script)
        reveal(work / VIEWS, path)


def _blanks(plan: Plan) -> dict[str, pl.DataFrame]:
    optional = {"run": RUN_ROW, "orders": ORDERS, "changes": _CHANGES}
    schemas = optional | {name: frame.schema for name, frame in plan_tables(plan).items()}
    return {
        **{f"runs/{BLANK}/{name}.parquet": schema.to_frame() for name, schema in schemas.items()},
        **{f"snapshots/{name}/{BLANK}.parquet": conform(name) for name in TABLES},
        f"actuals/{BLANK}.parquet": conform("actuals"),
    }
