"""The difference between two plans, in words and tables."""

from datetime import date
from typing import Any

import polars as pl

from railplan.analysis.diff import MONEY, Difference, key_of
from railplan.model.earnings import profit_change
from railplan.model.messages import phrases, printable, words, written
from railplan.model.tables.inputs.columns import OPEN_END
from railplan.report.headline import change_verdict
from railplan.report.labels import header, signed_money
from railplan.report.orders import kind_in
from railplan.report.text_table import text_table


def diff_text(difference: Difference, rows: int, lang: str = "en") -> str:
    """At most `rows` rows of each list are shown. Tables, columns and settings go by their names in the files."""
    parts = {
        "inputs": _inputs(difference, rows, lang),
        "orders": _orders(difference, rows, lang),
        "money": _money(difference, lang),
    }
    sections = [f"{words(f'diff.{key}', lang)}\n{_indent(lines)}" for key, lines in parts.items()]
    if difference.earnings:
        a, b = difference.earnings
        verdict = change_verdict(profit_change(a, b), has_lookahead=(a.month, b.month) != (a.horizon, b.horizon))
        sections.insert(0, words("diff.verdict", lang, verdict=verdict))
    return "\n\n".join(sections)


def _indent(lines: list[str]) -> str:
    return "\n".join(f"  {line}".rstrip() for line in "\n".join(lines).split("\n"))


def _inputs(difference: Difference, most: int, lang: str) -> list[str]:
    lines = [
        f"{words(f'diff.{name}', lang) if name in phrases('diff') else name}: {_value(a, lang)} -> {_value(b, lang)}"
        for name, (a, b) in difference.settings.items()
    ]
    for name, rows in difference.inputs.items():
        counts = rows.group_by("change").len().sort("change").iter_rows()
        told = [f"{written(count, lang, ',')} {words(f'diff.{change}', lang)}" for change, count in counts]
        lines.append(f"{name}: {', '.join(told)}")
        lines += [f"  {_row_text(name, row, lang)}" for row in rows.head(most).iter_rows(named=True)]
        lines += [f"  {line}" for line in _more(rows, most, lang)]
    return lines or [words("diff.same", lang)]


def _row_text(table: str, row: dict[str, Any], lang: str) -> str:
    pairs = {name.removesuffix("_b"): (row[name.removesuffix("_b")], row[name]) for name in row if name.endswith("_b")}
    if row["change"] == "changed":
        details = [f"{name} {_value(a, lang)} -> {_value(b, lang)}" for name, (a, b) in pairs.items() if a != b]
    else:
        details = [f"{name} {_value(b if a is None else a, lang)}" for name, (a, b) in pairs.items() if a != b]
    if table == "bans":  # in which a blank place means any
        row = row | {end: row[end] or words("diff.any", lang) for end in ("origin", "destination")}
    named = " ".join(_value(row[name], lang) for name in key_of(table) if row[name] is not None)
    return f"{words('diff.' + row['change'], lang)} {named}" + (f": {', '.join(details)}" if details else "")


def _value(value: object, lang: str) -> str:
    if value is None:
        return words("diff.blank", lang)
    if value == OPEN_END:
        return words("diff.until_lifted", lang)
    if isinstance(value, float | date):
        return written(value, lang, ",.15g" if isinstance(value, float) else "")
    return printable(value)


def _orders(difference: Difference, most: int, lang: str) -> list[str]:
    orders, loadings, lines = difference.orders, difference.loadings, [words("diff.no_shared_days", lang)]
    if difference.days:
        first, last = difference.days
        if orders.is_empty():
            return [words("diff.same_orders", lang, first=first, last=last)]
        counts = {"dropped": -orders["change"].clip(upper_bound=0).sum(), "added": orders["change"].clip(0).sum()}
        departures = words("diff.departures", lang, first=first, last=last, kept=difference.wagons_kept, **counts)
        lines = [departures, *_table(orders.with_columns(kind_in(lang)), most, lang)]
    if loadings.is_empty():
        return [*lines, "", words("diff.same_loadings", lang)]
    return [*lines, "", words("diff.loadings", lang, count=loadings.height), *_table(loadings, most, lang)]


def _table(rows: pl.DataFrame, most: int, lang: str) -> list[str]:
    if not most:
        return []
    shown = rows.select(column for column in rows if column.count()).head(most)
    cells = [
        [*(cell if cell is None else _value(cell, lang) for cell in row[:-1]), f"{row[-1]:+}"] for row in shown.rows()
    ]
    headers = [*(header(name, lang) for name in shown.columns[:-3]), "A", "B", header("change", lang)]
    return [text_table(headers, cells, right=range(shown.width - 3, shown.width)), *_more(rows, most, lang)]


def _more(rows: pl.DataFrame, most: int, lang: str) -> list[str]:
    return [words("diff.more", lang, count=rows.height - most)] if 0 < most < rows.height else []


def _money(difference: Difference, lang: str) -> list[str]:
    def label(name: str) -> str:
        if name == "profit":
            leads = "horizon_profit" in difference.money
            return words("diff.month_profit" if leads else "diff.month_profit_on_time", lang)
        return f"  {header(name, lang).lower()}" if name in MONEY else header(name, lang)

    rows = [
        [label(name), written(a, lang, "money"), written(b, lang, "money"), signed_money(b - a, lang)]
        for name, (a, b) in difference.money.items()
        if a or b or name == "profit"
    ]
    table = text_table(["", "A", "B", header("change", lang)], rows, right=(1, 2, 3))
    return [table, *[words("diff.unlike_days", lang)] * ("shared_revenue" in difference.money)]
