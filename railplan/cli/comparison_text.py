"""Scenarios side by side, for a terminal."""

from collections.abc import Callable
from typing import Any

import polars as pl

from railplan.cli.messages import worded
from railplan.cli.text_table import text_table
from railplan.model.messages import say, words, written
from railplan.report.labels import header, number, percent, signed_money
from railplan.report.scenarios import findings

_COLUMNS: dict[str, Callable[[Any, str], str]] = {
    "scenario": written,
    "status": lambda status, lang: words(f"scenarios.{status}", lang),
    "gap": lambda gap, lang: written(gap, lang, "gap"),
    "profit": lambda profit, lang: written(profit, lang, "money"),
    "profit_change": signed_money,
    "horizon_profit_change": signed_money,
    "expected_profit_change": signed_money,
    "rent": signed_money,
    "fleet": number,
    "served_share": percent,
    "empty_km_share": percent,
    "run_id": written,
}
_SHOWN_IF_ANY = ("expected_profit_change", "rent")


def comparison_text(table: pl.DataFrame, lang: str = "en") -> str:
    names = [name for name in _COLUMNS if name not in _SHOWN_IF_ANY or table[name].abs().sum()]
    rows = [
        [None if row[name] is None else _COLUMNS[name](row[name], lang) for name in names] for row in table.to_dicts()
    ]
    failures = [
        say("scenarios.failure", name=name, cause=why) for name, why in table["scenario", "error"].drop_nulls().rows()
    ]
    grid = text_table([header(name, lang) for name in names], rows, right=range(2, len(names) - 1))
    return "\n".join([grid, *(worded(line, lang) for line in (*failures, *findings(table)))])
