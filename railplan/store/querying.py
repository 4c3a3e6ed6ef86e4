"""Runs a user's SQL on a workspace, in a DuckDB of its own that takes no lock."""

import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import duckdb

from railplan.case.problems import InputError
from railplan.store.view_script import view_script
from railplan.tables.sql_files import sql_text

_DEFINES = re.compile(r"CREATE OR REPLACE (?:VIEW|MACRO) (\w+)")
_LISTS_VIEWS = re.compile(r"\b(show|describe|information_schema|duckdb_\w+|sqlite_master|pg_\w+|query\w*)\b", re.I)


@contextmanager
def query(workspace: Path, text: str) -> Iterator[duckdb.DuckDBPyRelation | None]:
    """The result of the last statement, if it has one. The name of a view stands for all its rows.

    The query sees the runs that were published when it began, each one whole.
    """
    text = f"FROM {text}" if re.fullmatch(r"\s*\w+\s*", text) else text
    with tempfile.TemporaryDirectory(prefix="railplan-") as spill, _connect(spill) as connection:
        try:
            _create_views(connection, workspace, text)
            yield connection.sql(_without_last_semicolons(text))
        except duckdb.CatalogException as error:
            cause = re.sub(
                r'\nDid you mean "(pg_|sqlite_|duckdb_).*', "", str(error)
            )  # DuckDB's own tables are no help
            raise InputError(f"{cause}\nThe views are: {', '.join(view_names())}.") from None
        except duckdb.Error as error:
            raise InputError(str(error)) from None


def _connect(spill: str) -> duckdb.DuckDBPyConnection:
    return duckdb.connect(config={"autoinstall_known_extensions": False, "temp_directory": spill})


def _without_last_semicolons(text: str) -> str:
    """DuckDB cannot build on a query that has a comment after its semicolon."""
    content = text.encode()
    for start, kind in reversed(duckdb.tokenize(text)):
        if kind != duckdb.token_type.comment and content[start : start + 1] != b";":
            break
        content = content[:start]
    return content.decode()


def view_names() -> list[str]:
    return re.findall(r"CREATE OR REPLACE VIEW (\w+)", view_script())


def _create_views(connection: duckdb.DuckDBPyConnection, workspace: Path, text: str) -> None:
    """Only those that the text needs, as making a view lists its files."""
    connection.execute("SET enable_progress_bar = false")
    connection.execute(f"SET VARIABLE workspace = {duckdb.ConstantExpression(workspace.resolve().as_posix())}")
    needed: list[tuple[str, str]] = []
    words = set(re.findall(r"\w+", text.lower()))
    for statement in reversed(connection.extract_statements(view_script())):
        name = _DEFINES.findall(statement.query)[0]
        if name in words or _LISTS_VIEWS.search(text):
            needed.append((name, statement.query))
            words.update(re.findall(r"\w+", re.sub("--.*", "", statement.query)))
    for name, definition in reversed(needed):
        connection.execute(definition)
        if name == "runs":
            connection.execute(sql_text("pin_runs"))
