"""What a DuckDB client needs of a workspace: `views.sql`, and a blank file of each table for its patterns to find.

The views of plans and of their input are written from the registry. The others are the files of `sql/`.
"""

from functools import cache
from pathlib import Path

import polars as pl

from railplan.model.tables.inputs import TABLES
from railplan.model.tables.outputs import OUTPUTS
from railplan.model.tables.sql_files import SQL_FOLDER, sql_text
from railplan.model.tables.trip_tables import RECORD, SIGHTINGS
from railplan.record.desk.pin_log import PIN_EVENTS
from railplan.record.files import as_parquet
from railplan.record.run_folder import ROW, RUN_ROW
from railplan.record.summary_file import IN_EVERY_PLAN

VIEWS, BLANK = "views.sql", "_blank"
DECISIONS = pl.Schema({"run_id": pl.String(), "who": pl.String(), "decided_at": pl.Datetime("us")})

_VIEW_NAMES = {"values": "wagon_values"}  # VALUES is a word of SQL
_HEADING = """\
-- Railplan's views, for any DuckDB client. Railplan rewrites this file: keep your own views elsewhere.
-- Unless the client was started in this folder, run this first:  SET VARIABLE workspace = 'PATH/TO/THIS/FOLDER';
"""


def blanks() -> dict[str, pl.Schema]:
    """By path in the workspace. With `*` for the blank name, a path is the pattern of the table's files."""
    return {
        f"runs/{BLANK}/{ROW}": RUN_ROW,
        **{f"runs/{BLANK}/{name}.parquet": spec.schema for name, spec in OUTPUTS.items()},
        **{f"snapshots/{name}/{BLANK}.parquet": schema for name, schema in TABLES.items()},
        f"decisions/{BLANK}.parquet": DECISIONS,
        f"desk/pins/{BLANK}.parquet": PIN_EVENTS,
        f"arrivals/records/{BLANK}.parquet": RECORD,
        f"arrivals/sightings/{BLANK}.parquet": SIGHTINGS.schema,
    }


def shipped_queries() -> list[str]:
    return _names("queries")


@cache
def view_script() -> str:
    outputs = [
        _view(_VIEW_NAMES.get(name, name), f"FROM {'whole_table' if name in IN_EVERY_PLAN else 'plan_table'}('{name}')")
        for name in OUTPUTS
    ]
    parts = [
        *(sql_text(f"views/{name}") for name in ("files", "runs")),
        *outputs,
        *(_view(f"input_{name}", f"FROM input_table('{name}')") for name in TABLES),
        *(sql_text(f"views/{name}") for name in ("in_force", "arrivals", "pins", "record")),
        *(_view(name, sql_text(f"queries/{name}")) for name in shipped_queries()),
    ]
    return "\n".join([_HEADING, *parts])


def outdated_files(workspace: Path) -> dict[str, bytes]:
    """The content of each file that is absent or out of date, the script last."""
    outdated = {name: schema for name, schema in blanks().items() if is_outdated(workspace / name, schema)}
    files = {name: as_parquet(schema.to_frame()) for name, schema in outdated.items()}
    script, path = view_script().encode(), workspace / VIEWS
    return files if path.exists() and path.read_bytes() == script else files | {VIEWS: script}


def is_outdated(blank: Path, schema: pl.Schema) -> bool:
    try:
        return dict(pl.read_parquet_schema(blank.read_bytes())) != dict(schema)
    except (OSError, pl.exceptions.PolarsError):
        return True


def _view(name: str, query: str) -> str:
    return f"CREATE OR REPLACE VIEW {name} AS\n{query.strip()};\n"


def _names(folder: str) -> list[str]:
    return sorted(path.stem for path in (SQL_FOLDER / folder).glob("*.sql"))
