"""Scenarios side by side, for a terminal."""

from collections.abc import Callable
from typing import Any

import polars as pl

from railplan.cli.diff_text import signed_money
from railplan.cli.display import printable
from railplan.cli.text_table import text_table
from railplan.plan.numbers import gap_percent, money

_COLUMNS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "scenario": ("scenario", str),
    "status": ("status", str),
    "gap": ("gap", gap_percent),
    "profit": ("month's profit", money),
    "profit_change": ("change", signed_money),
    "horizon_profit_change": ("change with look-ahead", signed_money),
    "fleet": ("fleet", "{:,}".format),
    "served_share": ("served", "{:.1%}".format),
    "empty_km_share": ("empty km", "{:.1%}".format),
    "run_id": ("run", str),
}


def comparison_text(table: pl.DataFrame) -> str:
    rows = [
        [None if row[name] is None else show(row[name]) for name, (_, show) in _COLUMNS.items()]
        for row in table.iter_rows(named=True)
    ]
    failures = [printable(f"{name} failed: {why}") for name, why in table["scenario", "error"].drop_nulls().iter_rows()]
    return "\n".join([text_table([header for header, _ in _COLUMNS.values()], rows, right=range(2, 9)), *failures])
