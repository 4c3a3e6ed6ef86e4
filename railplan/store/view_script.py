"""Joins the files of `sql/views` and `sql/queries` into one script. Each shipped query becomes a view."""

from railplan.tables.sql_files import SQL_FOLDER, sql_text

_IN_ORDER = ("files", "runs", "plans", "inputs", "in_force", "actuals")
_HEADING = """\
-- Railplan's views, for any DuckDB client. Railplan rewrites this file: keep your own views elsewhere.
-- Unless the client was started in this folder, run this first:  SET VARIABLE workspace = 'PATH/TO/THIS/FOLDER';
"""


def shipped_queries() -> list[str]:
    return sorted(path.stem for path in (SQL_FOLDER / "queries").glob("*.sql"))


def view_script() -> str:
    views = [sql_text(f"views/{name}") for name in _IN_ORDER]
    queries = [
        f"CREATE OR REPLACE VIEW {name} AS\n{sql_text(f'queries/{name}').strip()};\n" for name in shipped_queries()
    ]
    return "\n".join([_HEADING, *views, *queries])
