"""The result of a query: as a table, as CSV, or in a file."""

import csv
import io
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterable
from contextlib import ExitStack
from decimal import Decimal
from pathlib import Path
from typing import BinaryIO

from duckdb import DuckDBPyRelation, IOException

from railplan.cli.messages import show
from railplan.model.messages import say
from railplan.model.problems import InputError, Problem
from railplan.record.files import staging
from railplan.report.text_table import text_table

MOST_ROWS = 200  # in a table for the eye
_CALL = re.compile(r"\w+\(.*\)")


def print_table(result: DuckDBPyRelation, lang: str) -> None:
    rows = result.limit(MOST_ROWS + 1).fetchall()
    numeric = {i for row in rows for i, cell in enumerate(row) if type(cell) in (int, float, Decimal)}
    print(text_table(result.columns, ([_cell(cell) for cell in row] for row in rows[:MOST_ROWS]), right=numeric))
    if len(rows) > MOST_ROWS:
        show(say("history.first_rows", rows=MOST_ROWS), lang)


def _cell(value: object) -> object:
    if isinstance(value, float):
        return f"{value:.4g}" if 0 < abs(value) < 1 else f"{value + 0.0:,.2f}"
    return value


def print_csv(result: DuckDBPyRelation) -> None:
    """Through a file, so that a query which fails half way prints nothing. On a full disk, through memory.

    A column that is named after its call has no blank between the arguments, for scripts that split at blanks.
    """
    names = [name.replace(", ", ",") if _CALL.fullmatch(name) else name for name in result.columns]
    with ExitStack() as stack:
        try:
            path = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="railplan-")), "result.csv")
            result.write_csv(str(path), header=False)
            rows: BinaryIO = stack.enter_context(path.open("rb"))
        except (OSError, IOException):
            rows = io.BytesIO(_lines(result.select("CAST(COLUMNS(*) AS VARCHAR)").fetchall()))
        sys.stdout.buffer.write(_lines([names]))
        shutil.copyfileobj(rows, sys.stdout.buffer)


def _lines(rows: Iterable[Iterable[object]]) -> bytes:
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


def ensure_writable(out: Path, workspace: Path) -> None:
    rules = [
        (out.suffix.lower() in (".csv", ".parquet"), say("history.bad_suffix")),
        (out.parent.is_dir() and not out.is_dir(), say("history.bad_folder")),
        (not out.resolve().is_relative_to(workspace.resolve()), say("history.in_workspace")),
    ]
    if problems := [Problem(cause, str(out)) for holds, cause in rules if not holds]:
        raise InputError(problems)


def write_file(result: DuckDBPyRelation, out: Path) -> None:
    """An earlier file stays as it was if the query fails."""
    with staging(out.parent.absolute()) as work:
        write = result.write_csv if out.suffix.lower() == ".csv" else result.write_parquet
        write(str(work / "result"))
        os.replace(work / "result", out)
