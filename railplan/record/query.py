"""Runs SQL on a workspace, in a DuckDB of its own that takes no lock and writes nothing there."""

import glob
import re
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from railplan.model.messages import say
from railplan.model.problems import InputError
from railplan.record.books import TABLES as BOOKS
from railplan.record.books import are_current, books_of, store_books
from railplan.record.files import write_table
from railplan.record.views import BLANK, blanks, outdated_blanks, view_script
from railplan.record.workspace import Workspace

_DEFINES = re.compile(r"CREATE OR REPLACE (?:VIEW|MACRO) (\w+)")
# Nearly every view builds on these, and each mention of a view opens all its files again. So they are read once.
_SMALL_VIEWS = re.compile(r"CREATE OR REPLACE VIEW (runs|decisions|chosen_runs|days_in_force|months) AS")
_LISTS_VIEWS = re.compile(r"\b(show|describe|information_schema|duckdb_\w+|sqlite_master|pg_\w+|query\w*)\b", re.I)


@contextmanager
def query(workspace: Path, text: str) -> Iterator[duckdb.DuckDBPyRelation | None]:
    """The result of the last statement, if it has one. The name of a view stands for all its rows."""
    text = f"FROM {text}" if re.fullmatch(r"\s*\w+\s*", text) else text
    try:
        with connect(workspace, text) as connection:
            yield connection.sql(_without_last_semicolons(text))
    except duckdb.CatalogException as error:
        cause = re.sub(r'\nDid you mean "(pg_|sqlite_|duckdb_).*', "", str(error))  # DuckDB's own tables are no help
        raise InputError(say("store.views_are", cause=cause, names=view_names())) from None
    except duckdb.Error as error:
        raise InputError(str(error)) from None


@contextmanager
def connect(workspace: Path, text: str | None = None) -> Iterator[duckdb.DuckDBPyConnection]:
    """A connection with the views that `text` needs, or with all. It sees the whole runs of this moment."""
    with tempfile.TemporaryDirectory(prefix="railplan-") as scratch:
        config: dict[str, str | bool | int | float | list[str]] = {
            "autoinstall_known_extensions": False,
            "temp_directory": scratch,
        }
        with duckdb.connect(config=config) as connection:
            connection.execute("SET enable_progress_bar = false; SET parquet_metadata_cache = true")
            _set(connection, "workspace", workspace.resolve().as_posix())
            for pattern, files in _files(workspace.resolve(), Path(scratch)).items():
                _set(connection, pattern, "\n".join(glob.escape(path.as_posix()) for path in files))
            for definition in _needed(connection, text):
                connection.execute(_SMALL_VIEWS.sub(r"CREATE TABLE \1 AS", definition))
            yield connection


def view_names() -> list[str]:
    return re.findall(r"CREATE OR REPLACE VIEW (\w+)", view_script())


def _set(connection: duckdb.DuckDBPyConnection, name: str, value: str) -> None:
    connection.execute(f'SET VARIABLE "{name}" = {duckdb.ConstantExpression(value)}')


def _files(workspace: Path, scratch: Path) -> dict[str, list[Path]]:
    """The files of each pattern, without those of damaged runs. Outdated blanks and books are made aside."""
    runs, timeline = Workspace(workspace).runs(), Workspace(workspace).timeline()
    wanted = {run.folder for run in runs} | {path for run in runs for path in run.input_files().values()}
    outdated, files = outdated_blanks(workspace), {}
    for name, schema in blanks().items():
        blank, pattern = (scratch if name in outdated else workspace) / name, name.replace(BLANK, "*")
        if name in outdated:
            blank.parent.mkdir(parents=True, exist_ok=True)
            write_table(blank, schema.to_frame())
        found = (path for path in sorted(workspace.glob(pattern)) if path != workspace / name)
        files[pattern] = [blank, *(path for path in found if _counts(path, pattern, wanted))]
    if not are_current(timeline):
        store_books(scratch, books_of(timeline))
        files |= {f"books/{name}.parquet": [scratch / f"books/{name}.parquet"] for name in BOOKS}
    return files


def _counts(path: Path, pattern: str, wanted: Collection[Path]) -> bool:
    return not pattern.startswith(("runs/", "snapshots/")) or path in wanted or path.parent in wanted


def _without_last_semicolons(text: str) -> str:
    """DuckDB cannot build on a query that has a comment after its semicolon."""
    content = text.encode()
    for start, kind in reversed(duckdb.tokenize(text)):
        if kind != duckdb.token_type.comment and content[start : start + 1] != b";":
            break
        content = content[:start]
    return content.decode()


def _needed(connection: duckdb.DuckDBPyConnection, text: str | None) -> list[str]:
    """Only the views that the text needs, as making a view opens its files."""
    every = text is None or _LISTS_VIEWS.search(text)
    needed, words = [], set(re.findall(r"\w+", (text or "").lower()))
    for statement in reversed(connection.extract_statements(view_script())):
        if every or _DEFINES.findall(statement.query)[0] in words:
            needed.append(statement.query)
            words.update(re.findall(r"\w+", re.sub("--.*", "", statement.query)))
    return needed[::-1]
