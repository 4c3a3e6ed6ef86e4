"""The result of a query: as a table, as CSV, or in a file."""

import os
import shutil
import sys
import tempfile
from decimal import Decimal
from pathlib import Path

from duckdb import DuckDBPyRelation

from railplan.case.problems import InputError, Problem
from railplan.cli.text_table import text_table
from railplan.store.staging import staging

MOST_ROWS = 200  # in a table for the eye


def print_table(result: DuckDBPyRelation) -> None:
    rows = result.limit(MOST_ROWS + 1).fetchall()
    numeric = {i for row in rows for i, cell in enumerate(row) if type(cell) in (int, float, Decimal)}
    print(text_table(result.columns, ([_cell(cell) for cell in row] for row in rows[:MOST_ROWS]), right=numeric))
    if len(rows) > MOST_ROWS:
        print(f"Only the first {MOST_ROWS} rows are shown. --csv and --out give them all.")


def _cell(value: object) -> object:
    if isinstance(value, float):
        return f"{value:.4g}" if 0 < abs(value) < 1 else f"{value + 0.0:,.2f}"
    return value


def print_csv(result: DuckDBPyRelation) -> None:
    """Through a file, so that a query which fails half way prints nothing."""
    with tempfile.TemporaryDirectory(prefix="railplan-") as folder:
        path = Path(folder, "result.csv")
        result.write_csv(str(path))
        with path.open("rb") as file:
            shutil.copyfileobj(file, sys.stdout.buffer)


def ensure_writable(out: Path, workspace: Path) -> None:
    rules = [
        (out.suffix.lower() in (".csv", ".parquet"), "the name must end in .csv or .parquet."),
        (out.parent.is_dir() and not out.is_dir(), "give a file in a folder that exists."),
        (not out.resolve().is_relative_to(workspace.resolve()), "this is inside the workspace. Write it elsewhere."),
    ]
    if problems := [Problem(cause, str(out)) for holds, cause in rules if not holds]:
        raise InputError(problems)


def write_file(result: DuckDBPyRelation, out: Path) -> None:
    """An earlier file stays as it was if the query fails."""
    with staging(out.parent.absolute()) as work:
        write = result.write_csv if out.suffix.lower() == ".csv" else result.write_parquet
        write(str(work / "result"))
        os.replace(work / "result", out)
    print(f"Wrote {out}")
