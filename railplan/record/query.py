"""Runs SQL on a workspace, in a DuckDB of its own. It needs no room on any disk, and writes only to mend the books."""

import glob
import re
import secrets
import tempfile
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import duckdb

from railplan.model.messages import say
from railplan.model.problems import InputError
from railplan.model.tables.outputs import OUTPUTS
from railplan.record.books import TABLES as BOOKS
from railplan.record.books import are_current, books_of, packed
from railplan.record.files import read_table
from railplan.record.run_folder import ensure_ends_as_parquet, problems_in
from railplan.record.views import BLANK, blanks, is_outdated, view_script
from railplan.record.workspace import Workspace

Source = Path | bytes  # a Parquet file, or the content of one that the workspace lacks

_DEFINES = re.compile(r"CREATE OR REPLACE (?:VIEW|MACRO) (\w+)")
# Nearly every view builds on these, and each mention of a view opens all its files again. So they are read once.
_SMALL_VIEWS = re.compile(r"CREATE OR REPLACE VIEW (runs|decisions|chosen_runs|days_in_force|months) AS")
_FAULTS_OF_A_QUERY = duckdb.ParserException | duckdb.BinderException | duckdb.CatalogException | duckdb.DataError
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
    with ExitStack() as stack:
        scratch = ""
        with suppress(OSError):  # on a full disk, a query has to fit in memory
            scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="railplan-"))
        connection = duckdb.connect(config={"autoinstall_known_extensions": False, "temp_directory": scratch})
        stack.enter_context(connection)
        connection.execute("SET enable_progress_bar = false; SET parquet_metadata_cache = true")
        _set(connection, "workspace", workspace.resolve().as_posix())
        definitions = _needed(connection, text)
        named = set(re.findall(r"'([\w/*.]+)'", "".join([text or "", *definitions])))
        sources = _sources(Workspace(workspace.resolve()), named)
        for pattern, files in sources.items():
            _set(connection, pattern, "\n".join(_address(file, connection, stack) for file in files))
        try:
            for definition in definitions:
                connection.execute(_SMALL_VIEWS.sub(r"CREATE TABLE \1 AS", definition))
            yield connection
        except duckdb.Error as error:  # DuckDB seldom names a file that is damaged within
            paths = [file for some in sources.values() for file in some if isinstance(file, Path)]
            if not isinstance(error, _FAULTS_OF_A_QUERY) and (damage := problems_in(read_table, paths)):
                raise InputError(damage) from None
            raise


def view_names() -> list[str]:
    return re.findall(r"CREATE OR REPLACE VIEW (\w+)", view_script())


def _set(connection: duckdb.DuckDBPyConnection, name: str, value: str) -> None:
    connection.execute(f'SET VARIABLE "{name}" = {duckdb.ConstantExpression(value)}')


def _sources(workspace: Workspace, named: Collection[str]) -> dict[str, list[Source]]:
    """By pattern, for the tables and patterns that are `named`. Damaged files and runs are left out."""
    sources: dict[str, list[Source]] = {}
    runs = [run.folder for run in workspace.whole_plans()] if {"run", *OUTPUTS} & {*named} else []
    for name, schema in blanks().items():
        pattern, folder, blank = name.replace(BLANK, "*"), name.partition("/")[0], workspace.path / name
        if {"runs": blank.stem, "snapshots": blank.parent.name}.get(folder, pattern) not in named:
            continue
        if folder == "runs":
            found = [path for run in runs if (path := run / blank.name).exists()]
        else:
            found = [path for path in sorted(workspace.path.glob(pattern)) if path != blank]
            found = [path for path in found if not problems_in(ensure_ends_as_parquet, [path])]
        sources[pattern] = [packed(schema.to_frame()) if is_outdated(blank, schema) else blank, *found]
    wanted = [name for name in BOOKS if name in named]
    if wanted and not are_current(workspace.timeline(), names=wanted):
        workspace.mend_books()
        if not are_current(timeline := workspace.timeline(), names=wanted):
            books = books_of(timeline)
            sources |= {f"books/{name}.parquet": [packed(books[name])] for name in wanted}
    return sources


def _address(source: Source, connection: duckdb.DuckDBPyConnection, stack: ExitStack) -> str:
    if isinstance(source, Path):
        return glob.escape(source.as_posix())
    from fsspec.implementations.memory import MemoryFileSystem  # seldom needed, and slow to load

    memory, address = MemoryFileSystem(), f"memory:///{secrets.token_hex(8)}.parquet"
    if not connection.filesystem_is_registered("memory"):
        connection.register_filesystem(memory)
    memory.pipe_file(address, source)
    stack.callback(memory.rm_file, address)
    return address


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
