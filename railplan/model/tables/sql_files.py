"""Finds the SQL files: inside the package when installed, at the top of the checkout otherwise."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[2]
SQL_FOLDER = _PACKAGE / "sql" if (_PACKAGE / "sql").is_dir() else _PACKAGE.parent / "sql"


def sql_text(name: str) -> str:
    """The text of `sql/<name>.sql`."""
    return (SQL_FOLDER / f"{name}.sql").read_text(encoding="utf-8")
