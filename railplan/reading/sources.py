"""Which file holds which table."""

from pathlib import Path

from railplan.case.tables import TABLES


def table_of(path: Path) -> str | None:
    return next((name for name in TABLES if path.stem.startswith(name)), None)
